"""Sparse matrices in the form that the resampler's kernels read."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from vsr.compute.vector import NATIVE

Integers = NDArray[np.int32]
Blocks = tuple[Integers, Integers, NDArray[np.float32]]
"""A sparse matrix in blocks of consecutive rows, which mostly read the same samples and so load each only once.

The arrays give where each block's taps start, each tap's sample, and its weight in each row of the block.
"""

_BAND = 80  # rows of the source that an enlarged band is made from, of which its neighbours repeat a few


def in_blocks(matrix: Any, size: int, multiple: int) -> Blocks:
    """Pack a SciPy sparse matrix, with zero rows added up to a multiple of ``multiple``."""
    matrix = csr_array(matrix)
    rows, samples = matrix.shape
    block, row = np.divmod(np.repeat(np.arange(rows), np.diff(matrix.indptr)), size)
    taps, tap = np.unique(block * samples + matrix.indices, return_inverse=True)
    weights = np.bincount(tap * size + row, matrix.data, len(taps) * size).astype(np.float32).reshape(-1, size)
    count = -(-rows // multiple) * multiple // size
    starts = np.searchsorted(taps, np.arange(count + 1) * samples)
    return starts.astype(np.int32), (taps % samples).astype(np.int32), weights


def in_bands(blocks: Blocks) -> tuple[Blocks, Integers, Integers]:
    """Cut a matrix into bands of blocks.

    Returns the blocks, whose samples now count within their band; each band's first block and first source row, with
    one more entry for the end; and the source rows of one band after another, in whole strips.
    """
    starts, samples, weights = blocks
    bands, within = [(0, 0)], np.empty_like(samples)
    rows: list[int] = []
    listed = samples.tolist()
    reads = [set(listed[first:stop]) for first, stop in pairwise(starts.tolist())]
    needed: set[int] = set()
    for block, (own_reads, following) in enumerate(pairwise([*reads, set()])):
        needed |= own_reads
        room = max(_BAND, 2 * len(following))
        if block == len(reads) - 1 or len(needed) + len(following - needed) > room:
            own, taps = sorted(needed), slice(starts[bands[-1][0]], starts[block + 1])
            within[taps] = np.searchsorted(own, samples[taps])
            rows += own + own[-1:] * (-len(own) % NATIVE)
            bands.append((block + 1, len(rows)))
            needed = set()
    return (starts, within, weights), np.array(bands, np.int32), np.array(rows, np.int32)
