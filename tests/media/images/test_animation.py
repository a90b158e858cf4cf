"""Animations in and out, with Pillow making the inputs and reading the outputs."""

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms, ImageSequence

from tests.clips import enlarge, make_clip, pan, times_of
from vsr import OptionError
from vsr.media.images import open_images
from vsr.media.images.animation import AnimationSource

DELAYS = [40, 200, 70, 1500, 90]
FRAMES = pan(len(DELAYS), (16, 24))
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def animate(path, frames=FRAMES, **options):
    first, *others = map(Image.fromarray, frames)
    exact = {"lossless": True, "quality": 100, "subsampling": "4:4:4", "speed": 10}
    first.save(path, save_all=True, append_images=others, **{"duration": DELAYS, **exact, **options})
    return path


def played(path, mode="RGB"):
    """The frames, and their delays."""
    frames, delays = [], []
    for frame in ImageSequence.Iterator(Image.open(path)):
        frames.append(np.asarray(frame.convert(mode), int))
        delays.append(round(frame.info["duration"]))
    return np.array(frames), delays


@pytest.mark.parametrize("result", ["b.png", "b.webp", "b.gif"])
@pytest.mark.parametrize("source", ["a.png", "a.webp", "a.avif", "a.gif"])
def test_every_frame_keeps_its_delay(tmp_path, source, result):
    assert not enlarge(animate(tmp_path / source), tmp_path / result, 1, segment_frames=2)
    (before, _), (after, delays) = played(tmp_path / source), played(tmp_path / result)
    assert delays == DELAYS
    assert abs(after - before).mean() < (4 if result == "b.gif" else 0.1)


@pytest.mark.parametrize(("plays", "gif_repeats"), [(0, 0), (1, None), (3, 2)])
def test_the_loop_count_is_kept_though_gif_counts_otherwise(tmp_path, plays, gif_repeats):
    path = animate(tmp_path / "a.webp", loop=plays)
    for name in "b.png", "c.gif", "d.gif", "e.webp":
        enlarge(path, tmp_path / name, 1)
        path = tmp_path / name
        assert Image.open(path).info.get("loop") == (gif_repeats if name.endswith("gif") else plays)


def test_an_avif_says_how_often_it_plays_by_the_length_of_its_track(tmp_path):
    data = bytearray(animate(tmp_path / "a.avif").read_bytes())
    enlarge(tmp_path / "a.avif", tmp_path / "b.webp", 1)
    at = data.index(b"tkhd") + 32
    data[at : at + 8] = (3 * sum(DELAYS)).to_bytes(8)
    (tmp_path / "a.avif").write_bytes(data)
    enlarge(tmp_path / "a.avif", tmp_path / "c.webp", 1)
    assert [Image.open(tmp_path / name).info["loop"] for name in ("b.webp", "c.webp")] == [0, 3]


@pytest.mark.parametrize("result", ["b.apng", "b.webp"])
def test_alpha_profile_and_tags_are_kept(tmp_path, result):
    frames = [np.dstack([frame, np.full((16, 24), 255 - 50 * number, np.uint8)]) for number, frame in enumerate(FRAMES)]
    exif = Image.Exif()
    exif[ExifTags.Base.Artist] = "Ann"
    enlarge(animate(tmp_path / "a.webp", frames, icc_profile=PROFILE, exif=exif), tmp_path / result, 1)
    assert abs(played(tmp_path / result, "RGBA")[0] - frames).max() <= 1
    image = Image.open(tmp_path / result)
    assert (image.info["icc_profile"], image.getexif()[ExifTags.Base.Artist]) == (PROFILE, "Ann")


def test_an_animation_becomes_video_and_any_part_can_be_read(tmp_path):
    source = animate(tmp_path / "a.webp")
    enlarge(source, tmp_path / "b.mp4")
    assert times_of(tmp_path / "b.mp4") == pytest.approx([0, 0.04, 0.24, 0.31, 1.81])
    whole, part = (list(open_images(source).read(start)) for start in (0, 3))
    assert [picture.number for picture in part] == [3, 4]
    assert np.array_equal(whole[3].planes, part[0].planes)
    with pytest.raises(OptionError, match="its own frame times"):
        enlarge(source, tmp_path / "c.mp4", fps=10)


def test_a_video_becomes_an_animation_that_keeps_time(tmp_path):
    source = make_clip(tmp_path / "a.mp4", pan(6, (16, 24)), rate=30)
    enlarge(source, tmp_path / "b.webp")
    assert played(tmp_path / "b.webp")[1] == [33, 34, 33, 33, 34, 33]
    with pytest.raises(OptionError, match=r"only one frame.*\.apng"):
        enlarge(source, tmp_path / "b.png")


@pytest.mark.parametrize("result", ["b.png", "b.webp"])
def test_an_interrupted_animation_goes_on(tmp_path, result):
    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    source = animate(tmp_path / "a.webp")
    with pytest.raises(KeyboardInterrupt):
        enlarge(source, tmp_path / result, segment_frames=2, progress=interrupt)
    assert "resuming" in enlarge(source, tmp_path / result, segment_frames=2)
    enlarge(source, tmp_path / f"whole_{result}", segment_frames=2)
    assert (tmp_path / result).read_bytes() == (tmp_path / f"whole_{result}").read_bytes()


@pytest.mark.parametrize("result", ["b.png", "b.webp"])
def test_a_lost_frame_is_reported_and_time_is_kept(tmp_path, monkeypatch, result):
    read = AnimationSource.read
    monkeypatch.setattr(AnimationSource, "read", lambda *given: (each for each in read(*given) if each.number != 2))
    assert "gives 4 frames, not 5." in enlarge(animate(tmp_path / "a.webp"), tmp_path / result)
    assert played(tmp_path / result)[1] == [40, 270, 1500, 90]
