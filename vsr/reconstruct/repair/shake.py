"""Shake: the camera's shift and turn from picture to picture, and the move that puts each on a smooth path.

A place is a complex number, across and down, from the picture's middle and in the height of a pixel.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vsr.reconstruct.repair.paths import smoother, summed, unbroken
from vsr.reconstruct.repair.reel import Array, Reel
from vsr.reconstruct.repair_settings import Signal

MOST_ZOOM = 1.12

_SIGMA, _SIGMAS = 0.3, 3  # seconds, from which a movement is meant; and how many of those the smoothing reaches
_RATES = (15, 60)  # frames a second, beyond which the smoothing is counted in frames
_ROUNDS = 24  # of smoothing a little, and keeping the path where the zoom hides the edges
_TOLERANCES = (8, 4, 2, 1, 1)  # of each round of the fit, in ``_TOLERANCE``
_TOLERANCE = 0.004  # of the picture's height, by which a cell may stray from the scene's motion and count a quarter
_TEXTURE = 1.5  # levels from pixel to pixel at which a cell's motion counts half
_MIDDLE = 0.15  # the weight of the middle against the edges, since people and cars are mostly there
_LEAST_AGREEMENT = 0.08  # the weighted share of the picture that must move alike
_TURNS_SHARE = 0.5  # of the hidden margin that a turn may use
_HIDDEN = 0.97  # the share of the pictures whose whole correction the zoom is to hide


class Move(NamedTuple):
    """The steadied picture shows at place ``p`` what the recorded one has at ``shift + p * exp(i * turn) / zoom``."""

    shift: complex = 0j
    turn: float = 0.0


def reach(signal: Signal) -> int:
    """Frames to each side that a move depends on."""
    return math.ceil(_SIGMAS * _sigma(signal))


def _sigma(signal: Signal) -> float:
    return _SIGMA * min(max(signal.rate, _RATES[0]), _RATES[1])


def _half_sides(reel: Reel) -> tuple[float, float]:
    return reel.layout.source[1] * reel.signal.aspect / 2, reel.layout.source[0] / 2


def _step(reel: Reel, index: int) -> Array:
    """How far the scene has moved across, down and round since the picture before. NaN if it has no one motion."""
    (half_width, half_height), luma = _half_sides(reel), reel.picture(index).planes[0][::2, ::2].astype(np.float32)
    motion, (rows, columns) = reel.motion(index, index - 1), reel.cell_counts
    y, x = np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in (rows, columns)), indexing="ij")
    nodes = ((y + 1) / 2 * motion.shape[0]).astype(int), ((x + 1) / 2 * motion.shape[1]).astype(int)
    moved, places = -(motion[nodes] @ (1j, reel.signal.aspect)).ravel(), (x * half_width + 1j * y * half_height).ravel()
    texture = np.minimum(*(reel.cells(np.abs(luma - np.roll(luma, 1, axis))) / 2 for axis in (0, 1)))
    worth = (texture**2 / (texture**2 + _TEXTURE**2) * (_MIDDLE + np.maximum(x * x, y * y))).ravel() + 1e-6
    # The fit starts from the whole picture and from each side, since something large may be crossing it.
    parts = [np.ones_like(x, bool), x <= x.min() / 2, x >= x.max() / 2, y <= y.min() / 2, y >= y.max() / 2]
    starts = [moved[part.ravel() & (worth >= np.median(worth[part.ravel()]))] for part in parts]
    shift = np.array([[np.median(each.real) + 1j * np.median(each.imag)] for each in starts])
    turn = np.zeros_like(shift)  # its real part is a zoom
    for tolerance in np.multiply(_TOLERANCES, max(2 * half_height * _TOLERANCE, 0.3)):
        weights = worth / (1 + np.abs((moved - shift - turn * places) / tolerance) ** 2) ** 2
        agreement = weights.sum(axis=1, keepdims=True)
        centre, mean = ((weights * each).sum(axis=1, keepdims=True) / agreement for each in (places, moved))
        spread = (weights * np.abs(places - centre) ** 2).sum(axis=1, keepdims=True) + agreement
        turn = (weights * (moved - mean) * np.conj(places - centre)).sum(axis=1, keepdims=True) / spread
        shift = mean - turn * centre
    best = agreement.argmax()
    if agreement[best, 0] < _LEAST_AGREEMENT * worth.sum():
        return np.full(3, np.nan)
    return np.array([shift[best, 0].real, shift[best, 0].imag, turn[best, 0].imag])


def _hidden(offsets: Array, half_sides: tuple[float, float], zoom: float) -> Array:
    """The nearest offsets, across, down and round, at which no edge shows."""
    margin, most = 1 - 1 / zoom, _TURNS_SHARE * min(half_sides) / max(half_sides)
    turns = np.clip(offsets[:, 2:], -most * margin, most * margin)
    room = np.multiply(half_sides, margin) - np.abs(turns) * half_sides[::-1] / zoom
    return np.concatenate([np.clip(offsets[:, :2], -room, room), turns], axis=1)


def move(reel: Reel, index: int, zoom: float) -> Move:
    near = reel.around(index, reach(reel.signal))
    steps = np.reshape([reel.once(_step, each) for each in near[1:]], (-1, 3))
    part = unbroken(np.isnan(steps[:, 0]), index - near.start)
    smooth = path = summed(np.nan_to_num(steps))[part]
    matrix = smoother(np.array([reel.time(each) for each in near[part]]), _sigma(reel.signal) / math.sqrt(_ROUNDS))
    for _ in range(_ROUNDS):
        smooth = path - _hidden(path - matrix @ smooth, _half_sides(reel), zoom)
    across, down, turn = (path - smooth)[index - near.start - part.start]
    return Move(complex(across, down), float(turn))


def needed_zoom(reel: Reel, index: int) -> float:
    """That hides the edges of one picture, if its path is smoothed freely."""
    (shift, turn), (half_width, half_height) = move(reel, index, 2.0), _half_sides(reel)
    across = (half_width + abs(turn) * half_height) / (half_width - abs(shift.real))
    return max(across, (half_height + abs(turn) * half_width) / (half_height - abs(shift.imag)))


def one_zoom(needed: Iterable[float], least: float) -> float:
    return round(min(max(float(np.quantile([1.0, *needed], _HIDDEN)), least), MOST_ZOOM), 3)
