"""Jobs that earlier releases left unfinished go on. releases/make.py wrote the folders, run by those releases."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.clips import decoded, times_of
from tests.jobs.releases.make import CASES, SEGMENT
from vsr import OutputError, upscale_file
from vsr.jobs.plan import plan_job
from vsr.jobs.record import Record
from vsr.jobs.stored_presets import rebuild
from vsr.options import parse_options

FIRST = Path(__file__).parent / "releases" / "0.1.0"


@pytest.fixture
def copy_of(tmp_path):
    """A case's input, output and options, in a folder of its own."""

    def copy(case):
        source, output, options = CASES[case]
        shutil.copytree(FIRST / case, tmp_path, dirs_exist_ok=True)
        return tmp_path / source, tmp_path / output, options

    return copy


def frames_of(path):
    if path.is_dir():
        return np.array([Image.open(each) for each in sorted(path.iterdir())], float)
    return np.array([np.frombuffer(frame, np.uint8) for frame in decoded(path)], float)


def skip_if_x264_differs(source, output, options):
    """The recorded segments can be joined only to those of an x264 that writes their header."""
    stored = json.loads((output.parent / f"{output.name}.vsr-job" / "job.json").read_text())["encoding"]
    here = plan_job(source, output.with_stem("new"), parse_options(**options, pix_fmt=stored[1]), print)
    if here.output.identity[-1] != stored[-1]:
        pytest.skip("this build of x264 writes another header, and vsr rightly refuses to go on")


@pytest.mark.parametrize("case", CASES)
def test_a_job_of_the_first_release_goes_on(copy_of, case):
    source, output, options = copy_of(case)
    if case == "422":
        skip_if_x264_differs(source, output, options)
    said, done = [], []
    upscale_file(source, output, report=said.append, progress=lambda frames, _: done.append(frames), **options)
    assert done[0] == SEGMENT and any(line.startswith("resuming: 1 of") for line in said)
    unbroken = output.with_stem("unbroken")
    result, expected = frames_of(output), frames_of(unbroken)
    assert result.shape == expected.shape
    assert np.array_equal(result[:SEGMENT], expected[:SEGMENT])
    assert np.abs(result - expected)[SEGMENT:].mean() < 2.5  # presets may be tuned, but the picture is the same
    assert output.is_dir() or times_of(output) == times_of(unbroken)
    assert not list(output.parent.glob("*.vsr-job"))


def test_it_goes_on_with_the_bicubic_kernel(copy_of):
    source, output, _ = copy_of("defaults")
    upscale_file(source, output)
    upscale_file(source, output.with_stem("new"), kernel="bicubic", segment_frames=SEGMENT)
    assert decoded(output)[SEGMENT:] == decoded(output.with_stem("new"))[SEGMENT:]


@pytest.mark.parametrize("change", [{"kernel": "box"}, {"preset": "fast"}, {"field_rate": True}, {"scale": 3}])
def test_it_is_refused_with_other_options(copy_of, change):
    source, output, _ = copy_of("defaults")
    with pytest.raises(OutputError, match="unfinished work with another"):
        upscale_file(source, output, **change)


def test_its_custom_preset_is_rebuilt_whole():
    record = Record.parse((FIRST / "custom" / "out.y4m.vsr-job" / "job.json").read_bytes())
    assert (record.options["kernel"], record.options["boundary"]) == ("box", None)
    assert repr(rebuild(record.options["preset"], like="fast")) == record.options["preset"]
