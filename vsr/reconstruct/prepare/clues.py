"""What a picture's edges and textures tell of the camera, along one direction.

A scene may be soft where a camera is sharp, but never the other way round. So most clues are taken from the sharpest
parts of the picture.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.picture import Picture, has_fields
from vsr.reconstruct.prepare.overlays import without_overlays

Array = NDArray[Any]

NAMES = (
    "rise that lasts",
    "slope before",
    "slope after",
    "finest wave",
    "usual steepest pixel",
    "steepest pixel",
    "steepest two pixels",
    "halo",
    "contrast",
    "finest texture",
    "broad slopes",
)

INPUT_NAMES = tuple(f"{name} {way}".replace(" ", "_") for way in ("down", "across") for name in (*NAMES, "log edges"))
"""As the estimator knows them."""

_LEAST_SLOPE = 6  # levels a pixel that make an edge
_FULL_WEIGHT_SLOPE = 60  # a steeper edge counts no more
_LEAST_EDGES = 2  # that a picture must have, as an effective count of equally weighted ones
_MANY_EDGES = 150  # the estimator has seen few pictures with more
_MOST_PICTURES = 3
_MOST_PIXELS, _MOST_TILES = 180_000, 1200  # of all pictures together, which bounds the time
_TILE = 16
_FAINT_POWER = 3.0  # added to each band of a tile's spectrum, so that rounding does not count as texture


def find_clues(lumas: Sequence[Array], row_step: int = 1, effort: float = 1.0) -> Array | None:
    """The clues of ``NAMES`` along the rows, then the count of edges; or None if that is too low.

    A field's rows are 2 apart. ``effort`` is a factor on how much of a large picture is read.
    """
    lumas = [luma for luma in lumas if luma.shape[0] * row_step >= _TILE and luma.shape[1] >= _TILE]
    if not lumas:
        return None
    lumas = lumas[:: -(-len(lumas) // _MOST_PICTURES)]
    rows = [
        np.asarray(luma[:: -(-luma.size * len(lumas) // round(effort * _MOST_PIXELS))], np.float32) for luma in lumas
    ]
    profiles = np.concatenate([_profiles(each) for each in rows])
    slopes = np.diff(profiles, axis=1)
    lone, steps = _lone_weights(slopes), _step_weights(profiles, slopes)
    edges = min(_effective_count(lone), _effective_count(steps)) / len(lumas)  # each picture shows the same ones
    if edges < _LEAST_EDGES:
        return None
    peaks = slopes[:, 5]
    contrast = np.log(_quantile(peaks, peaks**2, 0.5))
    textures = _finest_texture(lumas, row_step, effort * _MOST_TILES), _broad_slopes(rows)
    return np.array([*_slope_clues(slopes, lone), *_step_clues(profiles, steps), contrast, *textures, edges])


def edge_clues(pictures: Sequence[Picture], workers: Workers, effort: float = 1.0) -> Array | None:
    """``find_clues`` down and across. Of fields only the recorded rows are read, and both are those across."""
    if has_fields(pictures):
        fields = without_overlays([picture.planes[0][picture.parity or 0 :: 2] for picture in pictures])
        down = across = find_clues(fields, row_step=2, effort=effort)
    else:
        lumas = without_overlays([picture.planes[0] for picture in pictures])
        down, across = workers.each(partial(find_clues, effort=effort), [[luma.T for luma in lumas], lumas])
    return None if down is None or across is None else np.array([down, across])


def as_inputs(clues: Array) -> dict[str, float]:
    """From what ``find_clues`` gives down and across."""
    counts = np.log(np.minimum(clues[:, -1], _MANY_EDGES))
    return dict(zip(INPUT_NAMES, np.column_stack([clues[:, :-1], counts]).ravel().tolist(), strict=True))


def _quantile(values: Array, weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights + 1e-9, method="inverted_cdf"))


def _effective_count(weights: Array) -> float:
    return float(weights.sum() ** 2 / (np.square(weights).sum() + 1e-12))


def _profiles(rows: Array) -> Array:
    """Twelve pixels across each edge, rising most between the middle two."""
    slopes = np.diff(rows, axis=1)
    sizes = np.abs(slopes)
    own, around = sizes[:, 5:-5], reduce(np.maximum, (sizes[:, 5 + by : by - 5] for by in (-2, -1, 1, 2)))
    y, x = np.nonzero((own >= around) & (own > _LEAST_SLOPE))
    return (sliding_window_view(rows, 12, axis=1)[y, x] * np.sign(slopes[y, x + 5])[:, None]).astype(float)


def _around_peak(slopes: Array) -> Array:
    """Nine slopes, turned so that the steeper neighbour of the peak comes after it."""
    nine = slopes[:, 1:10]
    return np.where(nine[:, 3:4] > nine[:, 5:6], nine[:, ::-1], nine)


_PLACES = np.arange(-4, 5)
_WINDOW = np.cos(np.pi * _PLACES / 11)


def _lone_weights(slopes: Array) -> Array:
    """High for a strong edge with nothing beside it."""
    nine = _around_peak(slopes)
    beside = np.square(nine) @ (1, 1, 0, 0, 0, 0, 0, 0.5, 1) / np.square(nine).sum(axis=1)
    one_way = np.clip(2 * (nine @ _WINDOW) / np.abs(nine).sum(axis=1) - 0.4, 0, 1)
    return np.asarray(np.exp(-beside / 0.03) * one_way * np.minimum(nine[:, 4], _FULL_WEIGHT_SLOPE) ** 2)


def _slope_clues(slopes: Array, weights: Array) -> list[float]:
    nine = _around_peak(slopes)
    coarse, finest = (np.abs(nine * _WINDOW @ np.exp(-2j * np.pi * _PLACES / period)) + 0.5 for period in (8, 2))
    clues = nine @ _WINDOW / coarse, nine[:, 2] / nine[:, 4], nine[:, 6] / nine[:, 4], np.log(finest / coarse)
    return [_quantile(clue, weights, 0.5) for clue in clues]


def _levels(profiles: Array) -> tuple[Array, Array, Array, Array]:
    """The level before each edge, the lowest and the highest next to it, and the level after it."""
    before, after = profiles[:, 1:3].mean(axis=1), profiles[:, 9:11].mean(axis=1)
    return before, profiles[:, 3:6].min(axis=1), profiles[:, 6:9].max(axis=1), after


def _step_weights(profiles: Array, slopes: Array) -> Array:
    """High for a strong step between two flat areas, with or without halos."""
    before, lowest, highest, after = _levels(profiles)
    swing = highest - lowest
    rough = np.square(slopes[:, [0, 1, 9, 10]]).sum(axis=1) / swing**2
    lasting = np.clip(2 * (after - before) / swing - 0.4, 0, 1)
    return np.asarray(lasting * np.exp(-rough / 0.02) * np.minimum(slopes[:, 5], _FULL_WEIGHT_SLOPE) ** 2)


def _step_clues(profiles: Array, weights: Array) -> list[float]:
    before, lowest, highest, after = _levels(profiles)
    swing = highest - lowest
    one = (profiles[:, 6] - profiles[:, 5]) / swing
    two = np.maximum(profiles[:, 6] - profiles[:, 4], profiles[:, 7] - profiles[:, 5]) / swing
    halo = np.minimum(before - lowest, highest - after) / swing  # sharpening leaves one on both sides
    ranks = (one, 0.5), (one, 0.95), (two, 0.95), (halo, 0.8)
    return [_quantile(clue, weights, share) for clue, share in ranks]


def _broad_slopes(rows: Sequence[Array]) -> float:
    """The log ratio of the slopes' power at low frequencies to that at a period of eight pixels."""
    slopes = (np.diff(each[::2], axis=1) for each in rows)
    windows = np.concatenate([sliding_window_view(each, 9, axis=1).reshape(-1, 9) for each in slopes])
    waves = _WINDOW**2 * [np.ones(9), np.cos(np.pi * _PLACES / 4), np.sin(np.pi * _PLACES / 4)]
    level, even, odd = np.square(waves.astype(np.float32) @ windows.T)
    lasting, turning = (np.mean(np.square(power), dtype=float) + 0.01 for power in (level, even + odd))
    return float(np.log(lasting / turning) / 4)


def _finest_texture(lumas: Sequence[Array], row_step: int, most_tiles: float) -> float:
    """The finest band against a coarse one, in the tiles where it is strongest."""
    height = _TILE // row_step
    window = np.outer(np.hanning(height + 2)[1:-1], np.hanning(_TILE + 2)[1:-1]).astype(np.float32)
    tiles = np.concatenate([_tiles(luma, height, most_tiles / len(lumas)) for luma in lumas]).astype(np.float32)
    tiles -= (tiles * window).sum(axis=(1, 2), keepdims=True) / window.sum()
    power = np.square(np.abs(np.fft.rfft2(tiles * window * row_step)))

    def band(down: range, across: range) -> Array:
        rows = sorted({sign * row for row in down for sign in (-1, 1)})
        return np.asarray(power[:, rows, across.start : across.stop].mean(axis=(1, 2)) + _FAINT_POWER)

    coarse, weights = band(range(3), range(2, 4)), np.sqrt(band(range(4), range(3, 6)))
    return _quantile(np.log(band(range(2, 4), range(7, 9)) / coarse) / 2, weights, 0.85)


def _tiles(luma: Array, height: int, most: float) -> Array:
    """An even sample of tiles, which overlap by half in a small picture."""
    spacing = max(np.sqrt(luma.size / (height * _TILE * most)), 0.5)
    tiles = sliding_window_view(luma, (height, _TILE))[:: round(height * spacing), :: round(_TILE * spacing)]
    return tiles.reshape(-1, height, _TILE)
