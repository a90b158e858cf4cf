"""Measuring a codec's error, in levels RMS: from the quantiser that it states, and from the pixels."""

import statistics
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from vsr.compute.workers import Workers
from vsr.picture import Picture, Quantiser
from vsr.reconstruct.prepare.borders import black_bars
from vsr.reconstruct.prepare.tiles import LEAST_TILES, ORDER, grid_tiles, spectra

Luma = NDArray[np.float32]

_LEAST_ERROR = 0.8  # levels; less is as good as clean
_MOST_ERROR = 12.0
_OVERRULING = 1.4  # times the quantiser's error, from which the pixels overrule it, as after an earlier encoding
_LEAST_T = 4.5  # standard errors by which a codec's grid must stand out
_LEAST_SPARSITY = 0.065  # less is left over from a codec before the footage was shrunk
_ERROR_PER_SPARSITY = 32.0  # an upper bound on the error in levels, since that of a faint grid is measured badly
_UNSMOOTHED_SPARSITY = 0.35  # only a codec that leaves its 8x8 blocks unsmoothed shows more
_PREDICTING = ("h264", "vp9")  # these spend the step on a small residual, and smooth their own blocks
_PREDICTED_STEP = 0.45  # the share of such a codec's step that counts
_STEP_FACTOR, _STEP_POWER = 0.6, 0.8  # levels of error = factor * step^power
_AREA_FACTOR, _AREA_POWER = 2.35, 0.8  # the same from the area of the surplus of small coefficients
_CENTRE_FACTOR, _CENTRE_POWER = 2.2, 1.5  # and from its centre
_SQUARE_RATIOS = (1.5, 4.0)  # of steps between squares to those inside; more is a picture whose pixels were doubled
_ERROR_PER_STEP = 2.7  # levels of error for each level by which steps between squares exceed those inside
_LARGEST_STEP = 32  # levels at which a step is clipped, since a larger one is the scene's own
_LEAST_STEPS, _LEAST_SIDE = 2000, 64
_LEVELS = 2 ** np.arange(-1, 6.1, 0.25)  # of coefficients, at which their spread is compared


def stated_error(quantiser: Quantiser) -> float:
    """The error that such a step leaves in typical footage. It grows less than the step, as most detail is faint."""
    step = quantiser.step * (_PREDICTED_STEP if quantiser.codec in _PREDICTING else 1)
    return min(_STEP_FACTOR * float(step**_STEP_POWER), _MOST_ERROR)


def typical_stated_error(pictures: Sequence[Picture]) -> float:
    """0 if no picture states its quantiser."""
    errors = [stated_error(picture.quantiser) for picture in pictures if picture.quantiser]
    return statistics.median(errors) if errors else 0.0


def estimate_compression(pictures: Sequence[Picture], workers: Workers, stored: Sequence[Luma] = ()) -> float:
    """From consecutive pictures, and any further planes of the same stream. With no evidence it is 0."""
    stated, own = typical_stated_error(pictures), stored_lumas(pictures)
    shown = max(_shown_error(lumas, workers) for lumas in (own, stored) if lumas)
    if not stated:
        shown = max(shown, _squares_error(own[0]))
    error = shown if shown > _OVERRULING * stated else stated
    return error if error >= _LEAST_ERROR else 0.0


def is_deblocked(pictures: Sequence[Picture], error: float) -> bool:
    """Whether the pictures state a codec that smooths its own blocks, and its quantiser accounts for the error."""
    codecs = (picture.quantiser.codec for picture in pictures if picture.quantiser)
    return any(codec in _PREDICTING for codec in codecs) and error == typical_stated_error(pictures)


def stored_lumas(pictures: Sequence[Picture]) -> list[Luma]:
    """Luma as the codec had it: fields are woven together again, or else stand without the rows that were made up."""
    lumas = [np.asarray(picture.planes[0], np.float32) for picture in pictures if picture.parity is None]
    fields = [picture for picture in pictures if picture.parity is not None]
    for first, second in pairwise(fields):
        if first.parity != second.parity:
            lumas.append(np.array(first.planes[0], np.float32))
            lumas[-1][second.parity :: 2] = second.planes[0][second.parity :: 2]
    return lumas or [np.asarray(field.planes[0][field.parity :: 2], np.float32) for field in fields]


def _squares_error(luma: Luma) -> float:
    """Codecs such as Cinepak paint with squares of 2x2 pixels, so steps between those are larger than steps inside."""
    surplus = []
    for lines in (luma[::3], luma.T[::3]):
        steps = np.minimum(np.abs(np.diff(lines, axis=1)), _LARGEST_STEP)
        if steps.size < _LEAST_STEPS or steps.shape[1] < _LEAST_SIDE:
            return 0.0
        inside, between = steps[:, ::2].mean(), steps[:, 1::2].mean()
        surplus.append((between - inside) * (_SQUARE_RATIOS[0] * inside < between < _SQUARE_RATIOS[1] * inside))
    return min(_ERROR_PER_STEP * float(min(surplus)), _MOST_ERROR)


def _shown_error(lumas: Sequence[Luma], workers: Workers) -> float:
    """From the picture that shows a codec's grid most, which is a key frame if there is one."""
    trials = list(product(map(_without_bars, lumas), (4, 8)))
    sparsities = workers.each(lambda trial: _sparsity(*trial), trials)
    if max(sparsities) < _LEAST_SPARSITY:
        return 0.0
    luma, size = trials[int(np.argmax(sparsities))]
    by_area, by_centre = _sizes(luma, size)
    is_unsmoothed = size == 8 and max(sparsities) > _UNSMOOTHED_SPARSITY
    return min(by_area if is_unsmoothed else by_centre, _ERROR_PER_SPARSITY * max(sparsities), _MOST_ERROR)


def _without_bars(luma: Luma) -> Luma:
    """The straight edge of a black bar would pass for that of a row of blocks. The grid keeps its place."""

    def inside(lines: Luma) -> slice:
        first, last = (count and count + 2 for count in black_bars(lines))
        return slice(-(-first // 8) * 8, max(len(lines) - last, 0))

    return luma[inside(luma), inside(luma.T)]


def _magnitudes(luma: Luma, size: int, chosen: NDArray[np.bool_]) -> list[Luma]:
    """Of the chosen coefficients of each block: one pixel before the codec's grid, on it, and one pixel after it."""
    mask = np.tile(chosen[:size, :size], (8 // size, 8 // size))
    return [np.abs(spectra(grid_tiles(luma, offset), size)[:, mask]) for offset in (-1, 0, 1)]


def _sparsity(luma: Luma, size: int) -> float:
    """A codec leaves spectra sparser on its own grid of blocks than one pixel beside it. This is by how much, or 0."""
    before, on, after = (np.log(each + 0.5).mean(axis=1) for each in _magnitudes(luma, size, 2 + size // 4 <= ORDER))
    beside = (before + after) / 2
    sparsity = (beside - on)[beside + on > 0]  # flat tiles say nothing
    certain = len(sparsity) >= LEAST_TILES and sparsity.mean() * len(sparsity) ** 0.5 > _LEAST_T * sparsity.std()
    return float(sparsity.mean()) if certain else 0.0


def _sizes(luma: Luma, size: int) -> tuple[float, float]:
    """On the grid, more coefficients lie below a level than beside it, up to the level that the codec dropped.

    The area of that surplus follows the error of MPEG and JPEG, and its centre that of codecs that smooth their blocks.
    """
    before, on, after = (
        np.searchsorted(np.sort(each, axis=None), _LEVELS) / each.size
        for each in _magnitudes(luma, size, (ORDER >= 1) & (0.75 * size >= ORDER))
    )
    surplus = np.maximum(on - (before + after) / 2, 0) + 1e-9
    area = np.trapezoid(surplus, _LEVELS)
    centre = np.exp(np.average(np.log(_LEVELS), weights=surplus**2))
    return float(_AREA_FACTOR * area**_AREA_POWER), float(_CENTRE_FACTOR * centre**_CENTRE_POWER)
