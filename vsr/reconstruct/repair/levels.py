"""Levels: one black, one white and one cast for a whole input. So nothing pumps, and a fade or a night stays dark."""

from collections.abc import Sequence

import numpy as np

from vsr.compute.planes import Plane
from vsr.geometry import Layout
from vsr.picture import Picture
from vsr.reconstruct.prepare.borders import inside_borders
from vsr.reconstruct.repair.reel import Array
from vsr.reconstruct.repair_settings import Signal, Tone

# Levels are shares of the range from black to white, unless they are colour's.
_TAILS = 0.005  # of a picture's pixels that may lie beyond its black, and beyond its white
_EXTREMES = 0.1  # of the pictures that may have a darker black than the input's, and a brighter white
_HEADROOM = 0.025  # kept at each end for those, which are squeezed and never clipped
_MOST_LIFT, _MOST_GAIN = 0.16, 1.5
_NIGHT = (0.14, 0.28)  # the median level of the brighter pictures, between which brightening goes from none to all
_SHADOWS = 0.3  # below it a cast is taken off less and less, so that black is not tinted
_CAST_SHARE, _MOST_CAST = 0.85, 12.0  # of a cast that is taken off, and the levels of Cb or Cr that this may be
_MARGIN = 0.06  # of each side, which may hold a film's ragged frame
_MOST = (0.3, 0.7)  # the quantiles between which most values lie
_BRIGHT = 0.96  # the share of a picture that is darker than its highlights
_SAMPLES = 128  # along a picture's shorter side, at the least


def picture_tone(picture: Picture, layout: Layout) -> Array | None:
    """Its black, median and white, and the Cb and Cr of its middle tones and its highlights. None if it is flat."""
    step = max(min(layout.source) // _SAMPLES, 1)
    inside = (np.arange(each.start, each.stop, step) for each in inside_borders(picture.planes[0]))
    rows, columns = (each[int(_MARGIN * len(each)) : len(each) - int(_MARGIN * len(each))] for each in inside)
    if not (len(rows) and len(columns)):
        return None
    luma = picture.planes[0][np.ix_(rows, columns)].astype(np.float32)
    black, dark, median, bright, white = np.quantile(luma, (_TAILS, 0.25, 0.5, _BRIGHT, 1 - _TAILS))
    if not layout.chroma:
        return np.array([black, median, white, 0, 0, 0, 0])
    places = np.ix_(rows // layout.chroma.step[0], columns // layout.chroma.step[1])
    parts = (luma >= dark) & (luma <= bright), luma >= bright
    casts = [_shared(np.quantile(plane[places][part], _MOST) - 128) for part in parts for plane in picture.planes[1:3]]
    return np.array([black, median, white, *casts])


def _shared(values: Array) -> Array:
    """Along the first axis, what all have in common: the least in size if their signs agree, and else 0."""
    return np.clip(0, values.min(axis=0), values.max(axis=0))


def one_tone(found: Sequence[Array | None], signal: Signal) -> Tone:
    """From ``picture_tone`` of pictures from all over an input."""
    if not (tones := [each for each in found if each is not None]):
        return Tone(signal.black, signal.white)
    blacks, medians, whites = (np.array(tones)[:, :3].T - signal.black) / signal.span
    darkest = np.clip(np.quantile(blacks, _EXTREMES) - _HEADROOM, 0, _MOST_LIFT)
    brightest = np.clip(np.quantile(whites, 1 - _EXTREMES) + _HEADROOM, darkest + 1 / _MOST_GAIN, 1)
    brightest = np.interp(np.quantile(medians, 0.75) - darkest, _NIGHT, (1, brightest))
    # A cast is what most pictures share, in middle tones and highlights alike. A lawn or a blue sky is none.
    casts = _shared(np.quantile(np.array(tones)[:, 3:], _MOST, axis=0)).reshape(2, 2)
    casts = np.clip(casts, *np.sort([np.zeros(2), 2 * _shared(casts)], axis=0))
    ends = signal.black + signal.span * np.array([darkest, brightest])
    taken_off = np.clip(_CAST_SHARE * casts.ravel(), -_MOST_CAST, _MOST_CAST)
    return Tone(*(round(float(each), 1) for each in (*ends, *taken_off)))


def set_levels(planes: Sequence[Plane], tone: Tone, layout: Layout, signal: Signal) -> None:
    """In place. Between black and white the curve is straight, but for a toe and a shoulder that keep the extremes."""
    luma, gain, room = planes[0], signal.span / (tone.brightest - tone.darkest), _HEADROOM * signal.span
    if layout.chroma:
        share = (luma[:: layout.chroma.step[0], :: layout.chroma.step[1]] - tone.darkest) * (gain / signal.span)
        lower, upper = np.clip(share / _SHADOWS, 0, 1), np.clip(2 * share - 1, 0, 1)
        for plane, middle, bright in zip(planes[1:3], tone[2:4], tone[4:], strict=True):
            plane[...] = (plane - (128 + middle * lower + (bright - middle) * upper)) * gain + 128
    toe = (luma - signal.black) * (room / (tone.darkest + room / gain - signal.black)) + signal.black
    shoulder = (luma - signal.white) * (room / (signal.white - tone.brightest + room / gain)) + signal.white
    luma -= tone.darkest
    luma *= gain
    luma += signal.black
    np.maximum(luma, np.minimum(toe, signal.black + room), out=luma)
    np.minimum(luma, np.maximum(shoulder, signal.white - room), out=luma)
