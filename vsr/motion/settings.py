"""How motion is estimated. Importing this does not import Numba."""

from dataclasses import dataclass

from vsr.checks import check_whole
from vsr.errors import OptionError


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
        if not 1 <= len(set(self.offsets)) == len(self.offsets) <= 4 or min(self.offsets) < 1:
            raise OptionError(f"motion takes one to four different offsets from 1 up, not {self.offsets}")
        check_whole("zoom", self.zoom, 1, 4)
        check_whole("reach", self.reach, 0, 8)
        if not (self.spacing >= 1 and 0.1 <= self.blur <= 2 and min(self.pooling[2], self.coarse[2]) > 0):
            raise OptionError("motion needs a spacing from 1 up, a blur from 0.1 to 2, and positive pooling distances")
