"""Reading the values of options, from a Python value or its text."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal

from vsr.errors import OptionError

if TYPE_CHECKING:
    from vsr.geometry import Region

_NTSC = {"23.976": 24, "23.98": 24, "29.97": 30, "59.94": 60}
_YEARS = range(1800, 2100)
_MOST_GRAIN = 20  # levels
_CLOCK_PART = re.compile(r"\s*\+?[\d./]+([eE][-+]?\d{1,3})?\s*")


def parse_time(value: Any, name: str) -> Fraction:
    """Seconds, from a number or text such as ``90``, ``1:30`` or ``1:02:03.5``."""
    parts = str(value).split(":")
    wrong = OptionError(f"{name} must be seconds or [HH:]MM:SS, and not negative, not {value!r}")
    if len(parts) > 3 or not all(map(_CLOCK_PART.fullmatch, parts)):
        raise wrong
    seconds = Fraction(0)
    for part in parts:
        try:
            seconds = 60 * seconds + Fraction(part)
        except (ValueError, ZeroDivisionError):
            raise wrong from None
    if seconds > 1e12:
        raise wrong
    return seconds


def parse_duration(value: Any) -> Fraction:
    seconds = parse_time(value, "the duration")
    if not seconds:
        raise OptionError("the duration must be above 0")
    return seconds


def parse_rate(value: Any) -> Fraction:
    """Frames a second, from a number or text such as ``30000/1001``. 29.97 and its kin stand for the exact rates."""
    try:
        rate = Fraction(_NTSC[str(value)] * 1000, 1001) if str(value) in _NTSC else Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not Fraction(1, 1000) <= rate <= 1000:
        raise OptionError(f"fps must be a number or a ratio from 0.001 to 1000, not {value!r}")
    return rate.limit_denominator(1001)


def parse_size(value: Any) -> tuple[int | None, int | None]:
    """Height and width, either of which may be left out."""
    found = re.fullmatch(r"([1-9]\d{0,8})?[xX]([1-9]\d{0,8})?", str(value))
    if not found or not any(found.groups()):
        raise OptionError(f"the size must be like 1920x1080, x1080 or 1920x, not {value!r}")
    width, height = (int(side) if side else None for side in found.groups())
    return height, width


def parse_count(value: Any, name: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
        raise OptionError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)


def parse_switch(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise OptionError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def parse_grain(value: Any) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or not 0 <= float(value) <= _MOST_GRAIN:
        raise OptionError(f"the grain must be a number of levels from 0 to {_MOST_GRAIN}, not {value!r}")
    return float(value)


def parse_denoise(value: Any) -> Literal["auto"] | float:
    """``off`` is a level of 0."""
    from vsr.reconstruct.settings import parse_sigma

    if value == "auto":
        return "auto"
    return 0.0 if value == "off" else parse_sigma(value, "denoise, if not auto or off,")


def parse_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} must be {' or '.join(choices)}, not {value!r}")
    return value


def parse_title(value: Any) -> str:
    if not isinstance(value, str) or re.search("[\0\ud800-\udfff]", value):  # bytes that were not UTF-8
        raise OptionError(f"the title must be text, not {value!r}")
    return value


def parse_date(value: Any) -> str:
    """A year, a month or a day, as ISO 8601 writes it."""
    if found := re.fullmatch(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?", str(value), re.ASCII):
        with suppress(ValueError):
            if date(*(int(part or 1) for part in found.groups())).year in _YEARS:
                return str(value)
    raise OptionError(f"the date must be like 1994, 1994-12 or 1994-12-24, not {value!r}")


def parse_crop(value: Any) -> "Region | Literal['auto'] | None":
    from vsr.geometry import Region

    if value == "off":
        return None
    return "auto" if value == "auto" else Region.parse(str(value))


def parse_pairs(value: Any) -> dict[str, str]:
    if not value:
        return {}
    if not isinstance(value, Mapping):
        raise OptionError(f"the encoder's options must be a dictionary, not {value!r}")
    return {str(key): str(each) for key, each in value.items()}
