"""The step that takes noise out of the input. Importing this does not import Numba."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from vsr.geometry import Layout
from vsr.picture import Picture, Planes
from vsr.reconstruct.prepare import denoise
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sizes import frame_bytes

_TUNED_SHARE = 0.8  # of the noise's sigma; the stages average frames too, and finish the job with less blur


class Prefilter:
    """V-BM3D, or the bm3d package, on scenes that have noise."""

    def reach(self, settings: Settings) -> int:
        return denoise.RADIUS if settings.denoise not in ("auto", 0) else 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        if not settings.estimates_damage and settings.denoise in ("auto", 0):
            return 0
        return frame_bytes(layout, layout.source) * min(4 * frames + denoise.STILL_BYTES / 4, denoise.PLANES_HELD)

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        return partial(_prefiltered, stream)


def _prefiltered(stream: Stream, scene: Scene) -> Scene:
    if not any(scene.damage.noise):
        return scene
    share = _TUNED_SHARE if stream.settings.preset.tuned else 1
    sigmas = [sigma * share for sigma in scene.damage.noise]
    pictures, waiting = scene.pictures, deque[Picture]()

    def planes() -> Iterator[Planes]:
        for picture in pictures:
            waiting.append(replace(picture, planes=()))
            yield picture.planes

    results = denoise.denoise_planes(planes(), sigmas, stream.workers, stream.settings.denoiser)
    return replace(scene, pictures=(replace(waiting.popleft(), planes=result) for result in results))
