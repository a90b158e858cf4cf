"""Orthonormal 2-D transforms of a block that is held in vectors.

A block is a list of rows, each of as many vectors as it takes. Lanes beyond the block's side are ignored in pixels
and zero in spectra. A spectrum is left transposed, which shrinkage does not mind. Vectors of sixteen lanes hold
two blocks side by side.
"""

import functools
import math
import operator
from collections.abc import Callable

from vsr.compute.unroll import Value, transposed
from vsr.compute.vector import LANES

Block = list[list[Value]]


def _basis(frequency: int, position: int, side: int, scale: float) -> float:
    return scale * math.cos(math.pi * frequency * (position + 0.5) / side) * (1 if frequency else math.sqrt(0.5))


def _combine(values: list[Value], factors: list[float]) -> Value:
    terms = [value * factor for value, factor in zip(values, factors, strict=True) if abs(factor) > 1e-9]
    return functools.reduce(operator.add, terms)


def _dct(samples: list[Value], scale: float) -> list[Value]:
    side, half = len(samples), len(samples) // 2
    if side % 2:
        return [_combine(samples, [_basis(k, n, side, scale) for n in range(side)]) for k in range(side)]
    # The even frequencies are a DCT of half the length, and the odd ones need only the mirrored differences.
    even = _dct([samples[n] + samples[-1 - n] for n in range(half)], scale)
    differences = [samples[n] - samples[-1 - n] for n in range(half)]
    odd = [_combine(differences, [_basis(k, n, side, scale) for n in range(half)]) for k in range(1, side, 2)]
    return [value for pair in zip(even, odd, strict=True) for value in pair]


def _inverse_dct(spectrum: list[Value], scale: float) -> list[Value]:
    side, half = len(spectrum), len(spectrum) // 2
    if side % 2:
        return [_combine(spectrum, [_basis(k, n, side, scale) for k in range(side)]) for n in range(side)]
    even = _inverse_dct(spectrum[::2], scale)
    odd = [_combine(spectrum[1::2], [_basis(k, n, side, scale) for k in range(1, side, 2)]) for n in range(half)]
    pairs = list(zip(even, odd, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in reversed(pairs)]


def _haar(samples: list[Value]) -> list[Value]:
    def split(sums: list[Value], summed: int) -> list[Value]:
        if len(sums) == 1:
            return [sums[0] * summed**-0.5]
        pairs = list(zip(sums[::2], sums[1::2], strict=True))
        return split([a + b for a, b in pairs], 2 * summed) + [(a - b) * (2 * summed) ** -0.5 for a, b in pairs]

    return split(samples, 1)


def _inverse_haar(spectrum: list[Value]) -> list[Value]:
    means = [spectrum[0] * len(spectrum) ** -0.5]
    while len(means) < len(spectrum):
        scale, pairs = math.sqrt(len(means) / len(spectrum)), zip(means, spectrum[len(means) :], strict=False)
        means = [mean + detail * factor for mean, detail in pairs for factor in (scale, -scale)]
    return means


Line = Callable[[list[Value]], list[Value]]
_LINES: dict[str, tuple[Line, Line]] = {
    "dct": (
        lambda samples: _dct(samples, math.sqrt(2 / len(samples))),
        lambda spectrum: _inverse_dct(spectrum, math.sqrt(2 / len(spectrum))),
    ),
    "haar": (_haar, _inverse_haar),
}


def _flipped(block: Block) -> Block:
    side, tiles = len(block), len(block[0])
    rows = block + [[block[0][0].like(0.0)] * tiles] * (tiles * LANES - side)
    parts = [[transposed([row[x] for row in rows[y * LANES :][:LANES]]) for y in range(tiles)] for x in range(tiles)]
    return [[part[column % LANES] for part in parts[column // LANES]] for column in range(side)]


def _separable(line: Line, block: Block) -> Block:
    def down(rows: Block) -> Block:
        columns = [line(list(column)) for column in zip(*rows, strict=True)]
        return [list(row) for row in zip(*columns, strict=True)]

    return down(_flipped(down(block)))


def forward(transform: str, block: Block) -> Block:
    """The spectrum of a block. The mean comes first."""
    return _separable(_LINES[transform][0], block)


def inverse(transform: str, spectrum: Block) -> Block:
    """The block of a spectrum."""
    return _separable(_LINES[transform][1], spectrum)
