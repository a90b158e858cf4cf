"""Which planes a frame has, and where their samples lie.

A frame is a list of float32 planes in 8-bit levels: luma, then Cb and Cr if it has colour, then alpha if it has that.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.colour import FROM_RGB
from vsr.errors import OptionError

Size = tuple[int, int]
"""Height, width."""

MAX_SIDE = 16384

_NOISE_FROM_RGB = tuple(round(math.hypot(*row), 3) for row in FROM_RGB)  # in Y, Cb and Cr, for 1 in R, G and B
_MARGIN = 4  # input pixels that are reconstructed around a region, at the least
_GRID = 8  # suits every chroma sampling, and keeps a codec's blocks in their place


def scaled_size(size: Size, scale: float) -> Size:
    """The nearest whole size."""
    return math.floor(size[0] * scale + 0.5), math.floor(size[1] * scale + 0.5)


@dataclass(frozen=True)
class Axis:
    """One direction of a pair of grids. Low sample ``i`` lies at high index ``(i + 0.5) * scale - 0.5 + offset``.

    ``high`` is ``low * scale`` except for subsampled chroma of an odd size, where it can be a little less.
    """

    low: int
    high: int
    scale: float
    offset: float = 0.0

    @property
    def unscaled(self) -> "Axis":
        """The low grid as its own high grid: where the first stage starts from."""
        return Axis(self.low, self.low, 1.0)


@dataclass(frozen=True)
class Sampling:
    """A plane's grid in luma pixels, vertical then horizontal. Left-sited 4:2:0 is step (2, 2), origin (0.5, 0)."""

    step: tuple[int, int] = (1, 1)
    origin: tuple[float, float] = (0.0, 0.0)

    def shape(self, size: Size) -> Size:
        """The plane's size in a picture of ``size``."""
        return -(-size[0] // self.step[0]), -(-size[1] // self.step[1])


FULL = Sampling()


@dataclass(frozen=True)
class Layout:
    """The geometry of one stream. Chroma has the same sampling in the source and the target."""

    source: Size
    target: Size
    chroma: Sampling | None = None
    alpha: bool = False
    rgb: bool = False
    """Whether luma and chroma were mixed from red, green and blue."""

    def noise(self, sigma: float) -> tuple[float, ...]:
        """Each plane's noise, when the input's own channels have ``sigma``. Alpha has none."""
        shares = (1.0,) if not self.chroma else _NOISE_FROM_RGB if self.rgb else (1.0, 1.0, 1.0)
        noise = tuple(sigma * share for share in shares)
        return (*noise, 0.0) if self.alpha else noise

    @property
    def samplings(self) -> list[Sampling]:
        """One for each plane."""
        colour = [FULL, self.chroma, self.chroma] if self.chroma else [FULL]
        return [*colour, FULL] if self.alpha else colour

    @property
    def scales(self) -> tuple[float, float]:
        """Vertical and horizontal enlargement."""
        return self.target[0] / self.source[0], self.target[1] / self.source[1]

    def axes(self, sampling: Sampling = FULL, size: Size | None = None) -> tuple[Axis, Axis]:
        """How a plane of the source relates to the same plane of a picture of ``size``, by default the target."""
        size = size or self.target

        def axis(d: int) -> Axis:
            scale = size[d] / self.source[d]
            offset = (scale - 1) * ((sampling.origin[d] + 0.5) / sampling.step[d] - 0.5)
            return Axis(sampling.shape(self.source)[d], sampling.shape(size)[d], scale, offset)

        return axis(0), axis(1)


@dataclass(frozen=True)
class Region:
    """A rectangle of luma pixels."""

    corner: tuple[int, int]
    """Top, left."""
    size: Size

    @classmethod
    def parse(cls, text: str) -> "Region":
        found = re.fullmatch(r"([1-9]\d{0,5})[xX]([1-9]\d{0,5})\+(\d{1,6})\+(\d{1,6})", text)
        if not found:
            raise OptionError(f"the crop must be WxH+LEFT+TOP in input pixels, like 160x120+40+0, not {text!r}")
        width, height, left, top = map(int, found.groups())
        return cls((top, left), (height, width))

    def __str__(self) -> str:
        return f"{self.size[1]}x{self.size[0]}+{self.corner[1]}+{self.corner[0]}"

    @property
    def end(self) -> tuple[int, int]:
        return self.corner[0] + self.size[0], self.corner[1] + self.size[1]

    def fits(self, size: Size) -> bool:
        return self.end[0] <= size[0] and self.end[1] <= size[1]

    def check_inside(self, size: Size) -> None:
        if not self.fits(size):
            raise OptionError(f"the crop {self} reaches outside the picture, which is {size[1]}x{size[0]}")

    def widened(self, whole: Size, grid: tuple[int, int] = (_GRID, _GRID)) -> "Region":
        """With a margin, so that the cut edge does not show, and on a grid."""
        top, left = (max(self.corner[d] - _MARGIN, 0) // grid[d] * grid[d] for d in (0, 1))
        bottom, right = (min(math.ceil((self.end[d] + _MARGIN) / grid[d]) * grid[d], whole[d]) for d in (0, 1))
        return Region((top, left), (bottom - top, right - left))

    def scaled(self, scales: tuple[float, float]) -> "Region":
        pairs = (self.corner, self.end)
        (top, left), (bottom, right) = ((round(y * scales[0]), round(x * scales[1])) for y, x in pairs)
        return Region((top, left), (bottom - top, right - left))

    def layout(self, whole: Layout) -> Layout:
        """The same enlargement, of this part alone."""
        return replace(whole, source=self.size, target=Region((0, 0), self.size).scaled(whole.scales).size)

    def within(self, outer: "Region") -> "Region":
        """The same pixels, counted from another region's corner."""
        return replace(self, corner=(self.corner[0] - outer.corner[0], self.corner[1] - outer.corner[1]))

    def of(self, array: NDArray[Any]) -> NDArray[Any]:
        return array[self.corner[0] : self.end[0], self.corner[1] : self.end[1]]

    def moved(self, shift: tuple[int, int]) -> "Region":
        """Down and right."""
        return replace(self, corner=(self.corner[0] + shift[0], self.corner[1] + shift[1]))

    def copy_of(self, plane: NDArray[Any]) -> NDArray[Any]:
        """Beyond the plane, its edge is repeated."""
        rows, columns = (np.arange(self.corner[d], self.end[d]).clip(0, plane.shape[d] - 1) for d in (0, 1))
        return plane[np.ix_(rows, columns)]

    def cut(self, planes: Sequence[NDArray[Any]], layout: Layout) -> list[NDArray[Any]]:
        """Copies of this part of each plane. The corner must lie on the chroma grid."""
        regions = (Region(sampling.shape(self.corner), sampling.shape(self.size)) for sampling in layout.samplings)
        return [region.copy_of(plane) for region, plane in zip(regions, planes, strict=True)]
