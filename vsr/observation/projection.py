"""Making an estimate agree with its observation."""

from typing import Any

from vsr.compute.compiler import inline, kernel
from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, PlanePool, address, stride_of
from vsr.compute.vector import LANES, fma, load, pointer, store
from vsr.compute.workers import Workers
from vsr.observation.separable import Resampler

# Share of a field's correction that the rows between get. With none, edges come out striped; with all, the rows between
# cannot take up what other fields show there.
_FILL = 0.55


@inline
def _energy(plane: Any, at: int) -> Any:
    a, b, c = load(plane, at - 1), load(plane, at), load(plane, at + 1)
    return fma(a, a, fma(b, b, c * c))


@kernel
def _slacken(start: int, stop: int, source_at: int, stride: int, width: int, slack: float, target_at: int) -> None:
    """Wiener gain from each residual's 3x3 neighbourhood: what noise explains is left alone."""
    source, target = pointer(source_at), pointer(target_at)
    for row in range(start, stop):
        for at in range(row * stride, row * stride + width, LANES):
            energy = _energy(source, at - stride) + _energy(source, at) + _energy(source, at + stride)
            store(target, at, load(source, at) * energy / (energy + 9 * slack * slack))


@kernel
def _fill_in(residual_at: int, trust_at: int, stride: int, shape: tuple[int, int], share: float) -> None:
    """Where a row is not trusted, its residual gives way to those of the recorded rows beside it."""
    residual, trust, (height, width) = pointer(residual_at), pointer(trust_at), shape
    for row in range(height):
        above = row - 1 if row > 0 else min(1, height - 1)
        below = row + 1 if row + 1 < height else above
        for x in range(0, width, LANES):
            at = row * stride + x
            beside = (load(residual, above * stride + x) + load(residual, below * stride + x)) * (share / 2)
            store(residual, at, fma(load(residual, at) - beside, load(trust, at), beside))


class Projector:
    """``estimate += gain * lift(observed - shrink(estimate))`` for one plane of a stream."""

    def __init__(self, shrink: Resampler, lift: Resampler, workers: Workers) -> None:
        self._shrink, self._lift = shrink, lift
        self._scratch = PlanePool()
        self._workers = workers

    def __call__(
        self,
        estimate: Plane,
        observed: Plane,
        gain: float = 1.0,
        slack: float = 0.0,
        trail: Plane | None = None,
        momentum: float = 0.0,
        trust: Plane | None = None,
        seen: Resampler | None = None,
    ) -> Plane:
        """Change and return ``estimate``. ``trail`` and ``momentum`` are those of ``Resampler``.

        With ``slack``, a residual of that many levels RMS is carried back by half, and a much smaller one hardly.
        ``trust`` is for a field: 1 on its recorded rows, and from 0 to 1 on the rows between.
        ``seen`` filters the residual, to what the observation can tell.
        """
        residual = self._shrink(estimate, self._scratch.take(observed.shape), base=observed, factor=-1.0)
        if seen:
            whole, residual = residual, seen(residual, self._scratch.take(observed.shape))
            self._scratch.give(whole)
        if trust is not None:
            _fill_in(address(residual), address(trust), stride_of(trust), self._shrink.shape, _FILL)
        if slack:
            whole, residual = extend_edges(residual), self._scratch.take(observed.shape)
            inputs = address(whole), stride_of(whole), whole.shape[1], max(float(slack), 1e-3)
            self._workers.run(_slacken, whole.shape[0], *inputs, address(residual))
            self._scratch.give(whole)
        self._lift(residual, estimate, base=estimate, factor=gain, trail=trail, momentum=momentum)
        self._scratch.give(residual)
        return estimate
