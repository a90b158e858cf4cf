"""The filter's two loops against the processor's arithmetic limit, and compiled for other processors."""

import json
import platform
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmark.denoisers import HARD, noisy
from benchmark.harness import Run, medians, python, section
from benchmark.results import Table
from vsr.vbm3d.planes import PlanePool, padded
from vsr.vbm3d.workers import Workers

_CHAINS, _ROUNDS, _SIGMA = 15, 2_000_000, 10  # with their factor, the chains fill the 16 registers of AVX2

# Vector additions, multiplications and fused multiply-adds that the arithmetic needs for one 8x8 block of a group of
# 8. The DCT and its inverse: 2 x 2 x 36. For each of 8 rows: Haar and its inverse, 7/8 x 4; the threshold, 4; the
# group's weight and the aggregation, 2.
_MEMBER_OPERATIONS = 144 + 8 * (3.5 + 4 + 2)


def _peak() -> float:
    """Vector operations a second on one thread, when independent additions and fused multiply-adds alternate."""
    import numba

    from vsr.vbm3d.unroll import Memory, Variables, loop, unrolled

    @unrolled
    def mixture(builder: Any, memory: Memory) -> None:
        factor, chains = memory[0], Variables([memory[8 * number] for number in range(1, _CHAINS + 1)])
        with loop(builder, _ROUNDS):
            chains.set([(value * factor + factor) - factor for value in chains.get()])
        for number, value in enumerate(chains.get(), 1):
            memory[8 * number] = value

    work = partial(numba.njit(lambda memory: mixture(memory)), np.ones(8 * (_CHAINS + 1), np.float32))
    work()
    return _ROUNDS * 2 * _CHAINS / medians({0: work}, 9)[0]


def loop_seconds(path: str) -> dict[str, float]:
    """Seconds for each candidate that is matched, and for each member that is filtered, in the picture at ``path``."""
    from vsr.vbm3d.aggregation import Accumulator, filter_groups
    from vsr.vbm3d.matching import match

    plane, workers = padded(np.load(path)), Workers(1)
    matching = partial(match, [plane], 0, HARD, (0, 0), workers)
    matches, target = matching(), Accumulator(plane.shape, workers, PlanePool())
    filtering = partial(filter_groups, [plane], None, [target], matches, HARD, _SIGMA, workers)
    filtering()
    times = medians({"matching": matching, "filtering": filtering}, 15)
    candidates = len(matches.counts) * ((2 * HARD.search + 1) ** 2 - 1)
    per_item = {"candidate": times["matching"] / candidates, "member": times["filtering"] / int(matches.counts.sum())}
    return {**times, **per_item}


@section("limits", timed=True)
def limits(run: Run) -> Iterator[Table]:
    """V-BM3D's matching and filtering against the arithmetic limit, with AVX2 alone, and with no extensions."""
    picture = next(iter(run.data.stills("gray").values()))
    path = run.scratch / "limits.npy"
    np.save(path, noisy(picture, _SIGMA))
    method = f"Hard-thresholding of {picture.shape[1]}x{len(picture)}: 8x8, step 4, range 9, groups of 8, one thread."
    native, peak = loop_seconds(str(path)), _peak()
    table = Table(
        "V-BM3D against the arithmetic limit",
        f"{method} Operations are additions, multiplications and fused multiply-adds on eight floats. The limit is "
        "measured on such operations in registers; loads, shuffles and the ranking of candidates are not counted.",
        ["Loop", "ns each", "Operations each:0", "Operations/ns", "Limit, operations/ns", "Share of the limit, %:0"],
    )
    for name, key, operations in (
        ("matching a candidate", "candidate", 2.0 * HARD.block**2 / 8),
        ("filtering a block", "member", _MEMBER_OPERATIONS),
    ):
        rate = operations / native[key]
        table.add(name, 1e9 * native[key], operations, rate / 1e9, peak / 1e9, 100 * rate / peak)
    yield table

    table = Table("V-BM3D compiled for other processors", method, ["Target", "Matching, ms:1", "Filtering, ms:1"])
    table.add("this processor", 1000 * native["matching"], 1000 * native["filtering"])
    targets = {"AVX2": "x86-64-v3"} if platform.machine() in ("x86_64", "AMD64") else {}
    code = "import json, sys, benchmark.limits as limits; print(json.dumps(limits.loop_seconds(sys.argv[1])))"
    for name, processor in {**targets, "generic": "generic"}.items():
        times = json.loads(python("-c", code, path, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=""))
        table.add(name, 1000 * times["matching"], 1000 * times["filtering"])
    yield table
