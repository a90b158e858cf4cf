"""The step that settles each scene's camera, and with it the stages' model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from vsr.geometry import FULL, Layout
from vsr.observation.blur import GAUSSIAN_WIDTH, Blur, nearest_width
from vsr.observation.camera import Bleed, Camera
from vsr.observation.resampling import Kernel
from vsr.reconstruct.prepare.bleed import measure_bleed
from vsr.reconstruct.prepare.colour_edges import colour_edges
from vsr.reconstruct.prepare.correction import limit_blur, scene_power
from vsr.reconstruct.prepare.measure import camera_notice, measure_run
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings

_WIDEST_MODEL = 0.65  # input pixels; the stages cannot invert a wider blur
_CONTRADICTION = 0.15  # input pixels by which a later scene must be sharper, to show that the first was out of focus


class IdentifyCamera:
    """It measures the camera if nobody has. The stages get a compact, round part of its blur as their model."""

    def reach(self, settings: Settings) -> int:
        return 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        return 0

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        return _Identifier(stream) if stream.settings.preset.traits.any_camera else lambda scene: scene


class _Identifier:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._measured: Camera | None = None
        self._bleed: Bleed | None = None

    def __call__(self, scene: Scene) -> Scene:
        camera = self._camera(scene)
        if camera is None:
            return replace(scene, camera=self._nearest_camera)
        if max(camera.blur) > GAUSSIAN_WIDTH:
            camera = limit_blur(camera, scene_power(scene, camera, self._stream.workers), scene.damage)
        return replace(scene, model=Blur(min(*camera.blur, _WIDEST_MODEL)), camera=camera, undoes_camera=True)

    @cached_property
    def _nearest_camera(self) -> Camera:
        """To the preset's own model, with which every scene starts."""
        model, layout = self._stream.settings.preset.model, self._stream.layout
        down, across = (nearest_width(model.shrink(axis), axis.scale) for axis in layout.axes(FULL, layout.target))
        return Camera((down, across))

    def _camera(self, scene: Scene) -> Camera | None:
        """None leaves the scene's model as it is."""
        given = self._stream.settings.camera
        if given == "auto":
            return self._measure(scene)
        if given is None and isinstance(scene.model, Kernel):
            down, across = (scene.model.sigma / scale for scale in self._stream.layout.scales)
            if max(down, across) > GAUSSIAN_WIDTH:  # so wide a Gaussian needs the limits of the correction
                return Camera((down, across))
        return given

    def _measure(self, scene: Scene) -> Camera:
        """The first scene with edges enough decides, so that the look does not change from scene to scene."""
        stream, known, chroma, is_new = self._stream, self._measured, self._stream.layout.chroma, False
        if not known or min(known.blur) >= Blur().width + _CONTRADICTION:
            found = measure_run(scene.opening, stream.layout, stream.settings.is_learned, stream.workers)
            if found and (not known or min(found.blur) < min(known.blur) - _CONTRADICTION):
                self._measured, is_new = found, True
        if chroma and self._bleed is None:
            self._bleed = measure_bleed([colour_edges(picture, chroma) for picture in scene.opening[::2]], chroma)
            is_new |= bool(self._bleed)
        camera = replace(self._measured or Camera(doubtful=True), bleed=self._bleed or Bleed())
        if is_new:
            stream.report(camera_notice(camera))
        return camera
