"""Which planes a frame has, and where their samples lie.

A frame is a list of float32 planes in 8-bit levels: luma, then Cb and Cr if it has colour, then alpha if it has that.
"""

from dataclasses import dataclass

from vsr.observation.model import Axis

Size = tuple[int, int]
"""Height, width."""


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
        shares = (1.0,) if not self.chroma else (0.669, 0.623, 0.657) if self.rgb else (1.0, 1.0, 1.0)
        return tuple(sigma * share for share in shares) + (0.0,) * self.alpha

    @property
    def samplings(self) -> list[Sampling]:
        """One for each plane."""
        chroma = [self.chroma, self.chroma] if self.chroma else []
        return [FULL, *chroma] + [FULL] * self.alpha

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
