"""Splitting a stream into scenes, and setting its repeated frames aside."""

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from vsr.compute.compiler import kernel
from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.workers import Workers
from vsr.geometry import Layout
from vsr.observation.resampling import Kernel
from vsr.observation.separable import Resampler
from vsr.picture import Picture
from vsr.reconstruct.prepare.alpha import fill_invisible

HOLD = 4
"""Equal frames in a row that end a scene. Fewer, as in animation drawn on twos or threes, are one frame of it."""
EVERY_PICTURE = range(sys.maxsize)

_THUMBNAIL = 1600  # pixels
_LEAST_BLUR = 1.6  # pixels; a tiny picture is its own thumbnail, and its aliasing would look like a cut
_BLOCK = 6
_SEARCH = 4  # pixels of the thumbnail: about a twelfth of the picture's width
_CONTRAST = 9.0  # squared levels; a flatter block matches anything
# A cut leaves more of the picture unexplained than _SUDDEN times what the frame before did, kept within these shares.
_SUDDEN = 3.0
_LEAST_CUT, _SURE_CUT = 0.42, 0.72


class CutDetector:
    """Finds cuts by how much of each frame's thumbnail block matching cannot find in the one before."""

    def __init__(self, size: tuple[int, int], workers: Workers) -> None:
        factor = max(math.sqrt(size[0] * size[1] / _THUMBNAIL), 1)
        sides = [max(round(side / factor / _BLOCK), 1) * _BLOCK for side in size]
        blur = [
            Kernel("bilinear").sample((np.arange(low) + 0.5) * high / low - 0.5, high, max(high / low, _LEAST_BLUR))
            for low, high in zip(sides, size, strict=True)
        ]
        self._shrink = Resampler(blur[0], blur[1], workers)
        self._before: Plane | None = None
        self._usual = 0.2

    def __call__(self, luma: Plane) -> bool:
        """Whether this frame, the next of the stream, starts a new scene."""
        before, self._before = self._before, self._shrink(luma, new_plane(*self._shrink.shape))
        if before is None:
            return False
        change = _unexplained(self._before, before)
        cut = change > min(max(_SUDDEN * self._usual, _LEAST_CUT), _SURE_CUT)
        self._usual = change
        return cut


@kernel
def _least_errors(now: Plane, around: Plane, errors: NDArray[np.float32]) -> None:
    """Each block's mean squared difference from its best match in ``around``, which is wider by the search."""
    for row in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            top, left, least = row * _BLOCK, column * _BLOCK, np.inf
            for down in range(2 * _SEARCH + 1):
                for across in range(2 * _SEARCH + 1):
                    total = squares = 0.0
                    for y in range(top, top + _BLOCK):
                        for x in range(left, left + _BLOCK):
                            difference = around[y + down, x + across] - now[y, x]
                            total, squares = total + difference, squares + difference * difference
                    # Most of a change in brightness is forgiven, so that a fade is no cut.
                    least = min(least, squares / _BLOCK**2 - 0.98 * (total / _BLOCK**2) ** 2)
            errors[row, column] = least


def _unexplained(now: Plane, before: Plane) -> float:
    """From 0 for the same picture, moved or faded, to about 1 for another. Blocks flat in both do not count."""
    rows, columns = now.shape[0] // _BLOCK, now.shape[1] // _BLOCK
    error = np.empty((rows, columns), np.float32)
    _least_errors(np.array(now), np.pad(before, _SEARCH, "edge"), error)
    contrast = np.reshape([now, before], (2, rows, _BLOCK, columns, _BLOCK)).var(axis=(2, 4)).mean(axis=0)
    weight = np.maximum(contrast, error) / (np.maximum(contrast, error) + _CONTRAST)
    return float((weight * np.minimum(2 * error / (contrast + _CONTRAST), 1)).sum() / (weight.sum() + 0.5))


def padded_copy(picture: Picture, layout: Layout, fill_alpha: bool) -> Picture:
    """A picture as the steps take it."""
    shapes = [sampling.shape(layout.source) for sampling in layout.samplings]
    if [plane.shape for plane in picture.planes] != shapes:
        raise ValueError(f"expected planes of {shapes}")
    copies = [padded(plane) for plane in picture.planes]
    if fill_alpha:
        fill_invisible(copies, layout)
    return replace(picture, planes=copies, second=None)


@dataclass
class Run:
    """A picture and how many times in a row it is shown, which may be never. With no picture, the last result is."""

    picture: Picture | None
    count: int
    scene: int
    wanted: bool = True
    """False if nobody will look at its result, however often that is given."""
    far: bool = False
    """Whether it also lies so far from any wanted picture that its estimate is of no help."""


def split_scenes(
    pictures: Iterable[tuple[Picture, bool]], is_cut: CutDetector, merge: bool, wanted: range = EVERY_PICTURE
) -> Iterator[Iterator[Run]]:
    """The scenes of a stream, lazily. Each picture comes with whether it is shown.

    ``merge`` makes one run of frames that are exactly equal.
    """
    return (runs for _, runs in groupby(_runs(pictures, is_cut, merge, wanted), lambda run: run.scene))


def _runs(pictures: Iterable[tuple[Picture, bool]], is_cut: CutDetector, merge: bool, wanted: range) -> Iterator[Run]:
    run, scene = None, 0
    for picture, shown in pictures:
        if merge and run and run.picture and are_equal(picture, run.picture):
            if picture.parity != run.picture.parity:  # between them, the two recorded every row
                run.picture = replace(run.picture, parity=None)
            if not shown:
                continue
            run.count += 1
            run.wanted |= picture.number in wanted
            if run.count > HOLD:
                yield Run(None, 1, scene)
            elif run.count == HOLD:  # a freeze can last for ever, so nothing may wait for its end
                yield Run(run.picture, HOLD, scene)
                scene += 1
            continue
        was_frozen = run is not None and run.count >= HOLD
        if run and not was_frozen:
            yield run
        if is_cut(picture.planes[0]) or was_frozen:
            scene += 1
        run = Run(picture, int(shown), scene, picture.number in wanted)
    if run and run.count < HOLD:
        yield run


def are_equal(one: Picture, other: Picture) -> bool:
    pairs = zip(one.planes, other.planes, strict=True)
    return all(np.array_equal(a[::16], b[::16]) and np.array_equal(a, b) for a, b in pairs)
