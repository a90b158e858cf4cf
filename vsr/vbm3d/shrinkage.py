"""Shrinkage of one group in its 3-D transform: a 2-D transform of each block, then Haar along the group.

The group's mean is never shrunk (with no 2-D transform, each pixel's mean), so adding a constant to the picture adds
it to the result. A spectrum is stored by vector, then by member: vector ``v`` of member ``m`` starts at
``(v * (group + 1) + m) * 8``, where the spare member keeps a block's vectors in different cache sets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from vsr.compute.unroll import Memory, Value, Variables, loop, unrolled, whole_vectors
from vsr.compute.vector import LANES
from vsr.vbm3d.transforms import Block, forward, inverse


def spectrum_size(block: int, group: int) -> int:
    """Floats in the spectrum of a group."""
    return block * whole_vectors(block) * (group + 1)


def _places(block: int, group: int) -> list[list[int]]:
    """Where each vector of the first member lies in a spectrum."""
    width = whole_vectors(block)
    return [[(y * width + x) * (group + 1) for x in range(0, width, LANES)] for y in range(block)]


@unrolled
def analyse(
    builder: Any, block: int, group: int, transform: str, corners: Memory, stride: Value, count: Value, spectrum: Memory
) -> None:
    """Store the 2-D spectrum of each of the ``count`` blocks whose addresses are in ``corners``."""
    with loop(builder, count) as member:
        corner, target = corners.floats(member), spectrum + member * LANES
        pixels = [[(corner + stride * y)[x] for x in range(0, block, LANES)] for y in range(block)]
        for places, row in zip(_places(block, group), forward(transform, pixels), strict=True):
            for place, value in zip(places, row, strict=True):
                target[place] = value


@dataclass
class _Haar:
    """Haar shrinkage of one vector of each member. Sums stay unscaled, so a coefficient of n members has n sigma^2."""

    hard: bool
    variance: Value
    """The squared threshold, or sigma squared."""
    read: Callable[[int], tuple[Value, Value]]
    """A member's vector and its pilot's. With no pilot the two are one, and the compiler drops the repeated work."""
    gains: list[Value]

    def gain(self, pilot: Value, members: int) -> Value:
        energy, noise = pilot * pilot, self.variance * float(members)
        return (noise < energy).select(energy.like(1.0), 0.0) if self.hard else energy / (energy + noise)

    def forward(self, first: int, members: int) -> tuple[Value, Value, Any]:
        """The sums of these members and of their pilots, and the tree of their shrunk differences."""
        if members == 1:
            return *self.read(first), None
        left, left_pilot, left_tree = self.forward(first, members // 2)
        right, right_pilot, right_tree = self.forward(first + members // 2, members // 2)
        self.gains.append(self.gain(left_pilot - right_pilot, members))
        return left + right, left_pilot + right_pilot, ((left - right) * self.gains[-1], left_tree, right_tree)

    def inverse(self, mean: Value, tree: Any, members: int, target: Memory) -> None:
        if members == 1:
            target[0] = mean
            return
        difference, left_tree, right_tree = tree
        half = members // 2
        self.inverse(mean + difference * (1 / members), left_tree, half, target)
        self.inverse(mean + difference * (-1 / members), right_tree, half, target + half * LANES)


def _sum_of_squares(values: list[Value]) -> Value:
    """In four chains, so that a large group does not wait on one."""
    chains = [value * value for value in values[:4]]
    for number, value in enumerate(values[4:]):
        chains[number % 4] += value * value
    return sum(chains[1:], chains[0])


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
    spectrum: Memory,
    pilot_spectrum: Memory,
    energy: Memory,
) -> None:
    """Shrink a group into ``spectrum``, and store the sum of the squared gains, spread over a vector, in ``energy``.

    With a transform the group comes from the spectra; with none, straight from the addresses in ``sources`` and
    ``pilots``. ``rule`` is ``hard``, ``wiener`` or ``piloted``.
    """
    places, zero = _places(block, group), energy[0].like(0.0)
    noise, total = zero.like(variance), Variables([zero])

    def emit(members: int) -> None:
        def column(y: Value, x: int) -> Value:
            place = y * places[1][0] + places[0][x // LANES]

            def read(member: int) -> tuple[Value, Value]:
                if transform != "identity":
                    own, pilot = ((memory + place)[member * LANES] for memory in (spectrum, pilot_spectrum))
                else:
                    own, pilot = ((memory.floats(member) + y * stride)[x] for memory in (sources, pilots))
                return own, pilot if rule == "piloted" else own

            haar = _Haar(rule == "hard", noise, read, [])
            whole, pilot, tree = haar.forward(0, members)
            gain = zero.like(1.0)
            if transform != "identity":
                gain = haar.gain(pilot, members)
                if x == 0:
                    gain = (y < 1).select(gain.shuffle(zero.like(1.0), [LANES, *range(1, LANES)]), gain)
            haar.inverse(whole * gain * (1 / members), tree, members, spectrum + place)
            return _sum_of_squares([*haar.gains, gain]) * [float(x + lane < block) for lane in range(LANES)]

        with loop(builder, block) as y:
            total.set([sum((column(y, x) for x in range(0, block, LANES)), total.get()[0])])

    for power in range(group.bit_length()):
        with builder.if_then(builder.icmp_signed("==", count.raw, count.like(1 << power).raw)):
            emit(1 << power)
    energy[0] = total.get()[0]


@unrolled
def synthesise(
    builder: Any,
    block: int,
    group: int,
    transform: str,
    spectrum: Memory,
    member: Value,
    window: Memory,
    corner: Memory,
    stride: Value,
) -> None:
    """Add one member's block, times ``window``, to the plane at ``corner``. The window is zero beyond the block."""
    values: Block = [[(spectrum + member * LANES)[place] for place in row] for row in _places(block, group)]
    for y, row in enumerate(inverse(transform, values)):
        target = corner + stride * y
        for x, value in zip(range(0, block, LANES), row, strict=True):
            target[x] = target[x] + value * window[y * whole_vectors(block) + x]
