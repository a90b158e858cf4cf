"""From the timestamps that a file has to a clock that only runs forward."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.media.stream import fine_timescale

_GAP = 10  # seconds; in a format whose clock may jump, a longer pause is a jump
_ASTRAY = 3.5  # frames; how far an MPEG demuxer may misplace a timestamp when many frames share a packet
_JITTER = 0.0015  # seconds; what rounding to milliseconds does to a constant rate

Seconds = NDArray[np.floating[Any]]
"""NaN stands for a missing timestamp."""


@dataclass(frozen=True, eq=False)
class Clock:
    """When each frame is shown."""

    ticks: NDArray[np.int64]
    """Strictly rising: one for each frame, and the end of the last."""
    timescale: int
    """Ticks a second."""
    rate: Fraction
    steady: bool
    """Whether all frames last 1 / rate."""

    def time(self, number: int) -> Fraction:
        return Fraction(int(self.ticks[number]), self.timescale)


def typical_step(times: Seconds, default: float) -> float:
    """The median distance between frames."""
    steps = np.diff(np.sort(times[~np.isnan(times)]))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else default


def jump_offsets(times: Seconds, step: float, may_jump: bool) -> Seconds:
    """What to add to each decoding time so that the clock runs on where recordings were spliced."""
    known = np.flatnonzero(~np.isnan(times))
    moved = np.diff(times[known])
    jumps = (moved < -(_ASTRAY + 1) * step) | (moved > _GAP) if may_jump else moved < -max(1.0, 20 * step)
    changes = np.zeros(len(times))
    changes[known[1:][jumps]] = (np.diff(known) * step - moved)[jumps]
    return np.cumsum(changes)


def fill_in(times: Seconds, step: float) -> Seconds:
    """Rising times for frames in display order. Those with none, or a repeated one, are spread between the others."""
    known = np.flatnonzero(~np.isnan(times))
    if not len(known):
        return np.arange(len(times)) * step
    values, firsts = np.unique(np.sort(times[known]), return_index=True)
    known, numbers = known[firsts], np.arange(len(times))
    return np.interp(numbers, known, values) + (numbers - numbers.clip(known[0], known[-1])) * step


def straightened(times: Seconds, step: float) -> Seconds:
    """Evenly spaced times, if most of ``times`` are so and the rest are only astray."""
    steps = np.arange(len(times)) * step
    even = steps + np.median(times - steps)
    errors = np.abs(times - even)
    return even if np.median(errors) < _JITTER and errors.max() < _ASTRAY * step else times


def _drift(times: Seconds, rate: Fraction) -> float:
    return float(np.abs(times - times[0] - np.arange(len(times)) / float(rate)).max())


def make_clock(times: Seconds, end: float | None, time_base: Fraction, declared: Fraction) -> Clock:
    """The clock of frames shown at rising ``times``. Without an ``end``, the last lasts as long as is usual."""
    step = typical_step(times, float(1 / declared))
    mean = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else declared
    rates = [declared, Fraction(round(mean)), Fraction(round(mean * 1.001) * 1000, 1001)]
    rates = [rate for rate in (*rates, Fraction(mean).limit_denominator(1001)) if rate]
    steady = [rate for rate in rates if _drift(times, rate) < _JITTER]
    regular = [rate for rate in rates if _drift(times, rate) * rate < 0.5]  # as film is on a DVD, by 3 and 2 fields
    usual = declared if abs(declared * step - 1) < 0.05 else Fraction(1 / step).limit_denominator(1001)
    regular.sort(key=lambda rate: round(_drift(times, rate) / _JITTER))
    rate = [*steady, *regular, usual or declared][0]
    if end is None or end <= times[-1] or (steady and abs(end - times[-1] - 1 / rate) < _JITTER):
        end = times[-1] + float(1 / rate)
    times, timescale = np.append(times, end), time_base.denominator
    if timescale == 1000 and rate.numerator <= 120000 and _drift(times, rate) < 0.00051:
        # A constant rate that Matroska or FLV rounded to milliseconds: the exact times round to the same.
        times, timescale = times[0] + np.arange(len(times)) / float(rate), math.lcm(1000, rate.numerator)
    timescale, numbers = fine_timescale(timescale), np.arange(len(times))
    ticks = np.maximum.accumulate(np.rint(times * timescale).astype(np.int64) - numbers) + numbers
    return Clock(ticks, timescale, rate, _drift(times, rate) < _JITTER)
