"""Checks on the numbers in a preset."""

from numbers import Integral
from typing import Any

from vsr.errors import OptionError


def check_whole(name: str, value: Any, low: int, high: float) -> None:
    """Refuse a setting that is not a whole number in the range. Kernels rely on these bounds."""
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise OptionError(f"the filter's {name} must be a whole number from {low} to {high}, not {value!r}")
