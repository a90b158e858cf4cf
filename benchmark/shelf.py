"""Planning a shelf: how well a dry run foretells a job, and how large a file for television is."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import av

from benchmark.harness import Run, python, seconds, section, spread
from benchmark.results import Table
from benchmark.speed import FOOTAGE
from benchmark.tapes import broadcast, worn_tape


def _inputs(run: Run) -> dict[str, Path]:
    made = {
        "576i worn tape": worn_tape(run, run.size(200, 8)),
        "576p MPEG-2, as on a DVD": broadcast(run, run.size(100, 4), interlaced=False),
        "360p H.264 at CRF 23, as from a phone": run.video(run.size(360, 36), run.size(640, 64), run.size(200, 4), 23),
    }
    return made if run.quick else made | {"`phone_qcif.3gp`": run.data.file("real/phone_qcif.3gp")}


@section("estimate", timed=True)
def estimate(run: Run) -> Iterator[Table]:
    """The time and the size that --dry-run gives, against the job's."""
    table = Table(
        "The estimates of `--dry-run`",
        "Each estimate over the figure of the whole command to MP4, on all cores, with compiled kernels. The median, "
        f"lowest and highest of three rounds, in which the dry run and the job take turns. {FOOTAGE}",
        ["Input", "Options", "Seconds:0", "Time", "Lowest", "Highest", "Size", "GB an hour:1"],
        keys=2,
    )
    output = run.scratch / "estimated.mp4"
    for name, source in _inputs(run).items():
        for flags in ((), ("--for", "tv", *["--scale", "2"] * run.quick)):
            command = partial(python, "-m", "vsr", "upscale", source, output, *flags, "--overwrite", "--quiet")
            command("--duration", 0.2)
            times, ratios = [], []
            for _ in range(run.size(3, 1)):
                plan = json.loads(command("--dry-run", "--json").splitlines()[0])
                times.append(seconds(command))
                ratios.append(plan["estimated_seconds"] / times[-1])
            size, options = output.stat().st_size, "`--for tv`" if flags else "none"
            with av.open(str(output)) as file:
                hourly = size / (file.duration or 1) * av.time_base * 3600 / 1e9
            table.add(name, options, spread(times).median, *spread(ratios), plan["estimated_bytes"] / size, hourly)
            yield table
