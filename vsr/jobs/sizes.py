"""The output's size and pixel shape."""

import math
from dataclasses import replace
from fractions import Fraction

from vsr.errors import OptionError
from vsr.geometry import MAX_SIDE, scaled_size
from vsr.media.stream import PictureFormat
from vsr.options import Options

_SAME_SHAPE = 0.01  # a change of shape that is taken for rounding
_SCREEN = 1080, 1920
# Reconstructing at x4 takes a fifth longer than at x3 with Lanczos for the rest, and gains 0.02 to 0.06 dB.
_USEFUL_SCALE, _NEARLY_USEFUL = 3, 3.3


def enlarged(form: PictureFormat, options: Options) -> PictureFormat:
    """The output's format."""
    return _for_tv(form, options) if options.purpose == "tv" else _as_asked(form, options)


def reconstructed(form: PictureFormat, options: Options) -> PictureFormat:
    """That of the reconstruction. Where vsr chose a very large scale itself, Lanczos does the last part of it."""
    whole = enlarged(form, options)
    is_ours = options.purpose == "tv" and "scale" in options.implied and options.size is None
    scales = form.layout(whole.size).scales
    if is_ours and min(scales) >= _USEFUL_SCALE and math.prod(scales) > _NEARLY_USEFUL**2:
        return replace(form, size=scaled_size(form.size, _USEFUL_SCALE))
    return whole


def _for_tv(form: PictureFormat, options: Options) -> PictureFormat:
    """Square pixels and even sides, unless --size gives both sides."""
    (height, width), asked = form.size, options.size or (None, None)
    if all(asked):
        return _as_asked(form, options)
    shown = Fraction(height), width * form.aspect
    if options.size:
        _as_asked(form, options)  # it refuses a size below the input's
        scale = next(new / old for new, old in zip(asked, shown, strict=True) if new)
    elif "scale" in options.implied:
        scale = min(room / side for room, side in zip(_SCREEN, sorted(shown), strict=True))
    else:
        scale = Fraction(options.scale)
    scale = max(scale, Fraction(1), 1 / form.aspect)
    height, width = (
        max(2 * round(side * scale / 2), old + old % 2) for side, old in zip(shown, form.size, strict=True)
    )
    return replace(form, size=(height, width), aspect=Fraction(1))


def _as_asked(form: PictureFormat, options: Options) -> PictureFormat:
    """A size of another shape changes the pixels' shape, so that the picture keeps its own."""
    if options.size is None:
        return replace(form, size=scaled_size(form.size, options.scale))
    sides = list(zip(options.size, form.size, strict=True))
    scale = next(Fraction(new, old) for new, old in sides if new)
    height, width = (new or _even(old * scale, old) for new, old in sides)
    if height < form.size[0] or width < form.size[1]:
        raise OptionError(
            f"the size {width}x{height} is below the input's {form.size[1]}x{form.size[0]}", hint="vsr only enlarges"
        )
    exact = form.aspect * Fraction(height * form.size[1], width * form.size[0])
    for usual in (form.aspect, Fraction(1)):
        if abs(math.log(exact / usual)) < _SAME_SHAPE:
            return replace(form, size=(height, width), aspect=usual)
    return replace(form, size=(height, width), aspect=exact if all(options.size) else form.aspect)


def _even(length: Fraction, least: int) -> int:
    """A whole length as it is, and any other at the nearest even number, which every codec takes."""
    if length.denominator == 1:
        return int(length)
    even = 2 * round(length / 2)
    return least if even < least <= length else even


def with_square_pixels(form: PictureFormat, options: Options) -> PictureFormat:
    """The output's format as a picture, whose viewer knows no other pixels. One side grows, unless --size gave it."""
    (height, width), (fixed_height, fixed_width) = form.size, options.size or (None, None)
    if form.aspect == 1 or (fixed_height and fixed_width):
        return form
    if fixed_height or (form.aspect > 1 and not fixed_width):
        width = max(round(width * form.aspect), 1)
    else:
        height = max(round(height / form.aspect), 1)
    return replace(form, size=(height, width), aspect=Fraction(1)) if max(height, width) <= MAX_SIDE else form
