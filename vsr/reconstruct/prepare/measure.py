"""Measuring the camera from the footage: by the fitted rule, and with the learned prior also by the estimator network.

Blurs and radii are Gaussian sigmas in input pixels, and a codec's error is in levels RMS.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.learned.estimator import CameraEstimate, estimate_camera, quantile
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.camera import RANGES, Bleed, Camera
from vsr.picture import Picture
from vsr.reconstruct.prepare.bleed import measure_bleed
from vsr.reconstruct.prepare.borders import inside_borders
from vsr.reconstruct.prepare.clues import find_clues
from vsr.reconstruct.prepare.colour_edges import Edges, colour_edges
from vsr.reconstruct.prepare.compression import estimate_compression, typical_stated_error
from vsr.reconstruct.prepare.rule import RULE
from vsr.reporting import Notice

Array = NDArray[Any]

_MOST_AT_ONCE = 4  # runs that are measured at once, which bounds the memory
_LEAST_SCALE = 1.2  # below it there is no room for finer detail, and the picture is left as sharp as it is
_LEAST_SHARPENING = 0.08  # a smaller amount counts as none
_LEAST_CHANGE = 0.015  # a blur that is nearer than this to bicubic's counts as bicubic
_LEAST_SIDE = 16  # pixels of a picture that the estimator can judge
_LEAST_SOFTNESS, _LEAST_CLEAN_SOFTNESS = 0.45, 0.41  # a narrower blur is mostly the scene's own, and is not undone

# The estimator's weight against the rule's rises from 0 to 1 with the codec's error, by either of two measures of it.
_FULL_WEIGHT_ERROR = 2.0  # the error in the quantiser or the blocks at which the weight is 1
_WEIGHT_BY_ESTIMATED_ERROR = (0.9, 2.0)  # the estimator's own 10% quantile of the error, at weights of 0 and 1
_CLEAN_ESTIMATOR_WEIGHT = 0.25  # its least weight where its blur is narrower than the rule's
_WIDE_HALOS = (1.5, 2.0)  # radii over which its weight for the sharpening rises from 0.5 to 1

# The estimator takes real texture for sharper than drawn texture, so its blur is read above the median.
_BLUR_QUANTILES = (0.6, 0.75)
_WIDE_BLUR = 0.72  # the lower quantile is taken beyond this blur, since too wide a one rings; the upper one below it
_SCENES_STRETCH = 0.1  # by so much, as a logarithm, a direction's blur may differ from the mean through the scene alone

# A tape's blur is far wider across than down.
_LEAST_SMEAR = 0.65  # the least blur across
_OUT_OF_FOCUS, _SMEAR_RATIOS = (0.6, 0.72), (1.25, 1.9)  # at these blurs down, the least ratios of across to down
_TAPE_QUANTILES = (0.55, 0.5, 0.78)  # for blur, sharpening and radius; the estimator sees only the near part of a halo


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
    return replace(_combined(found), bleed=(layout.chroma and measure_bleed(edges, layout.chroma)) or Bleed())


def _combined(found: Sequence[Camera]) -> Camera:
    """The sharper runs decide on the blur, so that a shot that is out of focus stays so."""
    if not found:
        return Camera(doubtful=True)
    # A tape's wide blur and its halos make up for each other, so one must not come from other runs than the other.
    smeared = [_is_smeared(*camera.blur) for camera in found]
    is_tape = np.mean(smeared) > 0.5
    found = [camera for camera, own in zip(found, smeared, strict=True) if own == is_tape]
    sharpest, sharper = np.quantile([camera.blur for camera in found], (0.4, 0.4) if is_tape else (0.1, 0.25), axis=0)
    blur = np.minimum(sharper, np.maximum(sharpest, BICUBIC_WIDTH))  # soft only if nearly every run is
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
        return _rounded(blur, sharpening, 1.0, may_be_soft=compression > _FULL_WEIGHT_ERROR)
    estimate = _estimate(pictures, is_field, workers or Workers(1))
    down, across = quantile(estimate.blur, 0.5)
    if _is_smeared(down, across):
        if across > np.interp(down, _OUT_OF_FOCUS, _SMEAR_RATIOS) * down:
            return _tape(estimate)
        # The only wide blurs in training are tapes', so the estimator takes a picture that is out of focus for a tape.
        estimate = replace(estimate, blur=estimate.blur[[0, 0]], sharpening=estimate.sharpening[[0, 0]])
    return _blended(blur, sharpening, compression, estimate)


def _estimate(pictures: Sequence[Picture], is_field: bool, workers: Workers) -> CameraEstimate:
    wholes = [picture.planes[0] for picture in pictures]
    lumas = [luma for luma in map(_inside_bars, wholes) if min(luma.shape) >= _LEAST_SIDE] or wholes
    return estimate_camera(lumas[:: -(-len(lumas) // 2)], is_field, typical_stated_error(pictures), workers)


def _blended(blur: Array, sharpening: Array, compression: float, estimate: CameraEstimate) -> Camera:
    """The rule's blur and sharpening are better for clean footage; the estimator's under a codec, or for wide halos."""
    by_estimated_error = float(np.interp(quantile(estimate.codec_error, 0.1), _WEIGHT_BY_ESTIMATED_ERROR, (0, 1)))
    weight = min(max(compression / _FULL_WEIGHT_ERROR, by_estimated_error), 1)
    lower, upper = (quantile(estimate.blur, chance) for chance in _BLUR_QUANTILES)
    log_blur = np.log(np.clip(_WIDE_BLUR, lower, upper))
    log_blur -= np.clip(log_blur - log_blur.mean(), -_SCENES_STRETCH, _SCENES_STRETCH)
    blur_weight = np.where(log_blur < np.log(blur), max(weight, _CLEAN_ESTIMATOR_WEIGHT), weight)
    blended = blur ** (1 - blur_weight) * np.exp(log_blur * blur_weight)
    is_soft = blended > np.interp(weight, (0, 1), (_LEAST_CLEAN_SOFTNESS, _LEAST_SOFTNESS))
    radius, has_halos = float(quantile(estimate.radius, 0.5)), quantile(estimate.sharpening, 0.1) > _LEAST_SHARPENING
    halo_weight = has_halos * max(weight, np.interp(radius, _WIDE_HALOS, (0.5, 1)))
    return _rounded(
        np.where(is_soft, blended, np.minimum(blur, BICUBIC_WIDTH)),
        sharpening + halo_weight * (quantile(estimate.sharpening, 0.5) - sharpening),
        radius ** halo_weight.max(),
        may_be_soft=upper.mean() > _LEAST_SOFTNESS,
    )


def _is_smeared(down: float, across: float) -> bool:
    return across > max(_LEAST_SMEAR, _SMEAR_RATIOS[0] * down)


def _tape(estimate: CameraEstimate) -> Camera:
    """The estimator decides alone, since the rule was fitted on no such blur."""
    blur, sharpening, radius = map(quantile, (estimate.blur, estimate.sharpening, estimate.radius), _TAPE_QUANTILES)
    sharpening[0] *= quantile(estimate.sharpening[0], 0.1) > _LEAST_SHARPENING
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


def camera_notice(camera: Camera) -> Notice:
    hint = f"--kernel {camera} repeats this, and --sharpness changes it"
    return Notice("camera", camera.describe(), hint, {"kernel": str(camera)})


def _inside_bars(luma: Array) -> Array:
    return luma[inside_borders(luma)]


def _rounded(blur: Array, sharpening: Array, radius: Any, may_be_soft: Any) -> Camera:
    """Rounded as ``--kernel camera:...`` writes it, so that the printed text gives the same result."""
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
