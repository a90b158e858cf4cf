"""Sound keeps its pitch, its length and the place of each channel."""

import av
import pytest

from tests.clips import beep, beep_times, enlarge, ffmpeg, make_clip
from tests.media.write.sounds import Sound, pitches, toned_clip
from vsr.jobs.output import write_pictures
from vsr.media.read.sources import open_source

EXTENSIONS = ["mp4", "mov", "mkv", "webm", "avi"]
LAYOUTS = "2.1 3.0 3.0(back) 4.0 quad 3.1 4.1 5.0 5.1(side) 6.0 hexagonal 6.1 7.0 7.1"
MIXED = {"webm": ("7.1(wide)", "5.1.2", "octagonal", "7.1.4"), "mp4": ("5.1.2", "octagonal", "7.1.4")}


def lone_pair_at_the_back(places):
    """Side and back mean the same where there is only one pair of surround channels."""
    if "BL" in places:
        return places
    return {{"SL": "BL", "SR": "BR"}.get(place, place): pitch for place, pitch in places.items()}


def check_places(source, result, layout):
    lines = []
    write_pictures(source, result, source.format, source.read(), report=lines.append)
    sound, notices = Sound(result), " ".join(map(str, lines))
    if layout in MIXED.get(result.suffix[1:], ()):
        assert "is mixed into 7.1" in notices
        assert all(sound.spectra(0.02)[pitch // 10].max() > 0.02 for pitch in pitches(layout).values())
    else:
        assert lone_pair_at_the_back(sound.pitches(0.02)) == lone_pair_at_the_back(pitches(layout)), notices


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        *(("a.mov", "pcm_s16le", layout) for layout in LAYOUTS.split()),
        *(("a.mov", "pcm_s24le", layout) for layout in MIXED["webm"]),
        ("a.mov", "pcm_s16le", "FL+FC+FR+SL+SR+LFE"),
        *(("a.mkv", "ac3", layout) for layout in ("2.1", "quad(side)", "5.0(side)")),
        *(("a.mkv", "flac", layout) for layout in ("2.1", "4.0", "5.1", "6.1(back)")),
    ],
)
def test_each_channel_keeps_its_place_in_every_container(tmp_path, name, codec, layout):
    path = toned_clip(tmp_path / name, codec, layout, seconds=0.12)
    assert Sound(path).pitches(0.02) == pitches(layout)
    source = open_source(path)
    for extension in EXTENSIONS:
        check_places(source, tmp_path / f"b.{extension}", layout)


@pytest.mark.parametrize("layout", ["3.0", "quad", "6.1"])
def test_channels_without_names_keep_their_order(tmp_path, layout):
    source = toned_clip(tmp_path / "a.mkv", "pcm_s16le", layout)
    for extension in "mp4", "webm", "mkv":
        enlarge(source, tmp_path / f"b.{extension}", 1)
        assert list(Sound(tmp_path / f"b.{extension}").pitches(0.1).values()) == list(pitches(layout).values())


def joined(path, parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


@pytest.mark.parametrize(("codec", "extension"), [("aac", "mkv"), ("ac3", "mp4"), ("ac3", "avi")])
def test_a_broadcast_that_turns_to_surround_is_converted(tmp_path, codec, extension):
    parts = [
        toned_clip(tmp_path / f"{start}.ts", codec, layout, seconds=0.8, start=start, video="mpeg2video")
        for start, layout in ((1, "stereo"), (1.8, "5.1"))
    ]
    source, result = joined(tmp_path / "a.ts", parts), tmp_path / f"b.{extension}"
    notices = enlarge(source, result, 1, segment_frames=25)
    assert "changes between 48 kHz stereo and 48 kHz 5.1" in notices
    sound = Sound(result)
    assert sound.seconds == pytest.approx(1.6, abs=0.08)
    assert sound.pitches(0.3) == pitches("stereo")
    assert lone_pair_at_the_back(sound.pitches(1.2)) == pitches("5.1")

    enlarge(source, result, 1, start=1.1, overwrite=True)
    assert lone_pair_at_the_back(Sound(result).pitches(0.2)) == pitches("5.1")
    assert "changes" not in enlarge(source, result, 1, duration=0.6, overwrite=True)
    assert Sound(result).pitches(0.2) == pitches("stereo")


@pytest.fixture(scope="module")
def tape(tmp_path_factory):
    """DV at 48, 32 and again 48 kHz, for 0.24 s each."""
    folder = tmp_path_factory.mktemp("tape")
    parts = [
        toned_clip(
            folder / f"{rate}.dv", "pcm_s16le", "stereo", rate=rate, seconds=0.24, video="dvvideo", size=(576, 720)
        )
        for rate in (48000, 32000)
    ]
    return joined(folder / "a.dv", [*parts, parts[0]])


@pytest.mark.parametrize(
    ("extension", "start", "duration"),
    [("mkv", 0.2, 0.08), ("mov", 0.4, 0.16), ("avi", 0.4, 0.08), ("mkv", 0.64, 0.08)],
)
def test_a_tape_that_changes_its_rate_keeps_its_pitch(tape, tmp_path, extension, start, duration):
    result = tmp_path / f"b.{extension}"
    notices = enlarge(tape, result, 1, start=start, duration=duration, deinterlace="off")
    assert ("changes between" in notices) == (start < 0.6)
    sound = Sound(result)
    assert sound.seconds == pytest.approx(duration, abs=0.002)
    assert sound.pitches(0, 0.03) == sound.pitches(duration - 0.035, 0.03) == pitches("stereo")


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_sound_runs_on_across_the_files_of_a_dvd_title(tmp_path, extension):
    whole = make_clip(tmp_path / "a.vob", 25, codec="mpeg2video", sound=("ac3", beep(1, 0.8), 0))
    data, folder = whole.read_bytes(), tmp_path / "VIDEO_TS"
    cut = len(data) // 4096 * 2048
    folder.mkdir()
    (folder / "VTS_01_1.VOB").write_bytes(data[:cut])
    (folder / "VTS_01_2.VOB").write_bytes(data[cut:])
    assert not enlarge(folder, tmp_path / f"b.{extension}", 1)
    assert Sound(tmp_path / f"b.{extension}").seconds == pytest.approx(Sound(whole).seconds, abs=0.01)
    assert beep_times(tmp_path / f"b.{extension}") == [pytest.approx(0.8, abs=0.02)]


def test_a_gap_in_the_sound_stays_in_avi_which_has_no_times(tmp_path):
    clip = make_clip(tmp_path / "clip.mkv", 25, sound=("pcm_s16le", beep(1, 0.8), 0))
    ffmpeg("-i", clip, "-c:v copy -af aselect='not(between(t,0.2,0.6))' -c:a pcm_s16le", tmp_path / "a.mkv")
    assert not enlarge(tmp_path / "a.mkv", tmp_path / "b.avi", 1)
    assert beep_times(tmp_path / "b.avi") == [pytest.approx(0.8, abs=0.01)]


def test_a_damaged_packet_of_ac3_does_not_fail_an_mp4(tmp_path):
    source = toned_clip(tmp_path / "a.mkv", "ac3", "stereo")
    with av.open(str(source)) as file:
        packet = bytes(list(file.demux(audio=0))[5])
    source.write_bytes(source.read_bytes().replace(packet, bytes(len(packet)), 1))
    assert enlarge(source, tmp_path / "b.mp4", 1) == "skipped 1 damaged sound or subtitle packet"


def test_sound_that_stays_the_same_is_copied(tmp_path):
    source = toned_clip(tmp_path / "a.mkv", "ac3", "5.1(side)")
    assert not enlarge(source, tmp_path / "b.mp4", 1)
    with av.open(str(source)) as old, av.open(str(tmp_path / "b.mp4")) as new:
        assert list(map(bytes, old.demux(audio=0))) == list(map(bytes, new.demux(audio=0)))


@pytest.mark.parametrize(("codec", "extension"), [("flac", "mov"), ("pcm_s16le", "mp4")])
def test_a_strict_decoder_hears_7_1_in_its_places(tmp_path, codec, extension):
    source = toned_clip(tmp_path / ("a.mkv" if codec == "flac" else "a.mov"), codec, "7.1")
    enlarge(source, tmp_path / f"b.{extension}")
    ffmpeg("-strict 1 -i", tmp_path / f"b.{extension}", "-af pan=mono|c0=SL", tmp_path / "side.wav")
    assert Sound(tmp_path / "side.wav").spectra(0.1).argmax() * 10 == pitches("7.1")["SL"]
