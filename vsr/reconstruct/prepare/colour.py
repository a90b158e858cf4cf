"""The step that brings colour back to luma's edges."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from vsr.compute.planes import Plane, new_plane
from vsr.compute.workers import Workers
from vsr.geometry import Axis, Layout
from vsr.observation.bleeding import blurring, delaying
from vsr.observation.camera import Bleed
from vsr.observation.resampling import BICUBIC
from vsr.observation.separable import Resampler
from vsr.picture import Picture
from vsr.reconstruct.prepare.step import Scene, Stream
from vsr.reconstruct.settings import Settings
from vsr.reconstruct.sizes import plane_bytes

Array = NDArray[Any]

_WINDOW = 0.7  # of the blur: the sigma over which colour is compared with luma
_FAINT_LUMA, _FAINT_COLOUR = 2.0, 0.15  # squared levels added to the detail's power, so that faint detail counts little
_UNGUIDED = 0.9  # the amount of the unsharp mask for the colour detail that luma does not explain
_MOST_SATURATION = 5.0  # times the mean saturation of the same sign around a pixel, which it may reach
_GRAY = 128
_PLANES_HELD, _ARRAYS_HELD = 7, 9


class MendColour:
    """Takes out the delay and the blur of the scene's camera's colour. Luma must have been prepared."""

    def reach(self, settings: Settings) -> int:
        return 0

    def memory(self, layout: Layout, settings: Settings, frames: float) -> float:
        if not layout.chroma:
            return 0
        shape = layout.chroma.shape(layout.source)
        return _PLANES_HELD * plane_bytes(shape) + _ARRAYS_HELD * 4 * shape[0] * shape[1]

    def start(self, stream: Stream) -> Callable[[Scene], Scene]:
        mender = lru_cache(1)(partial(_Mender, layout=stream.layout, workers=stream.workers))

        def mended(scene: Scene) -> Scene:
            if not stream.layout.chroma or not scene.camera.bleed:
                return scene
            return replace(scene, pictures=map(mender(scene.camera.bleed), scene.pictures))

        return mended


class _Mender:
    def __init__(self, bleed: Bleed, layout: Layout, workers: Workers) -> None:
        assert layout.chroma
        chroma, shape = layout.chroma, layout.chroma.shape(layout.source)
        blur, delay = (np.divide(pair, chroma.step) for pair in (bleed.blur, bleed.delay))

        def resampler(matrix: Callable[[int], csr_array]) -> Resampler:
            return Resampler(matrix(0), matrix(1), workers)

        def to_chroma(d: int) -> csr_array:
            step = chroma.step[d]
            return BICUBIC.shrink(Axis(shape[d], layout.source[d], step, chroma.origin[d] - (step - 1) / 2))

        self._is_blurred, self._scratch = any(blur), new_plane(*shape)
        self._to_chroma = resampler(to_chroma)
        self._undelay = resampler(lambda d: delaying(shape[d], -delay[d]))
        self._bleed = resampler(lambda d: blurring(shape[d], blur[d]))
        self._window = resampler(lambda d: blurring(shape[d], np.hypot(1, _WINDOW * blur[d])))

    def __call__(self, picture: Picture) -> Picture:
        luma, cb, cr, *alpha = picture.planes
        colours = [self._undelay(plane, new_plane(*plane.shape)) for plane in (cb, cr)]
        if self._is_blurred:
            self._unbleed(colours, self._to_chroma(luma, new_plane(*cb.shape)))
        return replace(picture, planes=[luma, *colours, *alpha])

    def _through(self, resampler: Resampler, values: Array) -> Plane:
        self._scratch[...] = values
        return resampler(self._scratch, new_plane(*values.shape))

    def _unbleed(self, colours: list[Plane], luma: Plane) -> None:
        """A guided filter: luma is blurred as colour was, and colour is regressed on it in a window around each pixel.

        Colour then gets that slope times the detail that luma lost by the blur.
        """

        def detail(values: Array) -> Array:
            return values - self._through(self._bleed, values)

        def mean(values: Array) -> Plane:
            return self._through(self._window, values)

        lost = detail(luma)
        guide, details = detail(luma - lost), list(map(detail, colours))
        power, shared = mean(guide**2) + _FAINT_LUMA, [mean(guide * each) for each in details]
        colour_power = mean(details[0] ** 2 + details[1] ** 2) + _FAINT_COLOUR
        lost *= np.sqrt((shared[0] ** 2 + shared[1] ** 2) / power / colour_power) / power  # by their correlation
        for plane, share, own in zip(colours, shared, details, strict=True):
            added = share * lost
            added += _UNGUIDED * (own - self._through(self._bleed, added))
            # Else white beside blue would go on past gray, to yellow.
            tint = plane - _GRAY
            above = self._through(self._bleed, np.maximum(tint, 0))
            below = tint - own - above
            plane += np.clip(
                added, np.minimum(_MOST_SATURATION * below - tint, 0), np.maximum(_MOST_SATURATION * above - tint, 0)
            )
