"""Interlaced video, film, crops and DVD titles through whole jobs."""

import os
import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from tests.clips import FAST, decoded, enlarge, make_clip, times_of
from tests.tapes import FILM, NTSC, in_pairs, moments, tape, telecined, woven
from vsr import OptionError, upscale_frames

PLANES = moments(40)
INTERLACED, TELECINED = in_pairs(range(40)), telecined(range(24))
# The fields of the input, the options, the moment that each output frame shows, and the frame rate.
CASES = {
    "interlaced": (INTERLACED, {}, range(0, 40, 2), NTSC),
    "field rate": (INTERLACED, {"field_rate": True}, range(40), 2 * NTSC),
    "film": (TELECINED, {"deinterlace": "film"}, range(24), FILM),
}


def shown(lumas, region=np.s_[:, :]):
    """The moment that each frame of twice the size is nearest to. It must be much nearer than a combed frame is."""
    found = []
    for luma in lumas:
        small = luma.reshape(luma.shape[0] // 2, 2, -1, 2).mean(axis=(1, 3))
        errors = [np.abs(small - plane[region]).mean() for plane in PLANES]
        assert min(errors) < sorted(errors)[1] / 4
        found.append(int(np.argmin(errors)))
    return found


def lumas_of(path, size=(96, 128)):
    return [np.frombuffer(frame, np.uint8)[: size[0] * size[1]].reshape(size) for frame in decoded(path)]


@pytest.fixture(params=CASES)
def case(request, tmp_path):
    pairs, options, expected, rate = CASES[request.param]
    source = tape(tmp_path / "a.y4m", woven(PLANES, pairs), mark="t")
    return SimpleNamespace(source=source, options=options, expected=list(expected), rate=rate, out=tmp_path / "b.y4m")


def test_each_frame_shows_one_moment_at_its_time(case, tmp_path):
    enlarge(case.source, tmp_path / "b.mkv", preset="fast", codec="ffv1", segment_frames=7, **case.options)
    assert shown(lumas_of(tmp_path / "b.mkv")) == case.expected
    assert times_of(tmp_path / "b.mkv") == pytest.approx(np.arange(len(case.expected)) / float(case.rate), abs=0.001)


def test_a_resumed_job_gives_the_same_frames(case, tmp_path):
    def interrupt(done, total):
        if done > 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        enlarge(case.source, case.out, segment_frames=7, progress=interrupt, **case.options)
    assert "resuming: 1 of" in enlarge(case.source, case.out, **case.options)
    enlarge(case.source, tmp_path / "whole.y4m", segment_frames=7, **case.options)
    assert decoded(case.out) == decoded(tmp_path / "whole.y4m")


def test_a_late_start_and_a_crop(case):
    enlarge(case.source, case.out, start=7 / case.rate, duration=5 / case.rate, crop="40x30+6+3", **case.options)
    assert shown(lumas_of(case.out, (60, 80)), np.s_[3:33, 6:46]) == case.expected[7:12]


@pytest.mark.posix
def test_a_pipe(case, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[case.source.read_bytes()], daemon=True).start()
    enlarge(tmp_path / "pipe", case.out, **case.options)
    assert shown(lumas_of(case.out)) == case.expected


def test_a_cluster(case, cluster_in_threads):
    enlarge(case.source, case.out, segment_frames=7, scheduler=cluster_in_threads, **case.options)
    assert shown(lumas_of(case.out)) == case.expected


@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize("field_rate", [False, True])
def test_arrays_with_fields(order, field_rate):
    frames = woven(PLANES, INTERLACED[:5], order)
    results = upscale_frames(frames, preset="fast", denoise="off", fields=order, field_rate=field_rate)
    assert shown(results) == list(range(0, 10, 1 if field_rate else 2))


@pytest.mark.parametrize("wrong", [{"fields": "top"}, {"field_rate": True}, {"crop": "8x8"}])
def test_arrays_options_are_checked_at_the_call(wrong):
    with pytest.raises(OptionError):
        upscale_frames([], **wrong)


@pytest.mark.parametrize("crop", ["auto", "64x48+8+4"])
def test_arrays_are_cropped(crop):
    framed = [np.pad(plane, ((4, 6), (8, 8))) for plane in PLANES[:3]]
    results = upscale_frames(framed, preset="fast", crop=crop)
    assert np.array_equal(list(results), list(upscale_frames(PLANES[:3], preset="fast")))
    with pytest.raises(OptionError, match="outside the picture"):
        next(upscale_frames(PLANES, crop="64x48+8+4"))


@pytest.fixture
def disc(tmp_path):
    """A title of twelve frames in two parts, another in one, and menus."""
    folder = tmp_path / "Holiday" / "VIDEO_TS"
    folder.mkdir(parents=True)
    data = make_clip(folder / "VTS_02_1.VOB", 12, codec="mpeg2video").read_bytes()
    (folder / "VTS_01_1.VOB").write_bytes(data[: len(data) // 2 + 7])
    (folder / "VTS_01_2.VOB").write_bytes(data[len(data) // 2 + 7 :])
    for menu in ("VIDEO_TS.VOB", "VTS_01_0.VOB"):
        shutil.copy(folder / "VTS_02_1.VOB", folder / menu)
    return folder


@pytest.mark.parametrize(
    ("name", "second"), [("Holiday", "Holiday_VTS_02.mkv"), ("Holiday/VIDEO_TS/*.VOB", "VTS_02_1.mkv")]
)
def test_a_batch_gives_each_title_one_output(vsr, tmp_path, disc, name, second):
    vsr("batch", name, "--output-dir", "out", *FAST)
    lengths = {path.name: len(decoded(path)) for path in (tmp_path / "out").iterdir()}
    assert lengths == {"Holiday_VTS_01.mkv": 12, second: 12}
    assert vsr("batch", name, "--output-dir", "out", *FAST).err.count("skipped") == 2


def test_upscale_takes_a_title_that_the_shell_has_spelt_out(vsr, tmp_path, disc):
    vsr("upscale", *sorted(disc.glob("VTS_01_*")), "film.mkv", *FAST)
    assert len(decoded(tmp_path / "film.mkv")) == 12
    for names in [*sorted(disc.iterdir()), "two.mkv"], [*sorted(disc.iterdir()), "-y"]:
        assert "give one input and one output" in vsr("upscale", *names, code=2).err
