"""This clone's speed against that of an earlier commit."""

import io
import subprocess
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmark.harness import ROOT, SPREAD, Run, Skip, alternate, python, ratios, section, spread
from benchmark.results import Table
from benchmark.speed import FOOTAGE

# It uses only the public interface, which every release keeps.
_JOB = """
import sys, time, vsr
warm_up, source, output, scale, preset = sys.argv[1:]
for path in warm_up, source:
    start = time.perf_counter()
    vsr.upscale_file(path, output, int(scale), preset=preset, overwrite=True)
print(time.perf_counter() - start)
"""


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


def _compare(run: Run, preset: str, scale: int, size: tuple[int, int], length: int) -> Table:
    if not run.against:
        raise Skip("it needs --against COMMIT")
    table = Table(
        f"Against {run.against}",
        f"`upscale_file` with no other option, from colour H.264 at CRF 18 to Y4M, on all cores, after a warm-up in "
        f"the same process. {SPREAD} {FOOTAGE}",
        ["Preset", "Input", "Then, s", "Now, s", "Times as fast", "Lowest", "Highest"],
    )
    files = run.video(48, 48, min(length, 8)), run.video(*size, length), run.scratch / "earlier-out.y4m"

    def job(tree: Path) -> float:
        return float(python("-P", "-c", _JOB, *files, scale, preset, PYTHONPATH=str(tree)))

    clocks = {"then": partial(job, export(run.against, run.scratch / "earlier")), "now": partial(job, ROOT)}
    then, now = alternate(clocks, run.size(3, 1)).values()
    given = f"{length} frames of {size[1]}x{size[0]} at x{scale}"
    table.add(preset, given, spread(then).median, spread(now).median, *ratios(then, now))
    return table


@section("earlier-dct", timed=True)
def earlier_block_dct(run: Run) -> Iterator[Table]:
    """block-dct on colour video, against the commit given with --against."""
    yield _compare(run, "block-dct", 3, (run.size(144, 32), run.size(176, 32)), run.size(30, 3))


@section("earlier", timed=True)
def earlier(run: Run) -> Iterator[Table]:
    """The tuned presets, against the commit given with --against."""
    for preset in run.presets:
        yield _compare(run, preset, 2, (run.size(360, 36), run.size(640, 64)), run.size(24, 3))
