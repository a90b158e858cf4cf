"""What a run costs besides its frames: memory, and the time to start."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmark.harness import Run, medians, peak_bytes, python, seconds, section
from benchmark.results import Table

_FIRST_FRAME = (
    "import os, sys, numpy, vsr; frames = vsr.upscale_frames(numpy.load(sys.argv[1]), denoise=sys.argv[2]); "
    "next(frames); os._exit(0)"
)


@section("memory")
def memory(run: Run) -> Iterator[Table]:
    """Peak memory of the command at 960x540, and on a clip ten times as long."""
    height, width, length = run.size(540, 54), run.size(960, 96), run.size(60, 3)
    table = Table(
        "Peak memory",
        f"Peak resident memory of `vsr upscale` with compiled kernels, from {width}x{height} H.264 at "
        "CRF 18 to MP4 at x2. It includes the decoder and the encoder.",
        ["Frames", "Options", "Peak, MB:0", "Against the first"],
        keys=2,
    )

    def peak(frames: int, *options: str) -> int:
        source = run.video(height, width, frames)
        return peak_bytes("-m", "vsr", "upscale", source, run.scratch / "memory-out.mp4", "-y", "--quiet", *options)

    peak(min(length, 8))  # compiling has a peak of its own
    short = peak(length)
    table.add(length, "none", short / 1e6, None)
    others = [(10 * length, "")] + [(length, each) for each in ("--denoise 5", "--preset fast", "--preset best")]
    for frames, options in others[: run.size(4, 1)]:
        if options:
            peak(8, *options.split())
        found = peak(frames, *options.split())
        table.add(frames, f"`{options}`" if options else "none", found / 1e6, found / short)
        yield table


@section("start", timed=True)
def start(run: Run) -> Iterator[Table]:
    """Seconds to the first frame, with an empty cache of compiled code and a full one."""
    table = Table(
        "Start",
        "Seconds that a new process takes to get the first frame of a 30-frame 176x144 RGB clip from "
        "`upscale_frames`. The first run has an empty cache; the cached figure is a median of three.",
        ["Options", "First run", "Cached"],
    )
    clip = run.scratch / "start.npy"
    np.save(clip, run.data.footage(144, 176, 30))
    for name, denoise in (("none", "auto"), ("denoise=5", "5"))[: run.size(2, 1)]:
        cache = str(run.scratch / f"cache-{denoise}")
        work = partial(python, "-c", _FIRST_FRAME, clip, denoise, NUMBA_CACHE_DIR=cache)
        table.add(name, seconds(work), medians({name: work})[name])
    table.add("`vsr --help`", None, medians({0: partial(python, "-m", "vsr", "--help")})[0])
    yield table
