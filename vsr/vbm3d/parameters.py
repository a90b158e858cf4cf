"""The settings of one step of the filter."""

import math
from dataclasses import dataclass
from typing import Literal

from vsr.checks import check_number, check_whole
from vsr.errors import OptionError

MAX_BLOCK = 16
MAX_GROUP = 128
MAX_SEARCH = 24  # with a vector's overhang, this fills a plane's margin
MAX_RADIUS = 15


@dataclass(frozen=True)
class Step:
    """One pass of grouping, shrinkage and aggregation. The defaults are BM3D's hard-thresholding."""

    block: int = 8
    """Side of a block, in pixels."""
    step: int = 4
    """Pixels between reference blocks."""
    group: int = 16
    """Most blocks in a group, a power of two."""
    search: int = 9
    """Pixels searched to each side of the reference: the window's side is twice this, plus one."""
    transform: Literal["dct", "haar", "identity"] = "dct"
    """The 2-D transform of each block. With ``identity``, only the Haar transform along the group is left."""
    shrink: Literal["hard", "wiener"] = "hard"
    """``wiener`` scales a coefficient by p^2 / (p^2 + sigma^2), where p is the pilot's or, with no pilot, its own."""
    strength: float | None = None
    """Factor on sigma: by default 2.7 for ``hard``, which makes the threshold, and 1 for ``wiener``."""
    cutoff: float = math.inf
    """Blocks whose mean squared difference from the reference is above this, in squared levels, are left out."""
    cutoff_slope: float = 0.0
    """The cutoff rises by this times sigma squared."""
    predict: int | None = None
    """Pixels searched around the best match in the frame before. None searches ``search`` around the reference."""
    own: int = MAX_GROUP
    """Most blocks from the reference's own frame, itself included, where it has neighbours."""
    per_frame: int = MAX_GROUP
    """Most blocks from each other frame."""
    inertia: float = 0.0
    """Added to a mean squared difference in another frame, for each axis on which it leaves the search's centre."""
    taper: float = 2.0
    """Beta of the Kaiser window with which blocks are aggregated; 0 is flat."""

    def __post_init__(self) -> None:
        check_whole("block", self.block, 2, MAX_BLOCK)
        check_whole("step", self.step, 1, self.block)
        check_whole("search", self.search, 0, MAX_SEARCH)
        if self.predict is not None:
            check_whole("predict", self.predict, 0, MAX_SEARCH)
        for name in ("group", "own", "per_frame"):
            check_whole(name, getattr(self, name), 1, MAX_GROUP)
        if self.group & (self.group - 1):
            raise OptionError(f"the filter's group must be a power of two, not {self.group}")
        if self.transform not in ("dct", "haar", "identity"):
            raise OptionError(f"unknown transform {self.transform!r}", hint="use dct, haar or identity")
        if self.transform == "haar" and self.block & (self.block - 1):
            raise OptionError(f"the haar transform needs a block that is a power of two, not {self.block}")
        if self.shrink not in ("hard", "wiener"):
            raise OptionError(f"unknown shrinkage {self.shrink!r}", hint="use hard or wiener")
        check_number("strength", self.factor, 0, 1e3)
        if self.cutoff != math.inf:
            check_number("cutoff", self.cutoff, 0, math.inf)
        check_number("cutoff_slope", self.cutoff_slope, 0, 1e9)
        check_number("inertia", self.inertia, 0, 1e9)
        check_number("taper", self.taper, 0, 8)

    @property
    def factor(self) -> float:
        """``strength``, or its default."""
        if self.strength is None:
            return 2.7 if self.shrink == "hard" else 1.0
        return self.strength


def check_step(name: str, value: object) -> None:
    """Refuse a filter's setting that is not a ``Step``."""
    if not isinstance(value, Step):
        raise OptionError(f"the filter's {name} must be a Step, not {value!r}")
