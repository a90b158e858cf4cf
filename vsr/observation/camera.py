"""What a camera did to the picture: it blurred, sampled, and then sharpened."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vsr.errors import OptionError
from vsr.observation.blur import BICUBIC_WIDTH, Blur, gaussian_response
from vsr.observation.resampling import Kernel

Pair = tuple[float, float]
"""Down, across."""

SHARPNESS_STEP, SHARPNESS_RADIUS = 0.3, 0.8
"""A unit of ``--sharpness`` raises by e to that power what a Gaussian of so many input pixels would take away."""

SMEAR_RATIO = 1.5
"""A tape's blur across is at least so many times its blur down."""

RANGES = {
    "blur": (0.15, 4.0),
    "sharpening": (0.0, 4.0),
    "radius": (0.5, 6.0),
    "bleed": (0.0, 20.0),
    "delay": (-20.0, 20.0),
}
"""The parts of ``camera:...``, in their order."""
_USUAL = ("", "0", "1", "0", "0")
_BLUR_WORDS = ((0.31, "very sharp"), (0.46, "sharp"), (0.58, "a little soft"), (0.8, "soft"), (math.inf, "very soft"))
_SHARPENING_WORDS = ((0.15, ""), (0.6, "faint halos"), (math.inf, "halos"))


def sharpening_response(amounts: Any, radius: ArrayLike, down: ArrayLike, across: ArrayLike) -> NDArray[Any]:
    """The factor by which an unsharp mask raises a wave of these frequencies, in cycles a pixel.

    With equal amounts the mask is round, and with one of them 0 it works along one direction alone.
    """
    rows, columns = (1 - gaussian_response(radius, frequency) for frequency in (down, across))
    both = np.minimum(*amounts) * rows * columns
    return 1 + amounts[0] * rows + amounts[1] * columns - both


@dataclass(frozen=True)
class Bleed:
    """What befell colour beyond its sampling, in pixels of the input's luma. It is false if nothing did."""

    blur: Pair = (0.0, 0.0)
    """The sigmas of a Gaussian."""
    delay: Pair = (0.0, 0.0)
    """How far colour lies below luma, and to the right of it."""

    def __bool__(self) -> bool:
        return any(self.blur + self.delay)

    def describe(self) -> str:
        ways = zip(self.delay[::-1], (("right", "left"), ("down", "up")), strict=True)
        slipped = " and ".join(f"{abs(delay):g} {names[delay < 0]}" for delay, names in ways if delay)
        faults = ["bleeds past its edges"] * any(self.blur)
        faults += [f"has slipped ({slipped}, in pixels)"] * bool(slipped)
        return f"its colour {' and '.join(faults)}, which is undone"


@dataclass(frozen=True)
class Camera:
    """Lengths are in pixels of the input, so that one camera serves every scale. The default is bicubic shrinking."""

    blur: Pair = (BICUBIC_WIDTH, BICUBIC_WIDTH)
    """Widths, as ``Blur`` takes them."""
    sharpening: Pair = (0.0, 0.0)
    """Luma became ``x + sharpening * (x - blurred x)``."""
    radius: float = 1.0
    """The sigma of the Gaussian in that sharpening."""
    doubtful: bool = field(default=False, compare=False, repr=False)
    """Whether the blur is narrow only for want of evidence. It changes the description alone."""
    bleed: Bleed = Bleed()

    @classmethod
    def parse(cls, text: str) -> "Camera":
        """Read ``camera:BLUR[:SHARPENING[:RADIUS[:BLEED[:DELAY]]]]``. All but the radius may be ``ACROSSxDOWN``."""
        name, *parts = text.split(":")
        if name != "camera" or not 1 <= len(parts) <= len(RANGES):
            raise OptionError(
                f"kernel {text!r} must be camera:BLUR[:SHARPENING[:RADIUS[:BLEED[:DELAY]]]], as in camera:0.6x0.4:0.5"
            )
        parts += _USUAL[len(parts) :]
        blur, sharpening, radius, *bleed = (_pair(text, *named) for named in zip(RANGES, parts, strict=True))
        if radius[0] != radius[1]:
            raise OptionError(f"kernel {text!r} needs one radius for both directions, as in camera:0.6x0.4:0.5:1")
        return cls(blur, sharpening, radius[0], bleed=Bleed(*bleed))

    def __str__(self) -> str:
        pairs = self.blur, self.sharpening, (self.radius, self.radius), self.bleed.blur, self.bleed.delay
        parts = list(map(_text, pairs))
        while parts[-1] == _USUAL[len(parts) - 1]:
            parts.pop()
        return ":".join(["camera", *parts])

    def describe(self) -> str:
        """How the footage looks, and what is done about it, in plain words."""
        down, across = (_word(_BLUR_WORDS, width) for width in self.blur)
        found = f"the picture is {down}" if down == across else f"the picture is {across} across and {down} down"
        if self.doubtful:
            found = "vsr cannot tell how soft the picture is, and takes it as sharp"
        halos = _word(_SHARPENING_WORDS, max(self.sharpening))
        if halos:
            found = f"{found}, with {halos} from the camera's sharpening, which are taken out"
        return f"{found}; {self.bleed.describe()}" if self.bleed else found

    def along(self, direction: int) -> Blur:
        """The blur down (0) or across (1)."""
        return Blur(self.blur[direction])

    def sharpen(self, luma: NDArray[Any]) -> NDArray[np.float32]:
        """What this camera's sharpening makes of a plane, with its borders mirrored."""
        from scipy.fft import dctn, idctn

        plane = np.asarray(luma, np.float32)
        if not any(self.sharpening):
            return plane
        down, across = (np.arange(side) / (2 * side) for side in plane.shape)
        response = sharpening_response(self.sharpening, self.radius, down[:, None], across)
        return np.asarray(idctn(dctn(plane) * response), np.float32)


def parse_kernel(text: str) -> Kernel | Camera:
    """Read any ``--kernel`` value but ``auto``."""
    return Camera.parse(text) if str(text).startswith("camera") else Kernel.parse(text)


def _pair(text: str, name: str, part: str) -> Pair:
    try:
        numbers = [float(number) for number in part.split("x")]
    except ValueError:
        numbers = []
    least, most = RANGES[name]
    if len(numbers) not in (1, 2) or not all(least <= number <= most for number in numbers):
        raise OptionError(f"kernel {text!r} needs a {name} from {least:g} to {most:g}, as in camera:0.6x0.4:0.5:1")
    return numbers[-1], numbers[0]


def _text(pair: Pair) -> str:
    down, across = (np.format_float_positional(number, trim="-") for number in pair)
    return down if down == across else f"{across}x{down}"


def _word(words: tuple[tuple[float, str], ...], value: float) -> str:
    return next(word for limit, word in words if value < limit)
