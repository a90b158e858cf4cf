"""Estimating noise and compression damage from the first frames of a scene.

Treating clean footage as damaged loses detail, so each estimate needs positive evidence and is otherwise zero.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.compute.edges import extend_edges
from vsr.compute.planes import Plane, new_plane, padded
from vsr.compute.workers import Workers
from vsr.motion.fuse import Weights, fuse
from vsr.motion.settings import Motion
from vsr.motion.tracker import Tracker
from vsr.reconstruct.prepare.findings import Damage

FAINT_COMPRESSION = 2.0
"""The least damage that is reported, in levels. Between key frames even heavy damage may show as no more."""

_MOST_TILES = 1500
_LEAST_TILES = 24
_CERTAIN = 4.5  # standard errors by which a codec's grid must stand out
_LEVELS_PER_SPARSITY = 19.0  # RMS error of H.264 at CRF 18 to 30 against the sparsity of its key frames
_LEAK = 0.15  # share of fine texture's energy that is left in the difference of two clean, aligned frames
_LEAST_NOISE = 1.8  # levels; grain below this is part of the picture
_LEAST_STILL_NOISE = 3.0  # levels; below this, fine texture cannot be told from noise in one picture
_SOFT = 1.4  # levels, as the fourth root of the mean fourth power; rounding alone gives 0.4

_ORDER = np.add.outer(np.arange(8), np.arange(8))
_LOW = (np.maximum.outer(np.arange(8), np.arange(8)) <= 3) & (_ORDER > 0)


def estimate_damage(frames: Sequence[Sequence[Plane]], colours: int, workers: Workers) -> Damage:
    """From a few different, consecutive frames. Planes after the first ``colours`` are taken as clean."""
    lumas, middle = [planes[0] for planes in frames], frames[len(frames) // 2]
    floor, spread = _floor(middle[0])
    if len(frames) == 1:
        # Noise gives many tiles the same least energy; the faintest textures of a clean picture differ widely.
        noise = floor if floor > _LEAST_STILL_NOISE and spread < 1.25 else 0.0
    else:
        flicker = min(_flicker(lumas, workers), 1.5 * floor) if 1.5 * floor > _LEAST_NOISE else 0.0
        # The floor is noise and texture; the flicker is noise and the part of that texture that motion leaves over.
        noise = min(math.sqrt(max(flicker**2 - _LEAK * floor**2, 0) / (1 - _LEAK)), flicker)
        noise *= noise > _LEAST_NOISE
    chroma = [min(_floor(plane)[0], 2 * noise) if noise else 0.0 for plane in middle[1:colours]]
    soft = len(middle) == colours == 3 and all(map(_is_soft, middle[1:]))
    return Damage((noise, *chroma) + (0.0,) * (len(middle) - colours), estimate_compression(lumas, workers), soft)


def _basis(size: int) -> NDArray[np.float32]:
    """The orthonormal DCT of an 8-pixel row, whole or as two halves."""
    k = np.arange(size)
    matrix = np.cos(np.pi * k[:, None] * (k + 0.5) / size) * np.sqrt(np.where(k, 2, 1) / size)[:, None]
    return np.kron(np.eye(8 // size), matrix).astype(np.float32)


def _tiles(plane: Plane, offset: int = 0) -> NDArray[np.float32]:
    """An even sample of the 8x8 tiles that do not touch the border, moved down and right by ``offset``."""
    rows, columns = (max((side - 9) // 8, 0) for side in plane.shape)
    if not rows * columns:
        return np.empty((0, 8, 8), np.float32)
    y, x = np.divmod(np.linspace(0, rows * columns - 1, min(rows * columns, _MOST_TILES)).round().astype(int), columns)
    return sliding_window_view(plane, (8, 8))[8 * y + 8 + offset, 8 * x + 8 + offset]


def _spectra(tiles: NDArray[np.float32], size: int = 8) -> NDArray[np.float32]:
    basis = _basis(size)
    return basis @ tiles @ basis.T.copy()


def _telling(tiles: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Tiles that can show noise: not in a bar, a caption's backing or a clipped area."""
    flat = np.mean(tiles[:, :, 1:] == tiles[:, :, :-1], axis=(1, 2)) > 0.75
    return ~flat & (np.mean((tiles == 0) | (tiles == 255), axis=(1, 2)) < 0.1)


def _floor(plane: Plane) -> tuple[float, float]:
    """The noise that the quietest tiles' finest detail allows, and how much louder the next quietest are."""
    tiles = _tiles(plane)
    telling = _telling(tiles)
    if telling.sum() < max(_LEAST_TILES, len(tiles) / 2):
        return 0.0, math.inf
    levels = np.sqrt(np.mean(_spectra(tiles[telling])[:, _ORDER >= 7] ** 2, axis=1))
    least, quartile = np.percentile(levels, [5, 25])
    return float(least / 0.86), float(quartile / max(least, 1e-6))  # 0.86: that percentile for lightly textured noise


def _is_soft(plane: Plane) -> bool:
    """Judged on the whole plane: a single sharp coloured edge is worth reconstructing."""
    if min(plane.shape) < 16:
        return False
    finest = (np.diff(lines[::4], 6) / math.sqrt(924) for lines in (plane, plane.T))  # noise keeps its level
    return all(np.mean(np.square(band, dtype=np.float64) ** 2) ** 0.25 < _SOFT for band in finest)


def _flicker(lumas: Sequence[Plane], workers: Workers) -> float:
    """The noise that the best-matched tiles allow, in the coarse detail that aliasing leaves alone."""
    planes = {number: extend_edges(padded(luma)) for number, luma in enumerate(lumas)}
    number = len(lumas) // 2
    picture, member = planes[number], planes[number - 1]
    field = Tracker(Motion(), picture.shape, workers).track(number, [number - 1], planes)
    mean = new_plane(*picture.shape)
    fuse(picture, [member], picture, field, (1.0, 1.0, 1.0, 1.0), (0, 0), Weights(1e6, 1e-6, 1, 1, 1), mean, workers)
    telling = _telling(_tiles(picture))
    content, own = (_spectra(_tiles(plane)[telling])[:, _LOW] for plane in (mean, picture))
    change = content - own
    fade = np.sum(change * content, axis=1) / (np.sum(content**2, axis=1) + 1e-6)
    levels = np.sqrt(2 * np.mean((change - fade[:, None] * content) ** 2, axis=1))
    return float(np.percentile(levels, 10) / 0.73)  # that percentile for pure noise


def estimate_compression(lumas: Sequence[Plane], workers: Workers) -> float:
    """In levels RMS, from the frame that shows a codec's block grid most."""
    strongest = max(workers.each(lambda pair: _sparsity(*pair), product(lumas, (4, 8))))
    return max(_LEVELS_PER_SPARSITY * min(strongest, 0.5), FAINT_COMPRESSION) if strongest > 0.015 else 0.0


def _sparsity(luma: Plane, size: int) -> float:
    """A codec leaves spectra sparser on its own grid of blocks than one pixel beside it. This is by how much, or 0."""
    fine = np.tile(_ORDER[:size, :size] >= 2 + size // 4, (8 // size, 8 // size))
    before, on, after = (
        np.log(np.abs(_spectra(_tiles(luma, offset), size)[:, fine]) + 0.5).mean(axis=1) for offset in (-1, 0, 1)
    )
    beside = (before + after) / 2
    sparsity = (beside - on)[beside + on > 0]  # flat tiles say nothing
    certain = len(sparsity) >= _LEAST_TILES and sparsity.mean() * len(sparsity) ** 0.5 > _CERTAIN * sparsity.std()
    return float(sparsity.mean()) if certain else 0.0
