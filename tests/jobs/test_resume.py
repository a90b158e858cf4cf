"""Jobs that are killed go on, and give what an unbroken run gives."""

import json
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.clips import ENVIRONMENT, beep, decoded, enlarge, make_clip, pan, times_of
from tests.scenes import drift, observe
from vsr import OutputError
from vsr.geometry import Layout
from vsr.jobs.job import default_segment
from vsr.reconstruct.needs import context_frames
from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.settings import make_settings

# A job that gets kill -9 when a function has been called so many times.
DOOMED = """
import os, pkgutil, signal, sys
from vsr.jobs.upscale import upscale_file
source, destination, owner, name, calls = sys.argv[1:]
owner, left = pkgutil.resolve_name(owner), iter(range(int(calls), -1, -1))
original = getattr(owner, name)
setattr(owner, name, lambda *given: original(*given) if next(left) else os.kill(os.getpid(), signal.SIGKILL))
upscale_file(source, destination, preset="fast", denoise="off", threads=1, segment_frames=5)
"""
POINTS = {
    "in a segment": ("vsr.media.write.encoder:Encoder", "_frame", 12),
    "before a segment gets its name": ("vsr.media.files", "sync", 2),
    "in the join": ("vsr.media.write.encoder:Coded", "packet", 13),
    "after the join": ("vsr.jobs.state:State", "_remove", 1),
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return make_clip(tmp_path_factory.mktemp("source") / "a.mp4", 18, sound=("aac", beep(0.72, 0.3), 0))


def kill(source, destination, *point):
    arguments = [sys.executable, "-c", DOOMED, *map(str, (source, destination, *point))]
    assert subprocess.run(arguments, env=ENVIRONMENT).returncode == -signal.SIGKILL


def interrupt(source, destination, **options):
    def progress(done, total):
        if done > 11:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        enlarge(source, destination, segment_frames=5, progress=progress, **options)
    return destination.with_name(destination.name + ".vsr-job")


@pytest.mark.parametrize("point", POINTS)
def test_a_killed_job_goes_on(source, tmp_path, point):
    whole, result, heard = tmp_path / "whole.mp4", tmp_path / "b.mp4", []
    enlarge(source, whole, preset="fast", segment_frames=5)
    kill(source, result, *POINTS[point])
    assert result.exists() == (point == "after the join")
    assert "resuming" in enlarge(
        source, result, preset="fast", segment_frames=5, threads=2, progress=lambda done, _: heard.append(done)
    )
    assert heard[0] == {"in a segment": 10, "before a segment gets its name": 5}.get(point, 18)
    assert result.read_bytes() == whole.read_bytes()
    assert sorted(tmp_path.iterdir()) == [result, whole]


def test_a_sequence_goes_on_from_a_segment_and_from_its_join(source, tmp_path):
    enlarge(source, tmp_path / "in", 1)
    enlarge(tmp_path / "in", tmp_path / "whole", preset="fast", segment_frames=5)
    interrupt(tmp_path / "in", tmp_path / "out", preset="fast")
    kill(tmp_path / "in", tmp_path / "out", "vsr.jobs.output:ImageOutput", "place", 7)
    assert (len(list((tmp_path / "out").iterdir())), len(list(tmp_path.glob("*/*.segment")))) == (7, 3)
    assert "resuming: 4 of 4" in enlarge(tmp_path / "in", tmp_path / "out", preset="fast", segment_frames=5)
    whole, out = ({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("whole", "out"))
    assert whole == out
    assert (len(out), len(list(tmp_path.iterdir()))) == (18, 3)


@pytest.mark.parametrize("tear", [lambda data: data[:-20], lambda data: b"", lambda data: bytes(50) + data[50:]])
def test_a_torn_segment_is_redone(source, tmp_path, tear):
    enlarge(source, tmp_path / "whole.mp4", segment_frames=5)
    segment = interrupt(source, tmp_path / "b.mp4") / "000000005.segment"
    segment.write_bytes(tear(segment.read_bytes()))
    assert "1 damaged segment will be redone" in enlarge(source, tmp_path / "b.mp4", segment_frames=5)
    assert decoded(tmp_path / "b.mp4") == decoded(tmp_path / "whole.mp4")


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"scale": 3}, "size"),
        ({"crf": 20}, "encoding"),
        ({"kernel": "box"}, "kernel"),
        ({"start": 0.2}, "start"),
        ({}, "input"),
    ],
)
def test_another_job_needs_restart(tmp_path, change, word):
    source, result = make_clip(tmp_path / "a.y4m", 15, codec="wrapped_avframe"), tmp_path / "b.mp4"
    folder = interrupt(source, result)
    if not change:
        source.write_bytes(source.read_bytes()[:-1] + b"\0")
    with pytest.raises(OutputError, match=f"with another .*{word}.* --restart"):
        enlarge(source, result, segment_frames=5, **change)
    assert len(list(folder.glob("*.segment"))) == 2
    assert "resuming" not in enlarge(source, result, segment_frames=5, restart=True, **change)
    assert not folder.exists()


def test_a_later_release_goes_on_from_format_1(source, tmp_path, monkeypatch):
    def progress(done, total):
        if done > 11:
            raise KeyboardInterrupt

    result, options = tmp_path / "b.mkv", {"preset": "fast", "kernel": "box", "denoise": "off", "codec": "ffv1"}
    monkeypatch.setattr("vsr.jobs.job.default_segment", lambda *given: 5)
    with pytest.raises(KeyboardInterrupt):
        enlarge(source, result, progress=progress, **options)
    record = json.loads((tmp_path / "b.mkv.vsr-job" / "job.json").read_text())
    assert record.pop("input")[1] == source.stat().st_size
    assert record.pop("encoding")[:2] == ["ffv1", "yuv420p"]
    assert record == {
        "format": 1,
        "size": [96, 64],
        "preset, kernel or denoising": ["fast box", 0.0, "builtin"],
        "start or duration": [0, 18],
        "deinterlacing": "auto",
        "frame rate": "25",
        "segment length": 5,
    }

    monkeypatch.setattr("vsr.__version__", "9.0")
    monkeypatch.setattr("vsr.jobs.job.default_segment", lambda *given: 7)
    monkeypatch.setitem(PRESETS, "fast", replace(PRESETS["balanced"], name="fast"))
    assert "resuming: 2 of 4 segments" in enlarge(source, result, **options)
    assert len(times_of(result)) == 18


def test_segments_between_key_frames_find_the_same_compression(tmp_path):
    frames = [np.dstack([frame] * 3) for frame in observe(drift(40, (192, 256)), 2)]
    source = make_clip(tmp_path / "a.mp4", frames, options={"crf": "30", "g": "250"})
    said = enlarge(source, tmp_path / "b.mp4", preset="fast", denoise="auto", start=1)
    assert "heavy compression" in said


def test_state_of_a_later_format_is_refused(source, tmp_path):
    (interrupt(source, tmp_path / "b.mp4") / "job.json").write_text('{"format": 2}')
    with pytest.raises(OutputError, match="this vsr cannot read"):
        enlarge(source, tmp_path / "b.mp4", segment_frames=5)


def test_only_its_own_files_are_removed(source, tmp_path):
    folder = interrupt(source, tmp_path / "b.mp4")
    (folder / "notes.segment").write_text("mine")
    enlarge(source, tmp_path / "b.mp4", segment_frames=5)
    assert [path.name for path in folder.iterdir()] == ["notes.segment"]


def test_a_second_run_on_the_same_job_is_refused(source, tmp_path):
    refusals = []

    def intrude(done, total):
        if done == 7:
            with pytest.raises(OutputError, match="another vsr is working") as refusal:
                enlarge(source, tmp_path / "b.mp4", segment_frames=5, restart=True)
            refusals.append(refusal)

    enlarge(source, tmp_path / "b.mp4", segment_frames=5, progress=intrude)
    assert (len(refusals), len(times_of(tmp_path / "b.mp4"))) == (1, 18)


def test_a_seam_does_not_show_since_segments_see_their_neighbours(tmp_path, monkeypatch):
    truth = np.array(pan(16, (64, 96)), float)
    low = list(truth.reshape(16, 32, 2, 48, 2, 3).mean(axis=(2, 4)).round().astype(np.uint8))
    source, result = make_clip(tmp_path / "a.mkv", low, codec="ffv1", pix_fmt="bgr0"), tmp_path / "b.mkv"

    def frames(length):
        enlarge(source, result, preset="fast", codec="ffv1", kernel="box", segment_frames=length, overwrite=True)
        return np.array(decoded(result, "rgb24"), float)[7:9]

    whole, split = frames(16), frames(8)
    monkeypatch.setattr("vsr.jobs.job.context_frames", lambda *given: (0, 0))
    assert abs(split - whole).mean() < abs(frames(8) - whole).mean() / 2


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize("size", [(72, 88), (480, 720), (2160, 3840)])
def test_the_default_overlap_is_under_a_tenth(preset, size):
    layout, settings = Layout(size, (2 * size[0], 2 * size[1])), make_settings(preset)
    assert sum(context_frames(layout, settings)) < default_segment(layout, settings) / 10
