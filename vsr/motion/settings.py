"""How motion is estimated. Importing this does not import Numba."""

import math
from dataclasses import dataclass

from vsr.checks import check_number, check_whole
from vsr.errors import OptionError

_OWNER = "the motion"


@dataclass(frozen=True)
class Motion:
    """Which frames a frame is matched with, and how finely. Lengths are in input pixels."""

    offsets: tuple[int, ...] = (1, 2, 3, 4)
    """Distances in frames, each taken both ways: four at most."""
    spacing: float = 4
    """Between the nodes of the field."""
    zoom: int = 1
    """Enlargement of the pictures that are matched. A patch is 8 of their pixels a side."""
    blur: float = 0.6
    """Gaussian blur of those pictures. It removes the aliased band, which does not move with the scene."""
    steps: tuple[int, ...] = (0, 0)
    """Lucas-Kanade steps on the whole field: for each, from how many nodes away motions are tried first, or 0."""
    reach: int = 1
    """Nodes to each side that take part in a node's step."""
    pooling: tuple[float, float, float] = (0.4, 0.15, 0.2)
    """The weight of their equations, the pull of their motion, and the difference in motion that halves both."""
    searches: tuple[tuple[int, ...], tuple[int, ...]] = ((2, 1, 0), (1, 0))
    """The same as ``steps``, between adjacent frames: on each coarse level of the pyramid, and on the finest."""
    coarse: tuple[float, float, float] = (0.2, 0.1, 0.5)
    """The same as ``pooling``, for those."""

    def __post_init__(self) -> None:
        if not 1 <= len(set(self.offsets)) == len(self.offsets) <= 4:
            raise OptionError(f"motion takes one to four different offsets, not {self.offsets}")
        for offset in self.offsets:
            check_whole("offset", offset, 1, math.inf, _OWNER)
        check_whole("zoom", self.zoom, 1, 4, _OWNER)
        check_whole("reach", self.reach, 0, 8, _OWNER)
        check_number("spacing", self.spacing, 1, math.inf, _OWNER)
        check_number("blur", self.blur, 0.1, 2, _OWNER)
        for search in (*self.steps, *self.searches[0], *self.searches[1]):
            check_whole("search", search, 0, math.inf, _OWNER)
        for weight, pull, distance in (self.pooling, self.coarse):
            check_number("pooling weight", weight, 0, 1e6, _OWNER)
            check_number("pooling pull", pull, 0, 1e6, _OWNER)
            check_number("pooling distance", distance, 1e-6, 1e6, _OWNER)
