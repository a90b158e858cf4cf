"""The step that undoes what the stages' model leaves of the camera, by one linear filter on luma."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vsr.compute.planes import Plane
from vsr.geometry import Layout
from vsr.observation.blur import BICUBIC_WIDTH, Blur
from vsr.observation.camera import Camera
from vsr.observation.equaliser import Equaliser
from vsr.reconstruct.prepare.correction import Response, correction, for_overlays
from vsr.reconstruct.prepare.overlays import Overlays, steepest_steps
from vsr.reconstruct.prepare.prefilter import softening
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sizes import plane_bytes

Equalise = Callable[[Plane], Plane]

_NEGLIGIBLE = 0.02  # the most by which a response may differ from 1 and be left out
_LEAST_RINGING = 0.45  # input pixels; undoing a narrower blur does no harm to an overlay
_PLANES_HELD = 6


class UndoCamera:
    """Takes out sharpening, wide blur and the prefilter's softening. It spares overlays and bars."""

    def reach(self, settings: Settings) -> int:
        return 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        return _PLANES_HELD * plane_bytes(layout.source) if settings.preset.traits.any_camera else 0

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        return partial(_undone, stream) if stream.settings.preset.traits.any_camera else lambda scene: scene


def _undone(stream: Stream, scene: Scene) -> Scene:
    camera, core = Camera(), BICUBIC_WIDTH
    if scene.undoes_camera and isinstance(scene.model, Blur):
        camera, core = scene.camera, scene.model.width
    equalise = _equaliser(correction(camera, core, softening(stream, scene), scene, stream.workers), stream)
    if max(camera.blur) > _LEAST_RINGING:
        overlays = Overlays(stream.layout.source, steepest_steps(camera), stream.workers)
        equalise = partial(_sparing, overlays, equalise, _equaliser(for_overlays(core), stream))
    pictures = (replace(one, planes=[equalise(one.planes[0]), *one.planes[1:]]) for one in scene.pictures)
    return replace(scene, pictures=pictures)


def _equaliser(response: Response, stream: Stream) -> Equalise:
    if np.abs(response - 1).max() <= _NEGLIGIBLE:
        return lambda luma: luma
    return Equaliser(response, stream.layout.source, stream.workers)


def _sparing(overlays: Overlays, scene_filter: Equalise, overlay_filter: Equalise, luma: Plane) -> Plane:
    """The scene is filtered without the overlays, so that their edges ring nowhere."""
    mask = overlays.mask(luma)
    if mask is None:
        return scene_filter(luma)
    result = scene_filter(overlays.removed(luma, mask))
    result += mask * (overlay_filter(luma) - result)
    return result
