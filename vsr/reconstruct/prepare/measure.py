"""Measuring the camera from the footage."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.learned.gauge import Reading, at, gauge
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.camera import RANGES, Bleed, Camera
from vsr.picture import Picture
from vsr.reconstruct.prepare.bleed import measure_bleed
from vsr.reconstruct.prepare.borders import inside_borders
from vsr.reconstruct.prepare.clues import find_clues
from vsr.reconstruct.prepare.colour_edges import Edges, colour_edges
from vsr.reconstruct.prepare.compression import estimate_compression, typical_stated_error
from vsr.reconstruct.prepare.rule import RULE

Array = NDArray[Any]

_MOST_AT_ONCE = 4  # runs, which bounds the memory
_LEAST_SCALE = 1.2  # below it there is no room for finer detail, and the picture is left as sharp as it is
_LEAST_SHARPENING, _LEAST_CHANGE = 0.08, 0.015  # from bicubic; less is not worth the work
_LEAST_SIDE = 16  # pixels that the gauge can judge
_BLINDING_COMPRESSION = 2.0  # levels from which the gauge alone decides on the blur
_BLINDING_GAUGED = (0.9, 2.0)  # levels of a codec's error, of which the gauge is sure, over which it comes to do so
_CAUTION = 0.25  # its share in clean footage, where it may only narrow the blur
_BOLDNESS = (0.6, 0.75)  # quantiles of its blur; it reads real texture as sharper than drawn texture
_WIDEST_BOLD = 0.72  # input pixels beyond which the lower of them is taken, since an error there rings
_LEAST_SOFTNESS, _LEAST_CLEAN_SOFTNESS = 0.45, 0.41  # input pixels; a narrower blur is mostly the scene's own
_WIDE_HALOS = (1.5, 2.0)  # radii, in input pixels, over which the rule loses its half of the say on halos
_LEAST_SMEAR = 0.65  # input pixels of a tape's blur across
_OUT_OF_FOCUS, _SMEAR_RATIOS = (0.6, 0.72), (1.25, 1.9)  # blurs down, and how many times as wide that across must be
_TAPE_QUANTILES = (0.55, 0.5, 0.78)  # of its blur, sharpening and radius; the gauge sees only the near part of a halo
_SCENES_STRETCH = 0.1  # the logarithm by which a direction's blur may differ from the mean through the scene alone


def measure_camera(
    runs: Iterable[Sequence[Picture]], layout: Layout, learned: bool = False, threads: int | None = 1
) -> Camera:
    """One camera for a whole input, from runs of a few pictures each. With too little to go by, it is bicubic."""
    workers, found, edges, waiting = Workers(threads), [], [], filter(None, runs)

    def look(run: Sequence[Picture]) -> tuple[Camera | None, Edges]:
        camera = measure_run(run, layout, learned, workers)
        return camera, colour_edges(run[len(run) // 2], layout.chroma) if layout.chroma else {}

    while some := list(islice(waiting, min(workers.threads, _MOST_AT_ONCE))):
        for camera, own in workers.each(look, some):
            found += [camera] if camera else []
            edges.append(own)
    return replace(_agreed(found), bleed=(layout.chroma and measure_bleed(edges, layout.chroma)) or Bleed())


def _agreed(found: Sequence[Camera]) -> Camera:
    """The sharper runs decide on the blur, so that a shot that is out of focus stays so."""
    if not found:
        return Camera(doubtful=True)
    # A tape's wide blur and its halos make up for each other, so one must not come from other runs than the other.
    smeared = [_is_smeared(*camera.blur) for camera in found]
    is_tape = np.mean(smeared) > 0.5
    found = [camera for camera, own in zip(found, smeared, strict=True) if own == is_tape]
    sharpest, sharper = np.quantile([camera.blur for camera in found], (0.4, 0.4) if is_tape else (0.1, 0.25), axis=0)
    blur = np.minimum(sharper, np.maximum(sharpest, BICUBIC_WIDTH))  # softness needs nearly every run's word
    sharpening = np.median([camera.sharpening for camera in found], axis=0)
    radius = np.median([camera.radius for camera in found])
    unsharp = [camera.doubtful or max(camera.blur) > _LEAST_SOFTNESS for camera in found]
    return _rounded(blur, sharpening, radius, may_be_soft=np.mean(unsharp) > 0.5)


def measure_run(
    pictures: Sequence[Picture], layout: Layout, learned: bool = False, workers: Workers | None = None
) -> Camera | None:
    """The camera that one scene's pictures show, or None if they have too few edges."""
    if max(layout.scales) < _LEAST_SCALE or not pictures:
        return None
    clues = run_clues(pictures, workers)
    if clues is None:
        return None
    blur, sharpening = RULE.decide(RULE.scores(clues), clues)
    is_field, compression = any(picture.parity is not None for picture in pictures), float(np.expm1(clues[0, 0]))
    if is_field:  # a field's rows lie too far apart for the rule
        blur[0], sharpening[0] = min(blur[1], BICUBIC_WIDTH), 0
    if not learned:
        return _rounded(blur, sharpening, 1.0, may_be_soft=compression > _BLINDING_COMPRESSION)
    reading = _reading(pictures, is_field, workers or Workers(1))
    down, across = at(reading.blur, 0.5)
    if _is_smeared(down, across):
        if across > np.interp(down, _OUT_OF_FOCUS, _SMEAR_RATIOS) * down:
            return _tape(reading)
        # The gauge has seen no wider blur but a tape's, and so takes a picture that is out of focus for one.
        reading = replace(reading, blur=reading.blur[[0, 0]], sharpening=reading.sharpening[[0, 0]])
    return _with_reading(blur, sharpening, compression, reading)


def _reading(pictures: Sequence[Picture], is_field: bool, workers: Workers) -> Reading:
    wholes = [picture.planes[0] for picture in pictures]
    lumas = [luma for luma in map(_inside_bars, wholes) if min(luma.shape) >= _LEAST_SIDE] or wholes
    return gauge(lumas[:: -(-len(lumas) // 2)], is_field, typical_stated_error(pictures), workers)


def _with_reading(blur: Array, sharpening: Array, compression: float, reading: Reading) -> Camera:
    """The rule's answer is the better one for clean footage. The gauge sees through a codec, and knows wide halos."""
    gauged_error = float(np.interp(at(reading.codec_error, 0.1), _BLINDING_GAUGED, (0, 1)))
    blinding = min(max(compression / _BLINDING_COMPRESSION, gauged_error), 1)
    sober, bold = (at(reading.blur, quantile) for quantile in _BOLDNESS)
    gauged = np.log(np.clip(_WIDEST_BOLD, sober, bold))
    gauged -= np.clip(gauged - gauged.mean(), -_SCENES_STRETCH, _SCENES_STRETCH)
    share = np.where(gauged < np.log(blur), max(blinding, _CAUTION), blinding)
    mixed = blur ** (1 - share) * np.exp(gauged * share)
    radius = float(at(reading.radius, 0.5))
    halos = (at(reading.sharpening, 0.1) > _LEAST_SHARPENING) * max(blinding, np.interp(radius, _WIDE_HALOS, (0.5, 1)))
    return _rounded(
        np.where(
            mixed > np.interp(blinding, (0, 1), (_LEAST_CLEAN_SOFTNESS, _LEAST_SOFTNESS)),
            mixed,
            np.minimum(blur, BICUBIC_WIDTH),
        ),
        sharpening + halos * (at(reading.sharpening, 0.5) - sharpening),
        radius ** halos.max(),
        may_be_soft=bold.mean() > _LEAST_SOFTNESS,
    )


def _is_smeared(down: float, across: float) -> bool:
    return across > max(_LEAST_SMEAR, _SMEAR_RATIOS[0] * down)


def _tape(reading: Reading) -> Camera:
    """The rule knows no such blur, with or without a codec."""
    blur, sharpening, radius = map(at, (reading.blur, reading.sharpening, reading.radius), _TAPE_QUANTILES)
    sharpening[0] *= at(reading.sharpening[0], 0.1) > _LEAST_SHARPENING
    return _rounded(np.where(blur > _LEAST_SOFTNESS, blur, BICUBIC_WIDTH), sharpening, radius, may_be_soft=False)


def run_clues(pictures: Sequence[Picture], workers: Workers | None = None) -> Array | None:
    """For down and across: the compression, whose blocks and ringing pass for edges and halos, and ``find_clues``.

    Of fields only the recorded rows are read, and both are those across.
    """
    workers = workers or Workers(1)
    if any(picture.parity is not None for picture in pictures):
        fields = [_inside_bars(picture.planes[0][picture.parity or 0 :: 2]) for picture in pictures]
        down = across = find_clues(fields, row_step=2)
    else:
        lumas = [_inside_bars(picture.planes[0]) for picture in pictures]
        down, across = workers.each(find_clues, [[luma.T for luma in lumas], lumas])
    if down is None or across is None:
        return None
    compression = np.log1p(estimate_compression(pictures[:2], workers))
    return np.array([[compression, *down], [compression, *across]])


def notice(camera: Camera) -> str:
    """What was found, and how to repeat it."""
    return f"{camera.describe()} (--kernel {camera} repeats this, and --sharpness changes it)"


def _inside_bars(luma: Array) -> Array:
    return luma[inside_borders(luma)]


def _rounded(blur: Array, sharpening: Array, radius: Any, may_be_soft: Any) -> Camera:
    """To what a short text repeats exactly."""
    down, across = (
        BICUBIC_WIDTH if abs(width - BICUBIC_WIDTH) < _LEAST_CHANGE else round(float(width), 2)
        for width in np.clip(blur, *RANGES["blur"])
    )
    rows, columns = (
        0.0 if amount < _LEAST_SHARPENING else round(float(amount), 2)
        for amount in np.clip(sharpening, *RANGES["sharpening"])
    )
    doubtful = bool(may_be_soft) and max(down, across) <= _LEAST_SOFTNESS
    radius = round(float(np.clip(radius, *RANGES["radius"])), 1) if rows or columns else 1.0
    return Camera((down, across), (rows, columns), radius, doubtful)
