"""The step that takes noise and blocks out of the input."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from vsr.geometry import Layout
from vsr.picture import Picture
from vsr.reconstruct.plan import mean_scale, wear_of
from vsr.reconstruct.prepare import denoise
from vsr.reconstruct.prepare.compression import stated_error, typical_stated_error
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sizes import frame_bytes

# The shares of a codec's error that are filtered as noise, in luma and in chroma. The rest is detail that is gone.
_CODEC_SHARE, _CHROMA_SHARE = 0.45, 0.28
_SOFTENING = 0.25  # the most units of sharpness that filtering costs
_FULL_SOFTENING = 3.0  # levels of codec error from which it costs that much
_FAINT_NOISE, _FAINT_COLOUR_NOISE = 3.5, 1.5  # levels below which a stage can take the prefilter's place
_FOLLOWING = 0.15  # the share of a change in the quantiser by which the filter's strength moves in each picture


class Prefilter:
    """V-BM3D, or the bm3d package, on scenes that have noise or compression damage."""

    def reach(self, settings: Settings) -> int:
        return denoise.RADIUS if settings.denoise not in ("auto", 0) else 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        if not settings.estimates_damage and settings.denoise in ("auto", 0):
            return 0
        noise = math.inf if settings.denoise == "auto" else layout.noise(settings.denoise)[0]
        light = frames > 1 and _is_light(settings, noise)
        held = denoise.LIGHT_PLANES_HELD if light else denoise.PLANES_HELD
        return frame_bytes(layout, layout.source) * min(4 * frames + denoise.STILL_BYTES / 4, held)

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        return partial(_prefiltered, stream)


def softening(stream: Stream, scene: Scene) -> float:
    """The units of sharpness that the prefilter takes from compressed footage."""
    return _SOFTENING * min(_filtered_compression(stream, scene) / _FULL_SOFTENING, 1)


def _is_light(settings: Settings, noise: float) -> bool:
    """Whether video with so much noise gets one step, and not two."""
    least = settings.preset.traits.prefilter.two_steps_from
    return least is None or noise < least


def _is_replaced(stream: Stream, scene: Scene) -> bool:
    """Whether one of the scene's stages takes the prefilter's place, as far as it can."""
    wear = wear_of(scene.damage, scene.camera, scene.has_fields)
    stages = stream.settings.preset.schedule(mean_scale(stream.layout), len(scene.opening) == 1, wear)
    return any(stage.filter.replaces_prefilter for stage in stages)


def _filtered_compression(stream: Stream, scene: Scene) -> float:
    is_filtered = stream.settings.preset.traits.prefilter.codec_error and not _is_replaced(stream, scene)
    return scene.damage.compression if is_filtered else 0.0


def _prefiltered(stream: Stream, scene: Scene) -> Scene:
    preset, damage = stream.settings.preset, scene.damage
    compression = _filtered_compression(stream, scene)
    is_faint = damage.noise[0] < _FAINT_NOISE and max(damage.noise[1:], default=0) < _FAINT_COLOUR_NOISE
    if (not any(damage.noise) and not compression) or (is_faint and _is_replaced(stream, scene)):
        return scene
    noise = [sigma * preset.traits.prefilter.noise_share for sigma in damage.noise]
    light = _is_light(stream.settings, damage.noise[0]) and len(scene.opening) > 1
    shares = [_CODEC_SHARE, _CHROMA_SHARE, _CHROMA_SHARE] if stream.layout.chroma else [_CODEC_SHARE]
    if stream.layout.alpha:
        shares.append(0.0)
    errors = _Errors(compression, scene.opening)
    pictures, waiting = scene.pictures, deque[Picture]()

    def frames() -> Iterator[denoise.Noisy]:
        for picture in pictures:
            waiting.append(replace(picture, planes=()))
            error = errors.next(picture)
            yield picture.planes, [math.hypot(sigma, share * error) for sigma, share in zip(noise, shares, strict=True)]

    results = denoise.denoise_each(frames(), stream.workers, stream.settings.denoiser, light)
    return replace(scene, pictures=(replace(waiting.popleft(), planes=result) for result in results))


class _Errors:
    """A codec's error as it follows the quantiser through a scene, so slowly that key frames do not pulse."""

    def __init__(self, compression: float, opening: Sequence[Picture]) -> None:
        stated = typical_stated_error(opening)
        self._follows = compression > 0 and stated > 0
        self._least = compression if compression > stated else 0.0  # an earlier encoding's error stays
        self._error = compression

    def next(self, picture: Picture) -> float:
        if self._follows and picture.quantiser:
            self._error += _FOLLOWING * (stated_error(picture.quantiser) - self._error)
        return max(self._error, self._least)
