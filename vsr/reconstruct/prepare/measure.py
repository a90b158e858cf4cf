"""Measuring the camera from the footage: by the estimator network, or by the fitted rule.

The rule is for the classic prior, and for footage with nothing to hide its edges, where it is by far the more exact.
Blurs and radii are Gaussian sigmas in input pixels, and a codec's error is in levels RMS.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.learned.estimator import CameraEstimate, conditions, estimate_camera, quantile
from vsr.observation.blur import BICUBIC_WIDTH
from vsr.observation.camera import RANGES, SMEAR_RATIO, Bleed, Camera
from vsr.picture import Picture, has_fields
from vsr.reconstruct.prepare.bleed import measure_bleed
from vsr.reconstruct.prepare.clues import as_inputs, edge_clues
from vsr.reconstruct.prepare.colour_edges import Edges, colour_edges
from vsr.reconstruct.prepare.compression import estimate_compression, typical_stated_error
from vsr.reconstruct.prepare.overlays import without_overlays
from vsr.reconstruct.prepare.rule import RULE
from vsr.reporting import Notice

Array = NDArray[Any]

_MOST_AT_ONCE = 4  # runs that are measured at once, which bounds the memory
_LEAST_SCALE = 1.2  # below it there is no room for finer detail, and the picture is left as sharp as it is
_LEAST_SHARPENING = 0.08  # a smaller amount counts as none
_LEAST_CHANGE = 0.015  # a blur that is nearer than this to bicubic's counts as bicubic
_SOFT = 0.45  # a wider blur is a soft camera's
_SMEAR = 0.65  # the least blur across that is taken for a tape's
_HIDING_ERROR = 2.0  # a codec's error from which the rule may miss a blur
_ESTIMATORS_EFFORT = 0.3  # the clues are only part of what it sees
_DEFOCUSED = 2.0  # times the blur of the sharper runs, from which a run says nothing of the camera's halos
_OUTLINES = 0.45  # the rule takes drawn outlines for up to so much sharpening, and the estimator does not
_RULES_WIDEST = 0.8  # the widest blur that the rule was fitted on


class _Choice(NamedTuple):
    """How a camera is taken from the estimator's quantiles."""

    blur: float
    radius: float
    """The quantiles that are taken."""
    sure_blur: tuple[float, float]
    """A blur beyond bicubic's is undone from none to all, as its 10% quantile rises between these."""
    widest: float
    """A wider blur is more likely a scene that is out of focus."""
    usual_sharpening: float
    middle: tuple[float, float]
    """The usual amount is taken, as far as it lies between these quantiles."""


# The estimator takes real texture for sharper than drawn texture, and sees only the near part of a tape's halos.
_LENS = _Choice(blur=0.7, radius=0.6, sure_blur=(0.3, 0.39), widest=1.35, usual_sharpening=0.55, middle=(0.35, 0.75))
_TAPE = _Choice(blur=0.52, radius=0.72, sure_blur=(0.38, 0.52), widest=2.6, usual_sharpening=1.0, middle=(0.35, 0.6))
_SURE_SHARPENING = (0.12, 0.24)  # halos are taken out from none to all, as their median rises between these
_MAKING_UP = (0.15, 0.55)  # a doubtful blur is undone from none to all, as the halos taken out rise between these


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
    focused = [camera for camera in found if max(camera.blur) < _DEFOCUSED * max(sharper)] or found
    sharpening = np.median([camera.sharpening for camera in focused], axis=0)
    radius = np.median([camera.radius for camera in focused])
    unsharp = [camera.doubtful or max(camera.blur) > _SOFT for camera in found]
    return _rounded(blur, sharpening, radius, may_be_soft=np.mean(unsharp) > 0.5)


def measure_run(
    pictures: Sequence[Picture], layout: Layout, learned: bool = False, workers: Workers | None = None
) -> Camera | None:
    """The camera that one scene's pictures show, or None if they have too few edges."""
    workers = workers or Workers(1)
    if max(layout.scales) < _LEAST_SCALE or not pictures:
        return None
    if not learned:
        return _by_rule(pictures, estimate_compression(pictures[:2], workers), workers)
    stated, lumas = typical_stated_error(pictures), [each.planes[0] for each in pictures[:: -(-len(pictures) // 2)]]
    clues = edge_clues([pictures[len(pictures) // 2]], workers, _ESTIMATORS_EFFORT)
    if clues is None:
        return None
    scenes, is_field = without_overlays(lumas) or lumas, has_fields(pictures)
    estimate = estimate_camera(scenes, {**conditions(is_field, stated), **as_inputs(clues)}, workers)
    blur = quantile(estimate.blur, 0.5)
    is_beyond_rule = blur.max() > _RULES_WIDEST or _is_smeared(*blur)
    is_compressed = stated or quantile(estimate.codec_error, 0.1) > _HIDING_ERROR
    if is_beyond_rule or is_compressed or estimate_compression(pictures[:2], workers):
        return _by_estimator(estimate)
    camera = _by_rule(pictures, 0.0, workers)
    if camera and max(camera.sharpening) < _OUTLINES and quantile(estimate.sharpening, 0.5).max() < _SURE_SHARPENING[0]:
        return replace(camera, sharpening=(0.0, 0.0))
    return camera


def _by_estimator(estimate: CameraEstimate) -> Camera:
    """Too wide a blur costs far more than too narrow a one, so a doubtful one is left in the picture."""
    blurs, amounts, (down, across) = estimate.blur, estimate.sharpening, quantile(estimate.blur, 0.5)
    is_tape = _is_smeared(down, across)
    if not is_tape:  # then the directions differ mostly through the scene
        blurs, amounts = (np.tile(each.mean(axis=0), (2, 1)) for each in (blurs, amounts))
    choice = _TAPE if is_tape else _LENS
    blur, radius = quantile(blurs, choice.blur), quantile(estimate.radius, choice.radius)
    sharpening = np.clip(choice.usual_sharpening, *(quantile(amounts, chance) for chance in choice.middle))
    sharpening *= np.interp(quantile(amounts, 0.5), _SURE_SHARPENING, (0, 1))
    # Halos make up for a blur. To take them out and leave it in would give a softer picture than was recorded.
    sure = np.maximum(
        np.interp(quantile(blurs, 0.1), choice.sure_blur, (0, 1)), np.interp(sharpening, _MAKING_UP, (0, 1))
    )
    undone = np.minimum(blur, BICUBIC_WIDTH + sure * (np.minimum(blur, choice.widest) - BICUBIC_WIDTH))
    return _rounded(undone, sharpening, radius, may_be_soft=blur.mean() > _SOFT)


def _by_rule(pictures: Sequence[Picture], compression: float, workers: Workers) -> Camera | None:
    clues = run_clues(pictures, compression, workers)
    if clues is None:
        return None
    blur, sharpening = RULE.decide(RULE.scores(clues), clues)
    if has_fields(pictures):  # a field's rows lie too far apart for the rule
        blur[0], sharpening[0] = min(blur[1], BICUBIC_WIDTH), 0
    return _rounded(blur, sharpening, 1.0, may_be_soft=np.expm1(clues[0, 0]) > _HIDING_ERROR)


def _is_smeared(down: float, across: float) -> bool:
    return across > max(_SMEAR, SMEAR_RATIO * down)


def run_clues(pictures: Sequence[Picture], compression: float, workers: Workers) -> Array | None:
    """For the rule: the compression, whose blocks and ringing pass for edges and halos, and then ``edge_clues``."""
    clues = edge_clues(pictures, workers)
    return None if clues is None else np.insert(clues, 0, np.log1p(compression), axis=1)


def camera_notice(camera: Camera) -> Notice:
    hint = f"--kernel {camera} repeats this, and --sharpness changes it"
    return Notice("camera", camera.describe(), hint, {"kernel": str(camera)})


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
    doubtful = bool(may_be_soft) and max(down, across) <= _SOFT
    radius = round(float(np.clip(radius, *RANGES["radius"])), 1) if rows or columns else 1.0
    return Camera((down, across), (rows, columns), radius, doubtful)
