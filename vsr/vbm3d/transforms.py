"""The orthonormal 2-D DCT of a block that is held in vectors.

A block is a list of rows, each of as many vectors as it takes. Lanes beyond the block's side are ignored in pixels
and zero in spectra. A spectrum is left transposed, which shrinkage does not mind.
"""

import functools
import math
import operator
from collections.abc import Callable

from vsr.vbm3d.unroll import Value, transposed
from vsr.vbm3d.vector import LANES

Block = list[list[Value]]


def _basis(frequency: int, position: int, side: int, scale: float) -> float:
    return scale * math.cos(math.pi * frequency * (position + 0.5) / side) * (1 if frequency else math.sqrt(0.5))


def _combine(values: list[Value], factors: list[float]) -> Value:
    terms = [value * factor for value, factor in zip(values, factors, strict=True) if abs(factor) > 1e-9]
    return functools.reduce(operator.add, terms)


def _forward(samples: list[Value], scale: float) -> list[Value]:
    side, half = len(samples), len(samples) // 2
    if side % 2:
        return [_combine(samples, [_basis(k, n, side, scale) for n in range(side)]) for k in range(side)]
    # The even frequencies are a DCT of half the length, and the odd ones need only the mirrored differences.
    even = _forward([samples[n] + samples[-1 - n] for n in range(half)], scale)
    differences = [samples[n] - samples[-1 - n] for n in range(half)]
    odd = [_combine(differences, [_basis(k, n, side, scale) for n in range(half)]) for k in range(1, side, 2)]
    return [value for pair in zip(even, odd, strict=True) for value in pair]


def _inverse(spectrum: list[Value], scale: float) -> list[Value]:
    side, half = len(spectrum), len(spectrum) // 2
    if side % 2:
        return [_combine(spectrum, [_basis(k, n, side, scale) for k in range(side)]) for n in range(side)]
    even = _inverse(spectrum[::2], scale)
    odd = [_combine(spectrum[1::2], [_basis(k, n, side, scale) for k in range(1, side, 2)]) for n in range(half)]
    pairs = list(zip(even, odd, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in reversed(pairs)]


def _flipped(block: Block) -> Block:
    side, tiles = len(block), len(block[0])
    rows = block + [[block[0][0].like(0.0)] * tiles] * (tiles * LANES - side)
    parts = [[transposed([row[x] for row in rows[y * LANES :][:LANES]]) for y in range(tiles)] for x in range(tiles)]
    return [[part[column % LANES] for part in parts[column // LANES]] for column in range(side)]


def _separable(transform: Callable[[list[Value], float], list[Value]], block: Block) -> Block:
    def down(rows: Block) -> Block:
        columns = [transform(list(column), math.sqrt(2 / len(rows))) for column in zip(*rows, strict=True)]
        return [list(row) for row in zip(*columns, strict=True)]

    return down(_flipped(down(block)))


def dct(block: Block) -> Block:
    """The spectrum of a block."""
    return _separable(_forward, block)


def inverse_dct(spectrum: Block) -> Block:
    """The block of a spectrum."""
    return _separable(_inverse, spectrum)
