"""From the timestamps that a file has to a clock that only runs forward."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.media.stream import fine_timescale

_GAP = 10  # seconds; in a format whose clock may jump, a longer pause of picture and sound is a jump
_BESIDE = 16  # video packets by which the sound of the same moment may lie earlier or later in a file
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


def known_to_pass(heard: Seconds, delays: Seconds) -> Seconds:
    """Time that is known to pass between each packet and the one before, whatever the clock says.

    ``heard`` is the length of the sound before each packet, and ``delays`` how long after its decoding it is shown.
    """
    places = np.arange(len(heard))
    sound = heard[np.minimum(places + _BESIDE, len(heard) - 1)] - heard[np.maximum(places - _BESIDE, 0)]
    return np.fmax(sound, np.roll(delays, 1))


def jump_offsets(times: Seconds, step: float, may_jump: bool, passing: Seconds) -> Seconds:
    """What to add to each decoding time so that the clock runs on where recordings were spliced.

    A pause in which time is ``known_to_pass`` is no splice, but a still.
    """
    known = np.flatnonzero(~np.isnan(times))
    moved = np.diff(times[known])
    if may_jump:
        jumps = (moved < -(_ASTRAY + 1) * step) | ((moved > _GAP) & (passing[known[1:]] < moved / 2))
    else:
        jumps = moved < -max(1.0, 20 * step)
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


def _rate(times: Seconds, declared: Fraction) -> Fraction:
    """The plainest rate that fits all frames, or else the usual one."""
    mean = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else declared
    whole, ntsc = Fraction(round(mean)), Fraction(round(mean * 1.001) * 1000, 1001)
    rates = [rate for rate in (declared, whole, ntsc, Fraction(mean).limit_denominator(1001)) if rate]
    if steady := [rate for rate in rates if _drift(times, rate) < _JITTER]:
        return steady[0]
    if regular := [rate for rate in rates if _drift(times, rate) * rate < 0.5]:  # as film on a DVD, by 3 and 2 fields
        return min(regular, key=lambda rate: round(_drift(times, rate) / _JITTER))
    step = typical_step(times, float(1 / declared))
    if abs(declared * step - 1) < 0.05:
        return declared
    return Fraction(1 / step).limit_denominator(1001) or declared


def rising(ticks: NDArray[Any]) -> NDArray[np.int64]:
    """Whole ticks, each later than the one before."""
    numbers = np.arange(len(ticks))
    return np.maximum.accumulate(np.rint(ticks).astype(np.int64) - numbers) + numbers


def is_steady(times: Seconds, rate: Fraction) -> bool:
    return _drift(times, rate) < _JITTER


def make_clock(times: Seconds, end: float | None, time_base: Fraction, declared: Fraction) -> Clock:
    """The clock of frames shown at rising ``times``. Without an ``end``, the last lasts as long as is usual."""
    rate = _rate(times, declared)
    if end is None or end <= times[-1] or (is_steady(times, rate) and abs(end - times[-1] - 1 / rate) < _JITTER):
        end = times[-1] + float(1 / rate)
    times, timescale = np.append(times, end), time_base.denominator
    if timescale == 1000 and rate.numerator <= 120000 and _drift(times, rate) < 0.00051:
        # A constant rate that Matroska or FLV rounded to milliseconds: the exact times round to the same.
        times, timescale = times[0] + np.arange(len(times)) / float(rate), math.lcm(1000, rate.numerator)
    timescale = fine_timescale(timescale)
    return Clock(rising(times * timescale), timescale, rate, is_steady(times, rate))
