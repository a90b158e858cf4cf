"""Measuring how far colour has bled and slipped.

Around an edge between two things, Cb and Cr are multiples of luma. So the answer is the blur and the delay that make
luma explain them best, over a few hundred edges. Lengths are in samples of colour_edges.py's grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.geometry import Sampling
from vsr.observation.blur import gaussian_response
from vsr.observation.camera import Bleed
from vsr.reconstruct.prepare.colour_edges import HALF, MOST_EDGES, Edges, coarse_step

Array = NDArray[Any]

# The blurs and the delays that are tried.
_BLURS, _DELAYS = np.array([0, 0.5, 0.7, 0.9, 1.15, 1.45, 1.8, 2.2, 2.7, 3.3, 4, 5]), np.linspace(-4, 4, 33)
_SMOOTHING = 0.6  # the sigma by which both luma and colour are freed of noise and aliasing
_ALONG, _BESIDE = 7, 3  # samples to each side of an edge that are compared: in the measured direction, and in the other
_REACH = HALF - _ALONG  # samples to each side of a kernel's middle
_LEAST_EDGES = 24
_FAINT_LUMA, _FAINT_COLOUR = 3.0, 0.5  # squared levels added to the slopes' power, so that faint edges count little
_UNEXPLAINED = 0.01  # the share of an edge's colour that even the right answer leaves unexplained
_SCENES_BLUR = 0.6  # by which a scene's own colour is softer than its luma, as a rule; it is taken off the result
_LEAST_BLUR, _LEAST_DELAY = 0.9, 0.2  # less is not undone
_OBVIOUS_BLUR, _LEAST_SPECTRAL_BLUR = 1.6, 0.7  # a blur below the first counts only if the spectrum shows the second

# Evidence is a t statistic over the edges. A real recorder mostly delays colour, so colour that leads needs more.
_LEAST_T, _LEAST_T_LEFT, _LEAST_T_UP = 3.0, 4.5, 6.0  # for blur or a delay; for colour that leads across; and upwards
_DELAY_PENALTIES = (3.0, 3.6), (1.1, 2.0)  # at these blurs, a delay is shrunk by t^4 / (t^4 + penalty^4)
_LEAD_PENALTIES = (1.6, 2.4), (3.5, 1.9)  # at these blurs, the penalties for colour that leads, as only a tape's does


@cache
def _kernels() -> Array:
    """For each blur and each delay, to be correlated with."""
    frequencies = np.fft.rfftfreq(8 * _REACH)
    blurs = gaussian_response(np.hypot(_BLURS, _SMOOTHING)[:, None, None], frequencies)
    taps = np.fft.irfft(blurs * np.exp(2j * np.pi * frequencies * (_DELAYS[:, None] - _REACH)))[..., : 2 * _REACH + 1]
    return np.asarray(taps / taps.sum(axis=2, keepdims=True), np.float32)


def _filter(kernel: Array, half: int) -> Array:
    """The matrix that gives so many samples to each side of an edge's middle."""
    return np.array([np.pad(kernel, (_ALONG + at, _ALONG - at)) for at in range(-half, half + 1)])


def _likeness(edges: Array, beside: Array) -> Array:
    """For each edge, blur and delay along the rows: how well luma explains colour. ``beside`` is the kernel down."""
    kernels, plain = _kernels().reshape(-1, 2 * _REACH + 1).T, _kernels()[0, len(_DELAYS) // 2]
    luma = _filter(beside, _BESIDE) @ edges[:, 0]
    colour = _filter(plain, _BESIDE) @ edges[:, 1:] @ _filter(plain, _ALONG).T
    taper = np.sqrt(np.hanning(2 * _ALONG + 1)[1:-1], dtype=np.float32)
    lagged = sliding_window_view(luma[..., 2:] - luma[..., :-2], len(plain), axis=-1) * taper[:, None]
    lagged = lagged.reshape(len(edges), -1, len(plain))
    wanted = ((colour[..., 2:] - colour[..., :-2]) * taper).reshape(len(edges), 2, -1)
    count = wanted.shape[2]
    luma_power = np.einsum("elk,lk->ek", lagged.swapaxes(1, 2) @ lagged @ kernels, kernels) + _FAINT_LUMA * count
    colour_power = np.square(wanted).sum(axis=(1, 2))[:, None] + _FAINT_COLOUR * count
    explained = np.square(wanted @ lagged @ kernels).sum(axis=1) / luma_power / colour_power
    likeness = -np.log(1 + _UNEXPLAINED - np.minimum(explained, 1))
    return np.reshape(likeness, (len(edges), len(_BLURS), len(_DELAYS)))


def _spectral_blur(edges: Array) -> float:
    """The sigma along the rows that colour's spectrum shows, if its edges are steps. Its finest band is noise."""
    slopes = np.diff(edges[:, 1:, HALF - 2 : HALF + 3, HALF - 8 : HALF + 9]) * np.hanning(18)[1:-1]
    power, frequencies = np.square(np.abs(np.fft.rfft(slopes))).sum(axis=(0, 1, 2)), np.fft.rfftfreq(16)
    power -= power[-1] * np.sin(np.pi * frequencies) ** 2
    coarse, fine = slice(1, 3), slice(4, 6)
    share = np.clip(power[fine].mean() / max(power[coarse].mean(), 1e-6), 1e-3, 1)
    return math.sqrt(-math.log(share) / (frequencies[fine].mean() ** 2 - frequencies[coarse].mean() ** 2)) / math.tau


def _t_statistic(gains: Array) -> float:
    return float(gains.mean() / (gains.std() + 1e-9) * math.sqrt(len(gains)))


def _peak(places: Array, values: Array) -> float:
    """Where the values are highest, interpolated by a parabola."""
    best = int(values.argmax())
    if not 0 < best < len(places) - 1:
        return float(places[best])
    before, own, after = values[best - 1 : best + 2]
    return float(np.interp(best + (after - before) / (2 * (2 * own - before - after)), range(len(places)), places))


@dataclass(frozen=True)
class _Fit:
    """Along one direction. ``delay_t`` is the evidence for the delay."""

    blur: float
    has_bled: bool
    delay: float
    delay_t: float

    @classmethod
    def of(cls, likeness: Array, spectral_blur: float, in_place: float) -> "_Fit":
        """``in_place`` is the delay that colour's siting gives."""
        totals, usual = likeness.sum(axis=0), np.abs(_DELAYS - in_place).argmin()
        row, column = np.unravel_index(totals.argmax(), totals.shape)
        best = likeness[:, row, column]
        sharp, unmoved = likeness[:, 0, totals[0].argmax()], likeness[:, totals[:, usual].argmax(), usual]
        blur, delay = _peak(_BLURS, totals[:, column]), _peak(_DELAYS, totals[row]) - in_place
        is_soft = blur > _OBVIOUS_BLUR or (blur > _LEAST_BLUR and spectral_blur > _LEAST_SPECTRAL_BLUR)
        return cls(blur, is_soft and _t_statistic(best - sharp) > _LEAST_T, delay, _t_statistic(best - unmoved))

    @property
    def has_slipped(self) -> bool:
        return abs(self.delay) > _LEAST_DELAY and self.delay_t > (_LEAST_T if self.delay > 0 else _LEAST_T_LEFT)


def _follows_luma(edges: Array, beside: Array, likeness: Array) -> bool:
    """Whether luma explains colour better than another place's luma would. Any smooth colour is like blurred luma."""
    mixed = np.concatenate([np.roll(edges[:, :1], len(edges) // 2, axis=0), edges[:, 1:]], axis=1)
    own, other = (each.reshape(len(edges), -1) for each in (likeness, _likeness(mixed, beside)))
    return _t_statistic(own[:, own.sum(axis=0).argmax()] - other[:, other.sum(axis=0).argmax()]) > _LEAST_T


def _strongest(pictures: Sequence[Edges]) -> list[Array]:
    """The pictures take turns. No place counts twice, or a still scene would pass for independent evidence."""
    chosen: Edges = {}
    for place, edge in filter(None, chain(*zip_longest(*(each.items() for each in pictures)))):
        chosen.setdefault(place, edge)
    return list(chosen.values())[:MOST_EDGES]


def measure_bleed(pictures: Sequence[Edges], chroma: Sampling) -> Bleed | None:
    """From the ``colour_edges`` of some pictures, or None if those are too few. In doubt, colour is in place."""
    edges, step = np.array(_strongest(pictures)), coarse_step(chroma)
    if len(edges) < _LEAST_EDGES:
        return None
    kernel, found, trials = _kernels()[0, len(_DELAYS) // 2], {}, {}
    # A slanting edge shows both directions at once, so each is measured with the other undone.
    for direction in (1, 0, 1):
        turned = edges if direction else edges.swapaxes(2, 3)
        likeness = _likeness(turned, kernel)
        trials[direction] = turned, kernel, likeness
        kernel = _kernels().reshape(-1, len(kernel))[likeness.sum(axis=0).argmax()]
        in_place = ((chroma.step[direction] - 1) / 2 - chroma.origin[direction]) / step[direction]
        found[direction] = _Fit.of(likeness, _spectral_blur(turned), in_place)
    # No recorder moves colour upwards. But light falls from above, and shade has less colour, which looks like that.
    if found[0].delay < 0 and found[0].delay_t < _LEAST_T_UP:
        found[0] = replace(found[0], delay=0.0)
    is_faulty = any(each.has_bled or each.has_slipped for each in found.values())
    if not is_faulty or not any(_follows_luma(*trial) for trial in trials.values()):
        return Bleed()

    def in_pixels(direction: int) -> tuple[float, float]:
        """One fault makes another likely, so then less evidence of a delay will do."""
        own = found[direction]
        blur = math.sqrt(own.blur**2 - _SCENES_BLUR**2) if own.has_bled else 0.0
        evidence = own.delay_t**4
        penalty = np.interp(own.blur, *(_DELAY_PENALTIES if own.delay > 0 else _LEAD_PENALTIES))
        delay = own.delay * evidence / (evidence + float(penalty) ** 4)
        return round(blur * step[direction], 1), round(delay * step[direction], 1) if abs(delay) > _LEAST_DELAY else 0.0

    blur, delay = zip(in_pixels(0), in_pixels(1), strict=True)
    return Bleed(blur, delay)
