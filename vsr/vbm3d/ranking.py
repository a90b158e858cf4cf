"""The smallest keys of several lists at once, one list in each lane, by sorting networks that never branch on a lane.

A ranking is a run of int32 vectors in rising order, in chunks of eight.
"""

from typing import Any

from vsr.compute.unroll import NativeMemory, Value, Variables, loop, unrolled
from vsr.compute.vector import NATIVE

CHUNK = 8
EMPTY = 0x7FFFFFFF

# Batcher's odd-even merge sort, and the network that sorts a bitonic sequence.
_SORT = [(0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6)]
_SORT += [(0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6)]
_BITONIC = [(low, low + gap) for gap in (4, 2, 1) for low in range(CHUNK) if not low & gap]


def _ordered(a: Value, b: Value) -> tuple[Value, Value]:
    less = a < b
    return less.select(a, b), less.select(b, a)


def _through(network: list[tuple[int, int]], keys: list[Value]) -> list[Value]:
    keys = list(keys)
    for low, high in network:
        keys[low], keys[high] = _ordered(keys[low], keys[high])
    return keys


def _merge(chunk: NativeMemory, keys: list[Value]) -> list[Value]:
    """Leave the lower half of a chunk and of sorted keys in the chunk; return the upper half, as a bitonic sequence."""
    pairs = [_ordered(chunk[NATIVE * place], key) for place, key in enumerate(reversed(keys))]
    for place, key in enumerate(_through(_BITONIC, [low for low, _ in pairs])):
        chunk[NATIVE * place] = key
    return [high for _, high in pairs]


@unrolled
def clear(builder: Any, ranking: NativeMemory, chunks: Value) -> None:
    """Empty a ranking of ``chunks`` chunks."""
    with loop(builder, chunks) as number:
        for place in range(CHUNK):
            ranking[(number * CHUNK + place) * NATIVE] = ranking[0].like(EMPTY)


def admit(builder: Any, ranking: NativeMemory, chunks: Value, keys: list[Value]) -> None:
    """Put a chunk of keys, in any order, into a ranking of ``chunks`` chunks. The largest fall off its end."""
    last = ranking + (chunks - 1) * (CHUNK * NATIVE)
    least = keys[0]
    for key in keys[1:]:
        least = _ordered(least, key)[0]
    with builder.if_then((least < last[(CHUNK - 1) * NATIVE]).any()):
        carried = Variables(_through(_SORT, keys))
        with loop(builder, chunks - 1) as number:
            carried.set(_through(_BITONIC, _merge(ranking + number * (CHUNK * NATIVE), carried.get())))
        _merge(last, carried.get())


@unrolled
def admit_best(
    builder: Any, ranking: NativeMemory, chunks: Value, other: NativeMemory, start: Value, stop: Value
) -> None:
    """Put the chunk at place ``start`` of another ranking into this one, as far as it lies before place ``stop``."""
    keys = [(start + place < stop).select(other[(start + place) * NATIVE], EMPTY) for place in range(CHUNK)]
    admit(builder, ranking, chunks, keys)
