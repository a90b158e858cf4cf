"""Dirt: specks, hairs and dropouts that are in one picture only, and are filled from its neighbours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vsr.compute.planes import padded
from vsr.picture import Planes
from vsr.reconstruct.repair.blobs import Blobs, find_blobs
from vsr.reconstruct.repair.neighbours import REPEATS, Hop, aligned_neighbours, hop_from, routes
from vsr.reconstruct.repair.reel import Array, Reel

_LOOK = 8  # frames to each side that tell whether a scene is dirty

REACH = _LOOK + 5 * REPEATS
"""Frames to each side that the filling of one depends on."""

_LEAST_EXCESS, _FLOOR = 6.0, 2.0  # levels, as ``find_blobs`` takes them; the picture's noise is added to both
_LARGEST = 0.02  # the share of the picture that a speck may cover
_DISAGREEMENT = 0.6  # of a blob's contrast; if the neighbours differ by more, it is left
_OWN_EDGE = 0.2  # of a speck's contrast, by which it stands out in its own picture. A closed eye does not
_DIRTY = 0.35  # the share of a scene's pictures with a plain speck, from which it is dirty
# Only in a dirty scene is a blob filled that is in its first or last picture, or that is doubtful by one of these.
_BORDER, _SMALLEST = 8, 5  # pixels from the edge, and of its area
_LEAK = 0.6  # of its contrast
_GRAIN = 3.0  # levels from their mean, within which the two neighbours are averaged
_ALIKE_AREA, _ALIKE_LEVEL = 3.0, 0.4  # a factor, and a share of the contrast, within which blobs may be one thing
_FAR = 0.2  # a like blob that would be so near by accident this often is no part of a track
_SWERVE = 2.0  # pixels by which even a straight track seems to bend


class _Rule(NamedTuple):
    """A blob is dirt if it exceeds both."""

    score: float
    coincidence: float


_IF_DIRTY, _IF_CLEAN, _PLAIN = _Rule(2.0, 4e-4), _Rule(4.5, 0.1), _Rule(6.0, 3e-3)


class _Found(NamedTuple):
    blobs: Blobs
    pixels: Array
    scores: Array
    """How much each looks like dirt."""


def _find(reel: Reel, index: int) -> _Found | None:
    if not (neighbours := aligned_neighbours(reel, index, 1)):
        return None
    own, ((one,), (other,)) = padded(reel.picture(index).planes[0]), neighbours
    noise = float(np.median(np.abs(own[::5, ::5] - (one[::5, ::5] + other[::5, ::5]) / 2)))
    blobs, pixels = find_blobs(own, one, other, _LEAST_EXCESS + noise, _FLOOR + noise)
    inset = np.minimum.reduce([blobs.y, blobs.x, own.shape[0] - 1 - blobs.y, own.shape[1] - 1 - blobs.x])
    scores = _scores(blobs, noise) * (blobs.area <= _LARGEST * own.size)
    is_doubtful = (inset < _BORDER) | (blobs.area < _SMALLEST) | (len(routes(reel, index)[1]) > 1)
    is_doubtful |= np.maximum(blobs.leak, 2 * blobs.disagreement) > _LEAK * np.abs(blobs.contrast)
    return _Found(blobs, pixels, np.where(is_doubtful, np.minimum(scores, _IF_CLEAN.score), scores))


def _scores(blobs: Blobs, noise: float) -> Array:
    """Dirt is strong, small and closed, and all around it the neighbours match. A quick hand is large, among unrest."""
    contrast = np.maximum(np.abs(blobs.contrast), 1)
    own_edge = np.clip((blobs.level - blobs.ring_level) * blobs.contrast / contrast**2, 0, 1)
    doubt = (np.maximum(blobs.unrest - noise / 2, 0) + 0.5) * (blobs.leak + 1) ** 0.3 * (blobs.area + 10) ** 0.2
    is_possible = (own_edge > _OWN_EDGE) & (blobs.disagreement < _DISAGREEMENT * contrast)
    return is_possible * own_edge**0.5 * contrast**0.7 * blobs.excess**0.45 / doubt


def _moves(reel: Reel, blobs: Blobs, hop: Hop | None) -> tuple[Array, Array] | None:
    """From each blob to each of the next picture's: the move against the scene, and how crowded its likes are there.

    Moves are complex, with down as the real part. The crowding counts the blobs that are at least as alike, for each
    pixel of the picture. It is infinite for two that differ.
    """
    if hop is None or (found := reel.once(_find, hop[1])) is None:
        return None
    others, motion, (height, width) = found.blobs, reel.motion(*hop), reel.layout.source
    nodes = (blobs.y * len(motion) / height).astype(int), (blobs.x * motion.shape[1] / width).astype(int)
    carried = blobs.y + 1j * blobs.x + motion[nodes] @ (1, 1j)
    unlikeness = np.maximum(
        np.abs(np.log((others.area + 2) / (blobs.area[:, None] + 2))) / math.log(_ALIKE_AREA),
        np.abs(others.level - blobs.level[:, None]) / (_ALIKE_LEVEL * np.abs(blobs.contrast[:, None]) + 1),
    ) + (others.contrast * blobs.contrast[:, None] <= 0)
    as_alike = 1 + np.argsort(np.argsort(unlikeness, axis=1, kind="stable"), axis=1)
    crowding = np.where(unlikeness < 1, as_alike / (height * width), np.inf)
    return others.y + 1j * others.x - carried[:, None], crowding


def _chances(moves: Array, crowding: Array) -> Array:
    """That a blob lies so near by accident."""
    return np.pi * (np.abs(moves) + _SWERVE) ** 2 * crowding


def _coincidence(reel: Reel, index: int, blobs: Blobs, suspects: Array) -> Array:
    """For each suspect, the chance that like blobs in the next pictures would line up with it so well by accident.

    It is least for three in a row, as a ball or a bird makes them.
    """
    least, own = np.full(len(suspects), np.inf), blobs.some(suspects)
    hops = {step: hop_from(reel, index, step) for step in (-1, 1)}
    sides = {step: _moves(reel, own, hop) for step, hop in hops.items()}
    for step, side in sides.items():
        if side is None or (hop := hops[step]) is None or (found := reel.once(_find, hop[1])) is None:
            continue
        chances = _chances(*side)
        which, next_ones = np.nonzero(chances < _FAR)
        moves, thirds = side[0][which, next_ones][:, None], []
        if (opposite := sides[-step]) and step > 0:
            thirds.append(_chances(opposite[0][which] + moves, opposite[1][which]))
        distinct, places = np.unique(next_ones, return_inverse=True)
        if onward := _moves(reel, found.blobs.some(distinct), hop_from(reel, hop[1], step)):
            thirds.append(_chances(onward[0][places] - moves, onward[1][places]))
        third = np.minimum.reduce([np.ones(len(which)), *(each.min(axis=1, initial=1) for each in thirds)])
        np.minimum.at(least, which, chances[which, next_ones] * third)
    return least


def _specks(reel: Reel, index: int, rule: _Rule) -> Array:
    """The numbers of the blobs that are dirt."""
    if (found := reel.once(_find, index)) is None:
        return np.zeros(0, int)
    suspects = np.flatnonzero(found.scores > rule.score)
    return suspects[_coincidence(reel, index, found.blobs, suspects) > rule.coincidence] if len(suspects) else suspects


def has_plain_speck(reel: Reel, index: int) -> bool:
    return len(_specks(reel, index, _PLAIN)) > 0


def are_many(specked: Sequence[bool]) -> bool:
    """Whether a scene is dirty, given ``has_plain_speck`` of some of its pictures."""
    return sum(specked) >= max(_DIRTY * len(specked), 3)


def despotted(reel: Reel, index: int, always: bool) -> Planes:
    """A picture's planes. Unless ``always``, they stay as they are if its scene is not dirty."""
    planes, found = list(reel.picture(index).planes), reel.once(_find, index)
    if found is None or not (found.scores > _IF_DIRTY.score).any():
        return planes
    is_dirty = are_many([reel.once(has_plain_speck, each) for each in reel.around(index, _LOOK)])
    if not (is_dirty or always) or not len(specks := _specks(reel, index, _IF_DIRTY if is_dirty else _IF_CLEAN)):
        return planes
    places = np.unravel_index(found.pixels[np.isin(found.pixels[:, 1], specks), 0], reel.layout.source)
    samplings = reel.layout.samplings[: len(planes) - reel.layout.alpha]
    for at, (sampling, one, other) in enumerate(
        zip(samplings, *aligned_neighbours(reel, index, len(samplings)), strict=True)
    ):
        where = places[0] // sampling.step[0], places[1] // sampling.step[1]
        planes[at] = planes[at].astype(np.float32)
        mean, room = (one[where] + other[where]) / 2, np.maximum(np.abs(one[where] - other[where]) / 2 - _GRAIN, 0)
        planes[at][where] = np.clip(planes[at][where], mean - room, mean + room)
    return planes
