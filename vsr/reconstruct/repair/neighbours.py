"""The two pictures that tell what lies under a third one's dirt."""

import numpy as np

from vsr.compute.planes import Plane
from vsr.reconstruct.repair import gain
from vsr.reconstruct.repair.reel import Reel

Hop = tuple[int, int]

REPEATS = 3
"""Pictures in a row that may be one frame of film."""

_REPEATED, _LEAST_CHANGE = 0.35, 1.0  # a repeat differs by less than that share of a new frame, which by so many levels


def _difference(reel: Reel, index: int) -> float:
    own, before = (reel.picture(each).planes[0][::3, ::3] for each in (index, index - 1))
    return float(np.abs(np.subtract(own, before, dtype=np.float32)).mean())


def _repeats(reel: Reel, index: int) -> range:
    """The pictures that show the same frame of film as this one. A transfer repeats frames, and their dirt."""
    for length in range(REPEATS, 1, -1):
        for start in range(index - length + 1, index + 1):
            if reel.joins(index, start - 1) and reel.joins(index, start + length):
                first, *inner, last = (reel.once(_difference, each) for each in range(start, start + length + 1))
                if min(first, last) > max(max(inner) / _REPEATED, _LEAST_CHANGE):
                    return range(start, start + length)
    return range(index, index + 1)


def hop_from(reel: Reel, index: int, step: int) -> Hop | None:
    """The last repeat of a picture in one direction, and the picture beyond it."""
    edge = reel.once(_repeats, index)[-1 if step > 0 else 0]
    return (edge, edge + step) if reel.joins(index, edge + step) else None


def routes(reel: Reel, index: int) -> list[list[Hop]]:
    """The hops to each of a picture's two neighbours. At a scene's end both lie to one side."""
    hops = [hop for step in (-1, 1) if (hop := hop_from(reel, index, step))]
    if len(hops) == 1 and (further := hop_from(reel, hops[0][1], hops[0][1] - hops[0][0])):
        return [hops, [*hops, further]]
    return [[hop] for hop in hops] if len(hops) == 2 else []


def aligned_neighbours(reel: Reel, index: int, count: int) -> list[list[Plane]]:
    """The first planes of both, aligned with the picture, and as bright as it is."""
    neighbours = []
    for route in routes(reel, index):
        planes = reel.picture(route[-1][1]).planes[:count]
        for near, far in reversed(route):
            planes = [reel.aligned(plane, near, far) for plane in planes]
        change = sum((near - far) * reel.once(gain.change, max(near, far)) for near, far in route)
        neighbours.append(gain.changed(planes, np.asarray(change), reel))
    return neighbours
