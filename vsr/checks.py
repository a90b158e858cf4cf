"""Checks on the numbers in a preset. Kernels rely on these bounds, and check nothing themselves."""

import math
from numbers import Integral, Real
from typing import Any

from vsr.errors import OptionError


def check_whole(name: str, value: Any, low: int, high: float, owner: str = "the filter") -> None:
    """Refuse a setting that is not a whole number in the range."""
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise OptionError(f"{owner}'s {name} must be a whole number {_range(low, high)}, not {value!r}")


def check_number(name: str, value: Any, low: float, high: float, owner: str = "the filter") -> None:
    """Refuse a setting that is not a finite number in the range."""
    if not isinstance(value, Real) or not math.isfinite(value) or not low <= float(value) <= high:
        raise OptionError(f"{owner}'s {name} must be a number {_range(low, high)}, not {value!r}")


def _range(low: float, high: float) -> str:
    return f"from {low:g} up" if high == math.inf else f"from {low:g} to {high:g}"
