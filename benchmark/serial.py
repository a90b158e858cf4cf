"""The share of the work that more cores cannot speed up."""

import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

from numba.core.registry import CPUDispatcher

from benchmark.harness import Run, section, spread
from benchmark.results import Table
from benchmark.speed import FOOTAGE, reconstructing, upscaling
from vsr.jobs.sharing import best_processes, time_share

_SEGMENTS = 1400  # about those of a 90-minute tape


def outside_kernels(work: Callable[[], object]) -> tuple[float, int]:
    """The share of the process's CPU time that the work spends outside compiled kernels, and how many it calls."""
    call, spent = CPUDispatcher.__call__, []

    def clocked(kernel: Any, *arguments: Any) -> Any:
        start = time.thread_time()
        result = call(kernel, *arguments)
        spent.append(time.thread_time() - start)
        return result

    with patch.object(CPUDispatcher, "__call__", clocked):
        start = time.process_time()
        work()
        whole = time.process_time() - start
    return 1 - sum(spent) / whole, len(spent)


@section("serial")
def serial(run: Run) -> Iterator[Table]:
    """The serial share of balanced at 720p, by CPU clocks."""
    length, height, width = run.size(120, 3), run.size(360, 36), run.size(640, 64)
    table = Table(
        "The serial share of `balanced`",
        f"CPU time outside the compiled kernels, of all CPU time, for {length} frames of {width}x{height} at x2 on two "
        "threads, with no other option. Python runs on one core at a time. NumPy's and SciPy's work counts as serial, "
        f"though some of it is not. The median, lowest and highest of three runs after a warm-up. {FOOTAGE}",
        ["Input", "Share, %:1", "Lowest:1", "Highest:1", "Kernel calls a frame:0"],
    )
    works = {
        "decoded H.264 at CRF 18": reconstructing(run.video(height, width, length), threads=2),
        "RGB arrays": upscaling(run.data.footage(height, width, length), 2, "balanced", threads=2),
    }
    medians = []
    for name, work in works.items():
        shares, calls = zip(*(outside_kernels(work) for _ in range(run.size(3, 1))), strict=True)
        table.add(name, *spread([100 * share for share in shares]), spread(calls).median / length)
        medians.append(spread(shares).median)
    yield table
    yield _projection(medians[0])


def _projection(share: float) -> Table:
    table = Table(
        "More cores, projected",
        f"Times the speed of one core, by Amdahl's law with the serial share of decoded H.264, {100 * share:.1f}%, for "
        f"a job of {_SEGMENTS} segments. It leaves out that cores share memory and caches.",
        ["Cores", "Threads alone:1", "Processes:0", "With those:1"],
    )
    for cores in (2, 4, 6, 8, 16, 32):
        processes = best_processes(cores, [range(1)] * _SEGMENTS, most=cores)
        alone, shared = (1 / time_share(cores, count, _SEGMENTS, share) for count in (1, processes))
        table.add(cores, alone, processes, shared)
    return table
