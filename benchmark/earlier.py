"""This clone's speed against that of an earlier commit."""

import io
import subprocess
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmark.harness import ROOT, SPREAD, Run, Skip, alternate, python, ratios, section, spread, timed
from benchmark.results import Table
from benchmark.speed import FOOTAGE
from benchmark.tapes import worn_tape

_AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
_OUTPUTS = {"upscale": "mp4", "preview": "html", "still": "png"}
_SMALL = {  # flags that make a command quick, and leave it the same kernels to compile
    "upscale": ("--duration", 0.12),
    "preview": ("--at", 0, "--crop", "32x32+0+0"),
    "still": ("--crop", "32x32+0+0"),
}


def export(commit: str, folder: Path) -> Path:
    """Put the package as it was at a commit into a folder, unless it is there already."""
    if not (folder / "vsr").is_dir():
        command = ["git", "-C", str(ROOT), "archive", "--format=zip", "--end-of-options", commit, "vsr"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise Skip(f"git cannot give the commit {commit}") from None
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def _commands(run: Run) -> Iterator[tuple[str, list[object]]]:
    """Each one's name and its arguments, but for the output."""

    def clip(height: int, width: int, frames: int) -> Path:
        return run.video(run.size(height, 32), run.size(width, 48), run.size(frames, 3), crf=23)

    for preset in run.presets:
        flags = ["--preset", preset] if preset != "balanced" else []
        if preset == "best":
            yield "`best` at x4, 40 frames of 320x180", ["upscale", clip(180, 320, 40), *flags, "--scale", 4]
        else:
            yield f"`{preset}` at x2, 120 frames of 640x360", ["upscale", clip(360, 640, 120), *flags]
    if "balanced" in run.presets:
        yield "`balanced` at x2, 120 fields of 576i tape", ["upscale", worn_tape(run, run.size(120, 8)), "--field-rate"]
    if run.quick:
        return
    flags = ["--preset", "block-dct", "--scale", 3]
    yield "`block-dct` at x3, 30 frames of 176x144", ["upscale", clip(144, 176, 30), *flags]
    real = run.data.file("real/ucf101.avi")
    yield "Five frames of `ucf101.avi`", ["upscale", real, "--duration", 0.2]
    yield "`vsr preview` of it", ["preview", real]
    yield "`vsr still` of it, at 3 s", ["still", real, "--at", 3]


def _compare(run: Run, title: str, variables: dict[str, str]) -> Iterator[Table]:
    if not run.against:
        raise Skip("it needs --against COMMIT")
    method = (
        "Whole commands with no other flags, on all cores, with a warm cache. The clips are H.264 at CRF 23, the "
        f"tape is from `vsr degrade --tape` and has `--field-rate`, and the outputs are MP4. {SPREAD} {FOOTAGE}"
    )
    trees = {"then": export(run.against, run.scratch / "earlier"), "now": ROOT}
    # An installed package has its bytecode.
    variables = variables | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(run.scratch / "bytecode")}
    for name, (command, source, *flags) in _commands(run):
        output = run.scratch / f"earlier-out.{_OUTPUTS[str(command)]}"
        argv = "-P", "-m", "vsr", command, source, output, *flags, "--quiet", "--overwrite"
        works = {side: partial(python, *argv, PYTHONPATH=str(tree), **variables) for side, tree in trees.items()}
        for work in works.values():
            work(*_SMALL[str(command)])
        then, now = alternate({side: timed(work) for side, work in works.items()}, run.size(3, 1)).values()
        table = Table(title, method, ["Command", "Then, s:1", "Now, s:1", "Times as fast", "Lowest", "Highest"])
        table.add(name, spread(then).median, spread(now).median, *ratios(then, now))
        yield table


@section("earlier", timed=True)
def earlier(run: Run) -> Iterator[Table]:
    """Whole commands, against the commit given with --against."""
    return _compare(run, f"Against {run.against}", {})


@section("earlier-avx2", timed=True)
def earlier_avx2(run: Run) -> Iterator[Table]:
    """The same, compiled without AVX-512."""
    from vsr.compute.vector import NATIVE, WIDE

    if NATIVE != WIDE:
        raise Skip("this processor has no AVX-512 to leave out")
    return _compare(run, f"Against {run.against}, with AVX2", _AVX2)
