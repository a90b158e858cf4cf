"""What was laid over the picture after the camera: a date, captions, a logo, and black bars.

They are sharper than the camera, so they would mislead its measuring, and would ring if its blur were undone on them.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Size
from vsr.observation.bleeding import blurring
from vsr.observation.blur import blur_response
from vsr.observation.camera import Camera, Pair, sharpening_response
from vsr.observation.equaliser import FREQUENCIES
from vsr.observation.separable import Resampler
from vsr.reconstruct.prepare.borders import black_bars, inside_borders

Array = NDArray[Any]

_BLACK_TO_WHITE = 219  # levels
_LEAST_STEP = 80  # levels from one pixel to the next; a codec's error and a tape's ringing can make smaller ones
_OVERLAY_STEP, _SCENE_STEP = 140, 100  # an overlay has steps above the first, and a soft scene few above the second
_APART = 0.15  # the most of the scene's such steps for each of the overlay's
_MOST_COVERED = 0.2  # the share of a picture that lettering may cover
_LEAST_SIDE = 16  # pixels of a picture that can be measured
_NEAR, _FAR = 1.2, 5.0  # sigmas in pixels, over which an overlay's edges spread to a mask, and the scene fills it
_GROWTH = 25  # the factor on the spread edges, by which the mask reaches about three pixels beyond them
_FAINT = 0.01  # the weight of the far fill against the near one, and of the mean level against the far fill


def steepest_steps(camera: Camera) -> Pair:
    """Down and across: the levels from one pixel to the next that the camera makes of an edge from black to white."""

    def along(width: float, amount: float) -> float:
        response = blur_response(width, FREQUENCIES) * sharpening_response((0, amount), camera.radius, 0, FREQUENCIES)
        return max(_BLACK_TO_WHITE * float(response.mean()), _LEAST_STEP)

    down, across = map(along, camera.blur, camera.sharpening)
    return down, across


class Overlays:
    """Finds them in each picture by itself, so they may come and go. A step above ``steps`` is an overlay's edge."""

    def __init__(self, size: Size, steps: Pair, workers: Workers) -> None:
        self._size, self._steps, self._workers = size, steps, workers

    @cached_property
    def _blurs(self) -> dict[float, Resampler]:
        down, across = self._size
        return {each: Resampler(blurring(down, each), blurring(across, each), self._workers) for each in (_NEAR, _FAR)}

    def _blurred(self, values: Array, sigma: float) -> Plane:
        return self._blurs[sigma](padded(values), new_plane(*self._size))

    def mask(self, luma: Array) -> Plane | None:
        """From 0 in the scene to 1 on and just around the overlays, or None if there are none."""
        edges = np.zeros(self._size, bool)
        for lines, marks, step in zip((luma, luma.T), (edges, edges.T), self._steps, strict=True):
            steps = lines[1:] - lines[:-1]
            if max(steps.max(initial=0), -steps.min(initial=0)) > step:
                is_steep = np.abs(steps) > step
                marks[1:] |= is_steep
                marks[:-1] |= is_steep
            first, last = black_bars(lines)
            marks[:first] = marks[len(marks) - last :] = True
        if not edges.any():
            return None
        mask = self._blurred(edges, _NEAR)
        return np.minimum(np.multiply(mask, _GROWTH, out=mask), 1, out=mask)

    def removed(self, luma: Array, mask: Plane) -> Plane:
        """The scene around the overlays is smoothly carried on beneath them."""
        seen = 1 - mask
        scene = seen * luma
        far = (self._blurred(scene, _FAR) + _FAINT * luma[::8, ::8].mean()) / (self._blurred(seen, _FAR) + _FAINT)
        near = (self._blurred(scene, _NEAR) + _FAINT * far) / (self._blurred(seen, _NEAR) + _FAINT)
        return padded(scene + mask * near)

    def scene(self, luma: Array) -> Array:
        """The picture without any overlays."""
        luma = np.asarray(luma, np.float32)
        mask = self.mask(luma)
        return luma if mask is None else self.removed(luma, mask)


def without_overlays(lumas: Sequence[Array]) -> list[Array]:
    """What the camera is measured on. Pictures that are too small without their borders are left out."""
    insides = (np.asarray(each[inside_borders(each)], np.float32) for each in lumas)
    return [_without_lettering(luma) for luma in insides if min(luma.shape) >= _LEAST_SIDE]


@lru_cache(2)
def _lettering(size: Size) -> Overlays:
    """Its blurs take longer to build than to apply."""
    return Overlays(size, (_OVERLAY_STEP, _OVERLAY_STEP), Workers(1))


def _without_lettering(luma: Array) -> Array:
    """Steep edges are the scene's own if they cover much of it, or if the rest is nearly as steep."""
    overlays = _lettering(luma.shape)
    mask = overlays.mask(luma)
    if mask is None or mask.mean() > _MOST_COVERED:
        return luma
    scene = overlays.removed(luma, mask)
    return scene if _steps_above(_SCENE_STEP, scene) < _APART * _steps_above(_OVERLAY_STEP, luma) else luma


def _steps_above(levels: float, luma: Array) -> int:
    return sum(int(np.count_nonzero(np.abs(np.diff(luma, axis=way)) > levels)) for way in (0, 1))
