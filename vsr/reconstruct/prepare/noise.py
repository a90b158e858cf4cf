"""Measuring noise on the first pictures of a scene.

Treating clean footage as noisy loses detail, so an estimate needs positive evidence and is otherwise zero.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.workers import Workers
from vsr.motion.fuse import Weights, fuse
from vsr.motion.tracker import Motion, Tracker
from vsr.picture import Picture
from vsr.reconstruct.prepare.tiles import LEAST_TILES, ORDER, Tiles, grid_tiles, spectra

_LEAST_NOISE = 1.8  # levels; grain below this is part of the picture
_LEAST_COLOUR_NOISE = 0.8  # levels; colour has little texture to hide it in
_MOST_BLOTCH_FACTOR = 1.4  # on the measured noise of colour, if it comes in blotches
_LEAST_SIDE = 16
_LEAST_STILL_NOISE = 3.0  # levels; below this, fine texture cannot be told from noise in one picture
_EVEN_FLOOR = 1.25  # the largest ratio of the tiles' 25th percentile to their 5th that still looks like noise
_SOFT = 3.5  # levels in the finest band (L4 norm) below which a plane is soft; rounding alone gives 0.4
_MOST_PATCHES = 8000
_PLAINEST, _PLAIN = (0.0, 0.1), (0.15, 0.4)  # two ranges of quantiles of the patches, ranked by their texture
_MEDIAN_SQUARE = 0.79  # the median of the mean of three squares, for noise of 1
_CODEC_FLICKER = 0.7  # the share of a codec's error that changes from frame to frame, as noise does
_LEAK = 0.7  # of a texture's power, at most, that aliasing turns into flicker
_PLAIN_MEAN = Weights(mismatch=1e6, prior=1e-6, repeat=1, novelty=1, brightness=1)


def estimate_noise(
    pictures: Sequence[Picture], colours: int, workers: Workers, compression: float = 0.0
) -> tuple[float, ...]:
    """For each plane, from a few different, consecutive pictures. Those after the first ``colours`` are clean.

    The flicker that so many levels of ``compression`` explain does not count.
    """
    frames = _recorded_rows(pictures)
    middle, flicker = frames[len(frames) // 2], [0.0] * colours
    if len(frames) == 1:
        # Noise gives many tiles the same least energy; the faintest textures of a clean picture differ widely.
        floor, spread = _floor(middle[0])
        flicker[0] = floor if floor > _LEAST_STILL_NOISE and spread < _EVEN_FLOOR else 0.0
    elif min(middle[0].shape) >= _LEAST_SIDE:
        means = _aligned_means(middle[:colours], frames[len(frames) // 2 - 1], workers)
        flicker = list(map(_flicker, middle, means, (_LEAST_NOISE, _LEAST_COLOUR_NOISE, _LEAST_COLOUR_NOISE)))
    noise, *own = (math.sqrt(max(each**2 - (_CODEC_FLICKER * compression) ** 2, 0)) for each in flicker)
    noise *= noise >= _LEAST_NOISE
    # Where luma is noisy, colour's finest detail is so too. Otherwise colour needs evidence of its own.
    is_own = max(own, default=0) >= _LEAST_COLOUR_NOISE
    floors = [_floor(plane)[0] if noise or is_own else 0.0 for plane in middle[1:colours]]
    chroma = [
        max(min(floor, 2 * noise), is_own * _blotchy(each, floor)) for each, floor in zip(own, floors, strict=True)
    ]
    return (noise, *chroma) + (0.0,) * (len(middle) - colours)


def _blotchy(flicker: float, floor: float) -> float:
    """Noise that is weak in the finest band is coarse, and so is stronger than the small patches show."""
    return flicker * min(max(flicker / max(floor, 1e-6), 1) ** 0.25, _MOST_BLOTCH_FACTOR)


def _recorded_rows(pictures: Sequence[Picture]) -> list[Sequence[Plane]]:
    """The planes of the pictures that are of the first one's kind. Of fields, that is every second row."""
    parity = pictures[0].parity
    alike = [picture.planes for picture in pictures if picture.parity == parity]
    return alike if parity is None else [[plane[parity::2] for plane in planes] for planes in alike]


def _floor(plane: Plane) -> tuple[float, float]:
    """The noise that the quietest tiles' finest detail allows, and how much louder the next quietest are."""
    tiles = grid_tiles(plane)
    usable = _can_show_noise(tiles)
    if usable.sum() < max(LEAST_TILES, len(tiles) / 2):
        return 0.0, math.inf
    levels = np.sqrt(np.mean(spectra(tiles[usable])[:, ORDER >= 7] ** 2, axis=1))
    least, quartile = np.percentile(levels, [5, 25])
    return float(least / 0.86), float(quartile / max(least, 1e-6))  # 0.86: that percentile for lightly textured noise


def _can_show_noise(tiles: Tiles) -> NDArray[np.bool_]:
    """Tiles that can show noise: not in a bar, a caption's backing or a clipped area."""
    flat = np.mean(tiles[:, :, 1:] == tiles[:, :, :-1], axis=(1, 2)) > 0.75
    return ~flat & (np.mean((tiles == 0) | (tiles == 255), axis=(1, 2)) < 0.1)


def is_soft(plane: Plane) -> bool:
    """Whether the finest band is so faint that rounding is much of it. A few sharp coloured edges deny it."""
    if min(plane.shape) < _LEAST_SIDE:
        return False
    finest = (np.diff(lines[::4], 6) / math.sqrt(924) for lines in (plane, plane.T))  # noise keeps its level
    return all(np.mean(np.square(band, dtype=np.float64) ** 2) ** 0.25 < _SOFT for band in finest)


def _flicker(plane: Plane, aligned_mean: Plane, least: float) -> float:
    """The noise in the difference of two aligned pictures, in the coarse detail where grain is strongest.

    Aliasing and wrong motion flicker too, but only where there is texture, whereas noise is everywhere. So patches are
    ranked by the texture of the pictures' mean, and their flicker is extrapolated to none.
    """
    if min(plane.shape) < _LEAST_SIDE:
        return 0.0
    own = _patches(plane)
    usable = _can_show_noise(own)
    if usable.sum() < max(4 * LEAST_TILES, len(own) / 2):
        return 0.0
    mean = _patches(aligned_mean)[usable]
    change = spectra(own[usable] - mean, 4)[:, (0, 1, 1), (1, 0, 1)]
    textures = mean.var(axis=(1, 2))
    powers = 2 * np.mean(np.square(change), axis=1)[np.argsort(textures, kind="stable")]
    plainest, plain = (
        float(np.median(powers[int(start * len(powers)) : int(stop * len(powers))])) / _MEDIAN_SQUARE
        for start, stop in (_PLAINEST, _PLAIN)
    )
    # Half of the noise's power is left in the mean. What else the plainest patches hold is texture.
    texture = max(float(np.quantile(textures, np.mean(_PLAINEST))) - plainest / 2, 0)
    if plainest - _LEAK * texture < least**2:
        return 0.0
    return math.sqrt(max(plainest - max(plain - plainest, 0) / 2, 0))


def _patches(plane: Plane) -> Tiles:
    spacing = max(round(math.sqrt(plane.size / _MOST_PATCHES)), 2)
    return sliding_window_view(plane, (4, 4))[2:-2:spacing, 2:-2:spacing].reshape(-1, 4, 4)


def _aligned_means(own: Sequence[Plane], before: Sequence[Plane], workers: Workers) -> list[Plane]:
    """Of each plane of two pictures, along luma's motion."""
    pairs = [[extend_edges(padded(plane)) for plane in pair] for pair in zip(before, own, strict=False)]
    field = Tracker(Motion(), pairs[0][1].shape, workers).track(1, [0], dict(enumerate(pairs[0])))
    means = [new_plane(*plane.shape) for plane in own]
    for (reference, picture), mean in zip(pairs, means, strict=True):
        down, across = (1 / round(whole / side) for whole, side in zip(own[0].shape, picture.shape, strict=True))
        weights = _PLAIN_MEAN._replace(brightness=float(mean is means[0]))
        fuse(picture, [reference], picture, field, (down, across, down, across), (0, 0), weights, mean, workers)
    return means
