"""Reading a plane, and adding to it, at places that differ from lane to lane."""

from typing import Any

from vsr.compute.unroll import Memory, Value, unrolled
from vsr.compute.vector import LANES


class _Fours(Memory):
    lanes = 4


@unrolled
def sum_columns(builder: Any, estimate: Memory, stride: Value, corners: Memory, at: Value, scratch: Memory) -> None:
    """Replace the four vectors of taps in ``scratch`` by the columns of each lane's 4x4 pixels, summed with them.

    Two more vectors get the steps between the middle rows, in the middle columns.
    """
    taps, starts = [scratch[row * LANES] for row in range(4)], [corners.integer(at + lane) for lane in range(LANES)]
    pixels = _Fours(builder, estimate.raw)
    sums, steps = [], []
    for lane in range(4):  # a vector holds the four pixels of this lane, and those of the lane four further on
        rows = [(pixels + stride * row) for row in range(4)]
        lines = [row[starts[lane]].shuffle(row[starts[lane + 4]], range(LANES)) for row in rows]
        terms = [line * tap.shuffle(tap, [lane] * 4 + [lane + 4] * 4) for line, tap in zip(lines, taps, strict=True)]
        sums.append(sum(terms[1:], terms[0]))
        steps.append(lines[2] - lines[1])
    for number, column in enumerate(_by_column(sums) + _by_column(steps)[1:3]):
        scratch[number * LANES] = column


def _by_column(vectors: list[Value]) -> list[Value]:
    """Transpose each half of four vectors."""
    a, b, c, d = vectors
    result = []
    for lanes in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
        upper, lower = a.shuffle(b, lanes), c.shuffle(d, lanes)
        result += [upper.shuffle(lower, [0, 1, 8, 9, 4, 5, 12, 13]), upper.shuffle(lower, [2, 3, 10, 11, 6, 7, 14, 15])]
    return result


class _Twos(Memory):
    lanes = 2


@unrolled
def add_bilinear(
    builder: Any, sums: Memory, weights: Memory, stride: Value, corners: Memory, shares: Memory, sample: Value
) -> None:
    """Add a sample to its four pixels. ``shares`` has its weights for them, then those times its residual."""
    corner, own = corners.integer(sample), shares[sample * LANES]
    targets = [_Twos(builder, plane.raw) + (corner + stride * row) for plane in (weights, sums) for row in range(2)]
    results = [target[0] + own.shuffle(own, [2 * part, 2 * part + 1]) for part, target in enumerate(targets)]
    for target, result in zip(targets, results, strict=True):
        target[0] = result
