"""Shrinkage of one group in its 3-D transform: a 2-D transform of each block, then Haar along the group.

The group's mean is never shrunk (with no 2-D transform, each pixel's mean), so adding a constant to the picture adds
it to the result.

A register holds eight coefficients of one member or, if it is wide, of two: one from each half of the group. Such a
set is a slot. A spectrum is stored slot by slot, each an odd number of vectors long, so that the same vector of all
slots is spread over the cache.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from vsr.compute.unroll import Memory, NativeMemory, Value, Variables, loop, side_by_side, unrolled, whole_vectors
from vsr.compute.vector import LANES, NATIVE
from vsr.vbm3d.transforms import forward, inverse

PER_SLOT = NATIVE // LANES
"""Members in a slot. Slot ``s`` of ``n`` holds the members ``s`` and ``s + n``; a member that is alone fills both."""
SMALL = 4
"""The side of a block that one wide vector holds."""

_CHAINS = 4


def slot_size(block: int) -> int:
    """Floats from one slot of a spectrum to the next."""
    return (block * whole_vectors(block) // LANES | 1) * NATIVE


def _places(block: int) -> list[list[int]]:
    """Where each vector lies in a slot."""
    across = whole_vectors(block) // LANES
    return [[(y * across + x) * NATIVE for x in range(across)] for y in range(block)]


@unrolled
def analyse(
    builder: Any,
    block: int,
    transform: str,
    corners: Memory,
    stride: Value,
    slots: Value,
    spectrum: NativeMemory,
) -> None:
    """Store the 2-D spectra of the blocks whose addresses are in ``corners``."""
    with loop(builder, slots) as slot:
        members = [corners.floats(slot + slots * half) for half in range(PER_SLOT)]
        target = spectrum + slot * slot_size(block)
        pixels = [
            [side_by_side([(corner + stride * y)[x] for corner in members]) for x in range(0, block, LANES)]
            for y in range(block)
        ]
        for places, row in zip(_places(block), forward(transform, pixels), strict=True):
            for place, value in zip(places, row, strict=True):
                target[place] = value


@dataclass
class _Haar:
    """Haar shrinkage of one vector of each slot. Sums stay unscaled, so a coefficient of n members has n sigma^2."""

    hard: bool
    variance: Value
    """The squared threshold, or sigma squared."""
    read: Callable[[int], tuple[Value, Value]]
    """A slot's vector and its pilot's. With no pilot the two are one, and the compiler drops the repeated work."""
    squares: list[Value]
    """The sum of the squared gains, in several parts, so that a large group does not wait on one chain of additions."""

    def gain(self, pilot: Value, members: int) -> Value:
        energy, noise = pilot * pilot, self.variance * float(members)
        return (noise < energy).select(energy.like(1.0), 0.0) if self.hard else energy / (energy + noise)

    def forward(self, first: int, members: int) -> tuple[Value, Value, Any]:
        """The sums of these members and of their pilots, and the tree of their shrunk differences."""
        if members == 1:
            return *self.read(first), None
        left, left_pilot, left_tree = self.forward(first, members // 2)
        right, right_pilot, right_tree = self.forward(first + members // 2, members // 2)
        gain = self.gain(left_pilot - right_pilot, members)
        self.squares.append(self.squares.pop(0) + gain * gain)
        return left + right, left_pilot + right_pilot, ((left - right) * gain, left_tree, right_tree)

    def inverse(self, mean: Value, tree: Any, members: int) -> Iterator[Value]:
        """Each member's vector. One is emitted only when the one before has been used, which spares registers."""
        if members == 1:
            yield mean
            return
        difference, left_tree, right_tree = tree
        half = members // 2
        yield from self.inverse(mean + difference * (1 / members), left_tree, half)
        yield from self.inverse(mean + difference * (-1 / members), right_tree, half)


def _swapped(value: Value) -> Value:
    """The two members of a wide slot, each in the other's place."""
    return value.shuffle(value, [lane ^ LANES for lane in range(NATIVE)])


@unrolled
def shrink(
    builder: Any,
    block: int,
    group: int,
    transform: str,
    rule: str,
    sources: Memory,
    pilots: Memory,
    stride: Value,
    count: Value,
    variance: Value,
    spectrum: NativeMemory,
    pilot_spectrum: NativeMemory,
    energy: NativeMemory,
) -> None:
    """Shrink a group into ``spectrum``, and store the sum of the squared gains, spread over a vector, in ``energy``.

    With a transform the group comes from the spectra; with none, straight from the addresses in ``sources`` and
    ``pilots``. ``rule`` is ``hard``, ``wiener`` or ``piloted``.
    """
    places, zero = _places(block), energy[0].like(0.0)
    noise, total = zero.like(variance), Variables([zero])

    def shrink_vector(members: int, y: Value, x: int) -> Value:
        """Shrink one vector of each member, and return its share of the energy."""
        place, slots = y * places[1][0] + places[0][x // LANES], max(members // PER_SLOT, 1)

        def read(addresses: Memory, spectra: NativeMemory, slot: int) -> Value:
            if transform != "identity":
                return (spectra + place)[slot * slot_size(block)]
            return side_by_side([(addresses.floats(slot + half * slots) + y * stride)[x] for half in range(PER_SLOT)])

        def read_both(slot: int) -> tuple[Value, Value]:
            own = read(sources, spectrum, slot)
            return own, read(pilots, pilot_spectrum, slot) if rule == "piloted" else own

        haar = _Haar(rule == "hard", noise, read_both, [zero] * min(slots, _CHAINS))
        whole, pilot, tree = haar.forward(0, slots)
        difference = top_gain = zero
        if slots < members:  # the last level of the Haar transform runs between the halves of the register
            top_gain = haar.gain(pilot - _swapped(pilot), members)
            difference = (whole - _swapped(whole)) * top_gain
            whole, pilot = whole + _swapped(whole), pilot + _swapped(pilot)
        gain = zero.like(1.0)
        if transform != "identity":
            gain = haar.gain(pilot, members)
            if x == 0:
                mean_kept = gain.shuffle(zero.like(1.0), [lane if lane % LANES else NATIVE for lane in range(NATIVE)])
                gain = (y < 1).select(mean_kept, gain)
        for slot, value in enumerate(haar.inverse((whole * gain + difference) * (1 / members), tree, slots)):
            (spectrum + place)[slot * slot_size(block)] = value
        shared = (gain * gain + top_gain * top_gain) * (1 / PER_SLOT)  # each half of the register has these
        return sum(haar.squares, shared) * [float(x + lane % LANES < block) for lane in range(NATIVE)]

    for members in (1 << power for power in range(group.bit_length())):
        with builder.if_then(builder.icmp_signed("==", count.raw, count.like(members).raw)), loop(builder, block) as y:
            total.set([sum((shrink_vector(members, y, x) for x in range(0, block, LANES)), total.get()[0])])
    energy[0] = total.get()[0]


@unrolled
def filter_small_group(
    builder: Any,
    group: int,
    rule: str,
    sources: Memory,
    pilots: Memory,
    sums: Memory,
    weights: Memory,
    stride: Value,
    count: Value,
    variance: Value,
    window: Memory,
) -> None:
    """Shrink along the group alone, and add the members to their sums. A whole block is one vector of 4x4 pixels."""

    def rows(corner: Memory) -> list[_Rows]:
        return [_Rows(builder, (corner + stride * y).raw) for y in range(SMALL)]

    def block(addresses: Memory, member: int) -> Value:
        return _joined([row[0] for row in rows(addresses.floats(member))])

    def read(member: int) -> tuple[Value, Value]:
        own = block(sources, member)
        return own, block(pilots, member) if rule == "piloted" else own

    taper = _joined([_Rows(builder, window.raw)[y * LANES] for y in range(SMALL)])
    for members in (1 << power for power in range(group.bit_length())):
        with builder.if_then(builder.icmp_signed("==", count.raw, count.like(members).raw)):
            haar = _Haar(rule == "hard", taper.like(variance), read, [taper.like(1.0), taper.like(0.0)])
            whole, _, tree = haar.forward(0, members)
            energy = haar.squares[0] + haar.squares[1]
            for distance in (8, 4, 2, 1):
                energy += energy.shuffle(energy, [lane ^ distance for lane in range(SMALL**2)])
            weight = energy.like(1.0) / energy
            for member, pixels in enumerate(haar.inverse(whole * (1 / members), tree, members)):
                with builder.if_then(sums.integer(member).is_set()):
                    weighted = pixels * (taper * weight)
                    for y, row in enumerate(rows(sums.floats(member))):
                        row[0] += weighted.shuffle(weighted, range(SMALL * y, SMALL * (y + 1)))
                    _Pixel(builder, weights.floats(member).raw)[0] += weight.shuffle(weight, [0])


class _Rows(Memory):
    lanes = SMALL


class _Pixel(Memory):
    lanes = 1


def _joined(rows: list[Value]) -> Value:
    upper, lower = (rows[y].shuffle(rows[y + 1], range(2 * SMALL)) for y in (0, 2))
    return side_by_side([upper, lower])


@unrolled
def synthesise(builder: Any, block: int, transform: str, slots: Value, spectrum: NativeMemory) -> None:
    """Turn the spectra back into blocks, in their place."""
    places = _places(block)
    with loop(builder, slots) as slot:
        own = spectrum + slot * slot_size(block)
        pixels = inverse(transform, [[own[place] for place in row] for row in places])
        for row, values in zip(places, pixels, strict=True):
            for place, value in zip(row, values, strict=True):
                own[place] = value


@unrolled
def add_block(
    builder: Any, block: int, blocks: Memory, start: Value, window: Memory, corner: Memory, stride: Value
) -> None:
    """Add the block at ``start``, times ``window``, to the plane at ``corner``. The window is zero beyond the block."""
    results = []
    for y, row in enumerate(_places(block)):
        for x, place in zip(range(0, block, LANES), row, strict=True):
            target = corner + (stride * y + x)
            results.append((target, target[0] + (blocks + start)[place] * window[y * whole_vectors(block) + x]))
    for target, result in results:  # after all the loads, which then need not wait for these stores
        target[0] = result
