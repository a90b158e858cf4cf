"""Jobs that earlier releases left unfinished go on. releases/make.py wrote the folders, run by those releases."""

import json
import shutil
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.clips import decoded, times_of
from tests.jobs.releases.make import CASES, SEGMENT
from vsr import OutputError, upscale_file
from vsr.jobs.planning import plan_job
from vsr.jobs.record import Record
from vsr.jobs.stored_presets import rebuild
from vsr.options import parse_options
from vsr.reconstruct.presets.schedule import Prefiltering

RELEASES = Path(__file__).parent / "releases"
BEGUN = sorted(f"{folder.parent.name}/{folder.name}" for folder in RELEASES.glob("0.*/*"))


@pytest.fixture
def copy_of(tmp_path):
    """A case's input, output and options, in a folder of its own."""

    def copy(case, release="0.1.0"):
        source, output, options = CASES[case]
        shutil.copytree(RELEASES / release / case, tmp_path, dirs_exist_ok=True)
        return tmp_path / source, tmp_path / output, options

    return copy


def frames_of(path):
    if path.is_dir():
        return np.array([Image.open(each) for each in sorted(path.iterdir())], float)
    return np.array([np.frombuffer(frame, np.uint8) for frame in decoded(path)], float)


def skip_if_x264_differs(source, output, options):
    """The recorded segments can be joined only to those of an x264 that writes their header."""
    stored = Record.parse((output.parent / f"{output.name}.vsr-job" / "job.json").read_bytes()).work["encoding"]
    here = plan_job(source, output.with_stem("new"), parse_options(**options, pix_fmt=stored[1]), print)
    if here.output.identity[-1] != stored[-1]:
        pytest.skip("this build of x264 writes another header, and vsr rightly refuses to go on")


@pytest.mark.parametrize("begun", BEGUN)
def test_a_job_of_an_earlier_release_goes_on(copy_of, begun):
    release, case = begun.split("/")
    source, output, options = copy_of(case, release)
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


def test_every_case_was_recorded():
    assert {begun.split("/")[1] for begun in BEGUN} == set(CASES)


@pytest.mark.parametrize("case", ["pal", "growing", "held", "fields", "anamorphic", "mixed"])
def test_a_new_job_would_differ(copy_of, case):
    """So these cases do try the rules of their release."""
    source, output, options = copy_of(case, "0.1.0" if case == "mixed" else "0.2.0")
    begun, new = (plan_job(source, output, parse_options(**options, restart=each), print) for each in (False, True))
    assert begun.record.work != new.record.work or begun.output.size != new.output.size


def test_a_job_keeps_the_order_of_fields_that_it_began_with(copy_of):
    source, output, options = copy_of("reordered", "0.3.0")
    begun, new = (plan_job(source, output, parse_options(**options, restart=each), print) for each in (False, True))
    then, now = ([picture.parity for picture in job.source.read(14, 16)] for job in (begun, new))
    assert (then, now) == ([0, 1], [1, 0])


@pytest.mark.parametrize(
    ("case", "given", "outputs"),
    [
        ("vob", "disc", ["VTS_01_1.y4m", "VTS_01_2.y4m"]),
        ("vob", "disc/*.VOB", ["VTS_01_1.y4m", "VTS_01_2.y4m"]),
        ("avif", "in.avif", ["in.y4m"]),
        ("mixed", "in", ["in.y4m"]),
    ],
)
def test_a_batch_of_the_first_release_goes_on(copy_of, vsr, tmp_path, case, given, outputs):
    """A job's folder does not depend on the output's name, so it is moved to where a batch would have left it."""
    copy_of(case)
    (tmp_path / "large").mkdir()
    (tmp_path / "out.y4m.vsr-job").rename(tmp_path / "large" / f"{outputs[-1]}.vsr-job")
    assert (
        "resuming: 1 of" in vsr("batch", given, "--output-dir", "large", "--extension", "y4m", "--preset", "fast").err
    )
    assert sorted(path.name for path in (tmp_path / "large").iterdir()) == outputs
    assert frames_of(tmp_path / "large" / outputs[-1]).shape == frames_of(tmp_path / "unbroken.y4m").shape


def test_a_short_segment_of_an_earlier_release_is_made_again(copy_of):
    """Those releases stored whatever they could read of an input that was cut short meanwhile."""
    source, output, options = copy_of("defaults", "0.3.0")
    segment = Path(f"{output}.vsr-job/000000000.segment")
    data = segment.read_bytes()
    table = json.loads(zlib.decompress(data[-8 - int.from_bytes(data[-8:-4], "little") : -8]))
    table["frames"] = [column[:2] for column in table["frames"]]
    packed = zlib.compress(json.dumps(table).encode())
    data = data[: sum(table["frames"][1])] + packed
    segment.write_bytes(data + struct.pack("<II", len(packed), zlib.crc32(data)))
    said = []
    upscale_file(source, output, report=said.append, **options)
    assert "1 damaged segment will be redone" in said
    assert np.abs(frames_of(output) - frames_of(output.with_stem("unbroken"))).mean() < 2.5


def test_it_goes_on_with_the_bicubic_kernel_and_no_network(copy_of):
    source, output, _ = copy_of("defaults")
    upscale_file(source, output)
    upscale_file(source, output.with_stem("new"), kernel="bicubic", prior="classic", segment_frames=SEGMENT)
    assert decoded(output)[SEGMENT:] == decoded(output.with_stem("new"))[SEGMENT:]


@pytest.mark.parametrize(
    "change", [{"kernel": "box"}, {"preset": "fast"}, {"field_rate": True}, {"scale": 3}, {"prior": "learned"}]
)
def test_it_is_refused_with_other_options(copy_of, change):
    source, output, _ = copy_of("defaults")
    with pytest.raises(OutputError, match="unfinished work with another"):
        upscale_file(source, output, **change)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_custom_preset_is_rebuilt_as_it_ran(release):
    """It was derived from fast, but only a preset of that name prefiltered as fast does."""
    record = Record.parse((RELEASES / release / "custom" / "out.y4m.vsr-job" / "job.json").read_bytes())
    assert (record.options["kernel"], record.options["boundary"]) == ("box", None)
    preset = rebuild(record.options["preset"], like="fast")
    luma = preset.schedule(2)[0]
    assert (preset.name, luma.sigmas) == ("longer", (16.0, 12.65, 10.0) * 2)
    assert luma.filter.motion.offsets == {"0.1.0": (1, 3), "0.2.0": (1, 2)}[release]
    assert preset.traits.prefilter == Prefiltering(0.9, 3.5, codec_error=True)


def test_a_job_whose_preset_has_renamed_fields_goes_on_the_same(copy_of):
    source, output, options = copy_of("derived", "0.2.0")
    assert b"caution=0.7" in (output.parent / "out.y4m.vsr-job" / "job.json").read_bytes()
    upscale_file(source, output, **options)
    assert np.abs(frames_of(output) - frames_of(output.with_stem("unbroken"))).max() <= 1  # processors round otherwise


@pytest.mark.parametrize("case", ["defaults", "custom", "derived", "renamed"])
def test_a_job_from_before_presets_listed_their_networks_goes_on_as_a_new_one_would(copy_of, case):
    source, output, options = copy_of(case, "0.3.0")
    begun, new = (plan_job(source, output, parse_options(**options, restart=each), print) for each in (False, True))
    assert replace(begun.settings, camera=new.settings.camera) == new.settings  # it keeps the camera that it measured
    assert {notice.code for notice in begun.findings} <= {"begun-camera", "other-weights"}
