"""One picture from many frames."""

from collections.abc import Iterator
from statistics import fmean

import vsr
from benchmark.cases import CASES, CLIPS
from benchmark.data import enlarge
from benchmark.harness import Run, medians, section
from benchmark.quality import BORDER
from benchmark.results import Table
from vsr.quality.metrics import psnr

_KERNEL = "gaussian:1.0"


@section("still")
def still(run: Run) -> Iterator[Table]:
    """What upscale_still gains on the middle frame of the footage suite's aliased cases."""
    table = Table(
        "A still of the middle frame",
        "Luma PSNR in dB over that of Lanczos-3, at x4; a border of 8 is left out.",
        ["Case", "Kernel", "Mean gain", "Least gain"],
        keys=2,
    )
    for name, kernel in (("handheld", _KERNEL), ("handheld", "auto"), ("aliased", _KERNEL)):
        gains = []
        for clip in CLIPS:
            truth, low = CASES[name].clip(run.data, clip)
            middle = len(low) // 2
            ours, plain = vsr.upscale_still(low, 4, index=middle, kernel=kernel), enlarge(low[middle], 4)
            gains.append(psnr(truth[middle], ours, BORDER) - psnr(truth[middle], plain, BORDER))
        table.add(name, kernel, fmean(gains), min(gains))
    yield table


@section("still-speed", timed=True)
def still_speed(run: Run) -> Iterator[Table]:
    """The time of a still of a crop, against that of best on the same frames at the crop's size."""
    table = Table(
        "The time of a still",
        "60 frames of 320x240 RGB at x4, with a crop of 96x64. Medians of three runs, taken in turns.",
        ["Still, s", "`best` on the crop, s", "Ratio"],
        keys=0,
    )
    frames = run.data.footage(240, 320, run.size(60, 4))
    crops = [frame[40:104, 40:136] for frame in frames]
    works = {
        "still": lambda: vsr.upscale_still(frames, 4, crop="96x64+40+40"),
        "video": lambda: list(vsr.upscale_frames(crops, 4, preset="best")),
    }
    times = medians(works)
    table.add(times["still"], times["video"], times["still"] / times["video"])
    yield table
