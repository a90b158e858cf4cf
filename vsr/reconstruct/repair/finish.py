"""What is done to a result: steadying, levels, and grain last."""

import cmath
from collections.abc import Sequence
from itertools import product

import numpy as np

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Layout, Region
from vsr.motion.rigid import transform
from vsr.picture import Planes
from vsr.reconstruct.repair.grain import add_grain
from vsr.reconstruct.repair.levels import set_levels
from vsr.reconstruct.repair.reel import Array
from vsr.reconstruct.repair.shake import Move
from vsr.reconstruct.repair_settings import Repairs


def _scaling(factors: Array | tuple[float, float], offsets: Array | tuple[float, float]) -> Array:
    return np.array([[factors[0], 0, offsets[0]], [0, factors[1], offsets[1]], [0, 0, 1]])


def _steadying(move: Move, repairs: Repairs, whole: Layout) -> Array:
    """From ``(y, x, 1)`` in the steadied picture to the recorded one, in input pixels from the corner."""
    turn, aspect = cmath.rect(1 / (repairs.zoom or 1), move.turn), repairs.signal.aspect
    centred = _scaling((1, aspect), (-whole.source[0] / 2, -whole.source[1] / 2 * aspect))
    moved = np.array([[turn.real, turn.imag, move.shift.imag], [-turn.imag, turn.real, move.shift.real], [0, 0, 1]])
    return np.linalg.inv(centred) @ moved @ centred


def seen_in(region: Region, moves: Sequence[Move], repairs: Repairs, whole: Layout) -> Region:
    """The region, with all of the recorded picture that it shows after any of these moves."""
    corners = np.array([(y, x, 1) for y, x in product(*zip(region.corner, region.end, strict=True))])
    seen = np.concatenate([corners, *(corners @ _steadying(move, repairs, whole).T for move in moves)])
    places = np.clip(seen[:, :2].round(), 0, whole.source).astype(int)
    (top, left), (bottom, right) = places.min(axis=0).tolist(), places.max(axis=0).tolist()
    return Region((top, left), (bottom - top, right - left))


class Finisher:
    """Steadying resamples the result, which has so little detail at its finest that none is lost.

    The results are of the ``part`` of the picture, by default all of it.
    """

    def __init__(self, whole: Layout, repairs: Repairs, workers: Workers, part: Region | None = None) -> None:
        self._whole, self._repairs, self._workers = whole, repairs, workers
        self._layout, corner = (part.layout(whole), part.corner) if part else (whole, (0, 0))
        samplings, scales = self._layout.samplings, np.array(self._layout.scales)
        self._to_input = [
            _scaling(each.step / scales, np.add(each.origin, 0.5) / scales + corner) for each in samplings
        ]
        shapes = [each.shape(self._layout.target) for each in samplings]
        self._copies = [new_plane(*shape) for shape in shapes]
        self._steadied = [new_plane(*shape) for shape in shapes] if (repairs.zoom or 1) > 1 else []

    def __call__(self, planes: Planes, number: int, move: Move) -> list[Plane]:
        """The result is valid until the next call."""
        repairs, finished = self._repairs, self._copies
        for copy, plane in zip(finished, planes, strict=True):
            copy[...] = plane
        if self._steadied:
            matrix = _steadying(move, repairs, self._whole)
            finished = [
                transform(extend_edges(copy), target, np.linalg.inv(to_input) @ matrix @ to_input, self._workers)
                for copy, target, to_input in zip(finished, self._steadied, self._to_input, strict=True)
            ]
        if repairs.tone:
            set_levels(finished, repairs.tone, self._layout, repairs.signal)
        if repairs.grain:
            add_grain(finished[0], repairs.grain, number, repairs.signal)
        return finished
