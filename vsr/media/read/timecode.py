"""SMPTE timecodes: HH:MM:SS:FF, or HH:MM:SS;FF for the count that skips numbers to keep time at 29.97."""

import re
from fractions import Fraction

_TIMECODE = re.compile(r"(\d{1,3}):(\d\d):(\d\d)([:;.])(\d{2,3})")


def timecode_at(first: str, rate: Fraction, seconds: Fraction, new_rate: Fraction) -> str | None:
    """The timecode so many seconds after ``first``, in frames of ``new_rate``. None if that rate cannot count it."""
    found, nominal, factor = _TIMECODE.fullmatch(first.strip()), round(rate), new_rate / rate
    if not found or factor.denominator != 1:
        return None
    hour, minute, second, frame = map(int, found.group(1, 2, 3, 5))
    drops = found[4] != ":"
    if frame >= nominal or (drops and nominal % 30):
        return None
    skipped = nominal // 15 * drops  # numbers, at the start of each minute but every tenth
    minutes = 60 * hour + minute
    count = (60 * minutes + second) * nominal + frame - skipped * (minutes - minutes // 10)
    count = count * int(factor) + round(seconds * new_rate)
    nominal, skipped = nominal * int(factor), skipped * int(factor)
    tens, rest = divmod(count, 600 * nominal - 9 * skipped)
    count += skipped * (9 * tens + max(rest - skipped, 0) // (60 * nominal - skipped))
    whole, frame = divmod(count, nominal)
    return f"{whole // 3600 % 24:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}{';' if drops else ':'}{frame:02d}"
