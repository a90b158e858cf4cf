"""Measuring how far colour has bled and slipped.

Around an edge between two things, Cb and Cr are multiples of luma. So the answer is the blur and the delay that make
luma explain them best, over a few hundred edges. Lengths here are in cells as those edges have them.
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
from vsr.reconstruct.prepare.colour_edges import HALF, MOST_EDGES, Edges, cell_of

Array = NDArray[Any]

_BLURS, _DELAYS = np.array([0, 0.5, 0.7, 0.9, 1.15, 1.45, 1.8, 2.2, 2.7, 3.3, 4, 5]), np.linspace(-4, 4, 33)
_SMOOTHING = 0.6  # the sigma by which both luma and colour are freed of noise and aliasing
_ALONG, _BESIDE = 7, 3  # to each side of an edge that are compared, along the direction and beside it
_REACH = HALF - _ALONG  # of a kernel
_LEAST_EDGES = 24
_FAINT_LUMA, _FAINT_COLOUR = 3.0, 0.5  # squared levels of slope that say nothing
_UNEXPLAINED = 0.01  # the share of an edge's colour that even the right answer leaves
_SCENES_BLUR, _LEAST_BLUR = 0.6, 0.9  # what the scene alone shows as a rule; and the least that is undone
_PLAIN_BLUR, _SHARP_COLOUR = 1.6, 0.7  # below the first, colour's own spectrum must show more than the second
_LEAST_DELAY = 0.2
_CERTAIN, _CERTAIN_OF_LEAD, _CERTAIN_OF_LIFT = 3.0, 4.5, 6.0  # standard errors
_DOUBT = 1.1  # standard errors at which half of a delay is believed
_DOUBTS_OF_LEAD = (1.6, 2.4), (3.5, 1.9)  # blurs, and the same for colour that is early, as hardly any but a tape's is


@cache
def _kernels() -> Array:
    """For each blur and each delay, to be correlated with."""
    frequencies = np.fft.rfftfreq(8 * _REACH)
    blurs = gaussian_response(np.hypot(_BLURS, _SMOOTHING)[:, None, None], frequencies)
    taps = np.fft.irfft(blurs * np.exp(2j * np.pi * frequencies * (_DELAYS[:, None] - _REACH)))[..., : 2 * _REACH + 1]
    return np.asarray(taps / taps.sum(axis=2, keepdims=True), np.float32)


def _filter(kernel: Array, half: int) -> Array:
    """The matrix that gives so many cells to each side of an edge's middle."""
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


def _own_blur(edges: Array) -> float:
    """The sigma along the rows that colour's spectrum shows, if its edges are steps. Its finest band is noise."""
    slopes = np.diff(edges[:, 1:, HALF - 2 : HALF + 3, HALF - 8 : HALF + 9]) * np.hanning(18)[1:-1]
    power, frequencies = np.square(np.abs(np.fft.rfft(slopes))).sum(axis=(0, 1, 2)), np.fft.rfftfreq(16)
    power -= power[-1] * np.sin(np.pi * frequencies) ** 2
    coarse, fine = slice(1, 3), slice(4, 6)
    share = np.clip(power[fine].mean() / max(power[coarse].mean(), 1e-6), 1e-3, 1)
    return math.sqrt(-math.log(share) / (frequencies[fine].mean() ** 2 - frequencies[coarse].mean() ** 2)) / math.tau


def _certainty(gains: Array) -> float:
    return float(gains.mean() / (gains.std() + 1e-9) * math.sqrt(len(gains)))


def _peak(places: Array, values: Array) -> float:
    """Between the places, by a parabola."""
    best = int(values.argmax())
    if not 0 < best < len(places) - 1:
        return float(places[best])
    before, own, after = values[best - 1 : best + 2]
    return float(np.interp(best + (after - before) / (2 * (2 * own - before - after)), range(len(places)), places))


@dataclass(frozen=True)
class _Found:
    """Along one direction. The certainty is in standard errors."""

    blur: float
    has_bled: bool
    delay: float
    delay_certainty: float

    @classmethod
    def of(cls, likeness: Array, own_blur: float, in_place: float) -> "_Found":
        """``in_place`` is the delay that colour's siting gives."""
        totals, usual = likeness.sum(axis=0), np.abs(_DELAYS - in_place).argmin()
        row, column = np.unravel_index(totals.argmax(), totals.shape)
        best = likeness[:, row, column]
        sharp, unmoved = likeness[:, 0, totals[0].argmax()], likeness[:, totals[:, usual].argmax(), usual]
        blur, delay = _peak(_BLURS, totals[:, column]), _peak(_DELAYS, totals[row]) - in_place
        is_soft = blur > _PLAIN_BLUR or (blur > _LEAST_BLUR and own_blur > _SHARP_COLOUR)
        return cls(blur, is_soft and _certainty(best - sharp) > _CERTAIN, delay, _certainty(best - unmoved))

    @property
    def has_slipped(self) -> bool:
        return abs(self.delay) > _LEAST_DELAY and self.delay_certainty > (
            _CERTAIN if self.delay > 0 else _CERTAIN_OF_LEAD
        )


def _follows_luma(edges: Array, beside: Array, likeness: Array) -> bool:
    """Whether luma explains colour better than another place's luma would. Any smooth colour is like blurred luma."""
    mixed = np.concatenate([np.roll(edges[:, :1], len(edges) // 2, axis=0), edges[:, 1:]], axis=1)
    own, other = (each.reshape(len(edges), -1) for each in (likeness, _likeness(mixed, beside)))
    return _certainty(own[:, own.sum(axis=0).argmax()] - other[:, other.sum(axis=0).argmax()]) > _CERTAIN


def _strongest(pictures: Sequence[Edges]) -> list[Array]:
    """The pictures take turns. No place counts twice, or a still scene would pass for many witnesses."""
    chosen: Edges = {}
    for place, edge in filter(None, chain(*zip_longest(*(each.items() for each in pictures)))):
        chosen.setdefault(place, edge)
    return list(chosen.values())[:MOST_EDGES]


def measure_bleed(pictures: Sequence[Edges], chroma: Sampling) -> Bleed | None:
    """From the ``colour_edges`` of some pictures, or None if those are too few. In doubt, colour is in place."""
    edges, cell = np.array(_strongest(pictures)), cell_of(chroma)
    if len(edges) < _LEAST_EDGES:
        return None
    kernel, found, trials = _kernels()[0, len(_DELAYS) // 2], {}, {}
    for way in (1, 0, 1):  # a slanting edge shows both directions at once, so each is measured with the other undone
        turned = edges if way else edges.swapaxes(2, 3)
        likeness = _likeness(turned, kernel)
        trials[way] = turned, kernel, likeness
        kernel = _kernels().reshape(-1, len(kernel))[likeness.sum(axis=0).argmax()]
        in_place = ((chroma.step[way] - 1) / 2 - chroma.origin[way]) / cell[way]
        found[way] = _Found.of(likeness, _own_blur(turned), in_place)
    # No tape lifts its colour. But light falls from above, so the shaded foot of a thing lacks its colour.
    if found[0].delay < 0 and found[0].delay_certainty < _CERTAIN_OF_LIFT:
        found[0] = replace(found[0], delay=0.0)
    is_faulty = any(each.has_bled or each.has_slipped for each in found.values())
    if not is_faulty or not any(_follows_luma(*trial) for trial in trials.values()):
        return Bleed()

    def in_pixels(way: int) -> tuple[float, float]:
        """One fault makes another likely, so then less evidence of a delay will do."""
        own = found[way]
        blur = math.sqrt(own.blur**2 - _SCENES_BLUR**2) if own.has_bled else 0.0
        belief = own.delay_certainty**4
        doubt = _DOUBT if own.delay > 0 else np.interp(own.blur, *_DOUBTS_OF_LEAD)
        delay = own.delay * belief / (belief + float(doubt) ** 4)
        return round(blur * cell[way], 1), round(delay * cell[way], 1) if abs(delay) > _LEAST_DELAY else 0.0

    blur, delay = zip(in_pixels(0), in_pixels(1), strict=True)
    return Bleed(blur, delay)
