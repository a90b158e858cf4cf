"""The filters' inner loops against the processor's arithmetic limit, and compiled for other processors."""

import json
import platform
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmark.denoisers import HARD, noisy
from benchmark.harness import Run, medians, python, section
from benchmark.results import Table
from vsr.compute.planes import Plane, PlanePool, padded
from vsr.compute.workers import Workers

_CHAINS, _ROUNDS, _SIGMA = 15, 2_000_000, 10  # with their factor, the chains fill the 16 registers of AVX2

# Vector additions, multiplications and fused multiply-adds that the arithmetic needs for one 8x8 block of a group of
# 8. The DCT and its inverse: 2 x 2 x 36. For each of 8 rows: Haar and its inverse, 7/8 x 4; the threshold, 4; the
# group's weight and the aggregation, 2.
_MEMBER_OPERATIONS = 144 + 8 * (3.5 + 4 + 2)
# For one 8x8 tile of one reference: interpolating 11 rows across and 8 down with 4 taps; for each of 8 rows, the
# difference, 2, its energy, 1, and the weighted sum, 1.
_TILE_OPERATIONS = 4 * (11 + 8) + 8 * 4
# For 8 pixels and two opposite neighbours: a column of the patch, 6; the patch, 2; the weight, with its division, 4;
# the sums, 4.
_NEIGHBOUR_OPERATIONS = 16 / 2
# For a tile of 4x4 pixels of 16 channels, in two vectors: 36 points times 16 inputs; 12 transforms in, of 12 each; 10
# out, of 10 each; and the gain and the rectifier of each grid pixel.
_GRID_OPERATIONS = 2 * (36 * 16 + 12 * 12 + 10 * 10 + 16 * 2) / 16
_PRODUCTS = 2 * 36 * 16 / 16  # the first of those, for which most processors have fewer units than for additions


def _two_operations(value: Any, factor: Any, adds: bool) -> Any:
    value = value * factor + factor
    return value - factor if adds else value * factor + factor


def _peak(adds: bool = True) -> float:
    """Operations on eight floats a second, in independent multiply-adds of whole registers, and as many additions."""
    import numba

    from vsr.compute.unroll import NativeMemory, Variables, loop, unrolled
    from vsr.compute.vector import NATIVE

    @unrolled
    def mixture(builder: Any, memory: NativeMemory) -> None:
        factor, chains = memory[0], Variables([memory[NATIVE * number] for number in range(1, _CHAINS + 1)])
        with loop(builder, _ROUNDS):
            chains.set([_two_operations(value, factor, adds) for value in chains.get()])
        for number, value in enumerate(chains.get(), 1):
            memory[NATIVE * number] = value

    work = partial(numba.njit(lambda memory: mixture(memory)), np.ones(NATIVE * (_CHAINS + 1), np.float32))
    work()
    return _ROUNDS * 2 * _CHAINS * NATIVE / 8 / medians({0: work}, 9)[0]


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
    return {**times, **per_item, **_tuned_seconds(plane, workers)}


def _tuned_seconds(plane: Plane, workers: Workers) -> dict[str, float]:
    """The same for each fused tile of a reference, each neighbour of eight pixels, and each pixel of a layer."""
    from vsr.learned.convolution import Convolution, features_shape, on_cache_line, transformed
    from vsr.motion.flow import new_flow
    from vsr.motion.fuse import Weights, fuse
    from vsr.reconstruct.filters.means import disc, nonlocal_means

    references, target, flow = [padded(plane) for _ in range(8)], padded(plane), new_flow((32, 32)) + np.float32(0.3)
    grid = (2.0, 2.0, 1.0, 1.0), (3, 5)
    layer = Convolution(transformed(np.ones((16, 16, 3, 3))), np.ones((3, 16), np.float32))
    size = plane.shape[0] // 2, plane.shape[1] // 2
    features = [on_cache_line(features_shape(size, 16)) for _ in range(2)]
    works = {
        "convolving": partial(layer, *features, size, workers),
        "fusing": partial(fuse, plane, references, plane, flow, *grid, Weights(8, 0.2, 1, 1, 1), target, workers),
        "means": partial(nonlocal_means, [plane], plane, disc(2), 20, [target], workers),
    }
    for work in works.values():
        work()
    times = medians(works, 15)
    tiles, neighbours = len(references) * plane.size / 64, len(disc(2)) * plane.size / 8
    each = {"tile": times["fusing"] / tiles, "neighbour": times["means"] / neighbours}
    return {**times, **each, "grid pixel": times["convolving"] / (size[0] * size[1])}


@section("limits", timed=True)
def limits(run: Run) -> Iterator[Table]:
    """The inner loops against the arithmetic limit, with AVX2 alone, and with no extensions."""
    picture = next(iter(run.data.stills("gray").values()))
    path = run.scratch / "limits.npy"
    np.save(path, noisy(picture, _SIGMA))
    method = (
        f"One thread on {picture.shape[1]}x{len(picture)}. Hard-thresholding: 8x8, step 4, range 9, groups of 8. "
        "Fusing: 8 references. Non-local means: 20 neighbours."
    )
    native, peak = loop_seconds(str(path)), _peak()
    table = Table(
        "The loops against the arithmetic limit",
        f"{method} Operations are additions, multiplications and fused multiply-adds on eight floats. The limit is "
        "measured in the widest registers, where one on sixteen floats counts twice. Loads, shuffles and the "
        "ranking of candidates are not counted.",
        ["Loop", "ns each", "Operations each:0", "Operations/ns", "Limit, operations/ns", "Share of the limit, %:0"],
    )
    for name, key, operations in (
        ("matching a candidate", "candidate", 2.0 * HARD.block**2 / 8),
        ("filtering a block", "member", _MEMBER_OPERATIONS),
        ("fusing a reference's tile", "tile", _TILE_OPERATIONS),
        ("means, a neighbour of 8 pixels", "neighbour", _NEIGHBOUR_OPERATIONS),
        ("the learned filter, a pixel of a layer", "grid pixel", _GRID_OPERATIONS),
    ):
        rate = operations / native[key]
        table.add(name, 1e9 * native[key], operations, rate / 1e9, peak / 1e9, 100 * rate / peak)
    rate, peak = _PRODUCTS / native["grid pixel"], _peak(adds=False)
    table.add(
        "its multiply-adds alone", 1e9 * native["grid pixel"], _PRODUCTS, rate / 1e9, peak / 1e9, 100 * rate / peak
    )
    yield table

    loops = ("matching", "filtering", "fusing", "means", "convolving")
    table = Table("Compiled for other processors", method, ["Target", *(f"{name.title()}, ms:1" for name in loops)])
    table.add("this processor", *(1000 * native[each] for each in loops))
    targets = {"AVX2": "x86-64-v3"} if platform.machine() in ("x86_64", "AMD64") else {}
    code = "import json, sys, benchmark.limits as limits; print(json.dumps(limits.loop_seconds(sys.argv[1])))"
    for name, processor in {**targets, "generic": "generic"}.items():
        times = json.loads(python("-c", code, path, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=""))
        table.add(name, *(1000 * times[each] for each in loops))
    yield table
