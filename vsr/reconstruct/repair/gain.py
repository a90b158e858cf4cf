"""How a picture's brightness and colour differ from another's, as a few coefficients.

The logarithm of the gain is a quadratic over the picture, and also depends on the level, since film and sensors
saturate. A change of colour is a plane times the brightness.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vsr.compute.compiler import kernel
from vsr.compute.planes import address, new_plane, padded, stride_of
from vsr.compute.vector import LANES, fma, load, maximum, minimum, pointer, store
from vsr.picture import Planes
from vsr.reconstruct.repair.reel import Array, Reel
from vsr.reconstruct.repair_settings import Signal

TERMS = 14
_GAIN, _CB, _CR = slice(0, 8), slice(8, 11), slice(11, TERMS)
_RIDGE = np.array([1e-6, 1e-3, 1e-3, 0.02, 0.02, 0.02, 0.01, 0.01])  # pulls each term to 0, against the mean level's
_SHOULDER = 0.15  # the share of the range, below white, in which a picture may saturate
_DARKEST = 4.0  # levels above black; a darker cell tells no gain
_LEAST_SCATTER = 0.2  # levels by which cells stray from even a perfect fit
_MISMATCH = 3.0  # levels of mean difference from the aligned picture at which a cell counts half
_MOST_LOG = 3.0  # of any pixel's gain


def _positions(shape: Sequence[int]) -> tuple[Array, Array]:
    """A column and a row, each from -1 to 1."""
    y, x = ((2 * np.arange(count, dtype=np.float32) + 1) / count - 1 for count in shape)
    return y[:, None], x[None]


def terms(above: Array, signal: Signal) -> Array:
    """For each sample of a plane of levels above black, what the gain's coefficients multiply."""
    (y, x), share = _positions(above.shape), np.minimum(above / signal.span, 1)
    shoulder = np.maximum(share - (1 - _SHOULDER), 0) / _SHOULDER
    each = np.broadcast_arrays(1, y, x, y * y - 1 / 3, y * x, x * x - 1 / 3, 2 * share - 1, shoulder)
    return np.stack(each, axis=-1).reshape(above.size, -1)


def _robust_fit(design: Array, changes: Array, trust: Array) -> Array:
    """Cells that were covered, uncovered or dirty stray far from the others, and count for little."""
    count, trusted = design.shape[1], trust >= np.median(trust)
    fit = np.array([np.median((changes / np.maximum(design[:, 0], _DARKEST))[trusted]), *[0] * (count - 1)])
    for _ in range(4 if changes.any() else 0):
        errors = changes - design @ fit
        scatter = 2.5 * np.median(np.abs(errors[trusted])) + _LEAST_SCATTER
        weighted = design.T * (trust / (1 + (errors / scatter) ** 2) ** 2)
        matrix = weighted @ design
        fit = np.linalg.solve(matrix + np.diag(_RIDGE[:count] * matrix[0, 0] + 1), weighted @ changes)
    return fit


def _above_black(reel: Reel, index: int) -> Array:
    return np.maximum(reel.cells(reel.picture(index).planes[0]) - reel.signal.black, 1e-3)


def change(reel: Reel, index: int) -> Array:
    """The coefficients by which a picture differs from the one before it in its scene."""
    black, planes, earlier = reel.signal.black, reel.picture(index).planes, reel.picture(index - 1).planes
    aligned = reel.aligned(earlier[0], index, index - 1)
    now, before = reel.once(_above_black, index), np.maximum(reel.cells(aligned) - black, 1e-3)
    above, ratio, found = (now + before) / 2, now.sum() / before.sum(), np.zeros(TERMS)
    differences = (aligned[::2, ::2] - black) * ratio + black - planes[0][::2, ::2]
    mismatch = reel.cells(np.abs(differences)) - np.abs(now - before * ratio)
    trust = ((np.minimum(now, before) > _DARKEST) / (1 + (mismatch / _MISMATCH) ** 2)).ravel()
    own_terms = terms(above, reel.signal)
    design = own_terms * above.reshape(-1, 1)
    found[_GAIN] = _robust_fit(design, (above * np.log(now / before)).ravel(), trust)
    root = np.exp(own_terms @ found[_GAIN] / 2)
    for at, place in ((1, _CB), (2, _CR)) if reel.layout.chroma else ():
        own, other = (
            reel.cells(each - np.float32(128)) for each in (planes[at], reel.aligned(earlier[at], index, index - 1))
        )
        found[place] = _robust_fit(design[:, :3], own.ravel() / root - other.ravel() * root, trust)
    return found


def metric(reel: Reel, index: int) -> Array:
    """``c @ metric @ c`` is the mean square of the levels by which a change ``c`` moves this picture."""
    above = reel.once(_above_black, index)
    design, found = terms(above, reel.signal) * above.reshape(-1, 1), np.zeros((TERMS, TERMS))
    products = design.T @ design / len(design)
    found[_GAIN, _GAIN], found[_CB, _CB], found[_CR, _CR] = products, products[:3, :3], products[:3, :3]
    return found


@kernel
def _apply(planes: tuple[int, int, int, int, int], across: Any, c: Any, black: float, span: float) -> None:
    """``c`` has the gain's coefficients. The exponential is a short series, squared four times."""
    luma, gains, stride, height, width = pointer(planes[0]), pointer(planes[1]), planes[2], planes[3], planes[4]
    for row in range(height):
        y = (2 * row + 1) / height - 1
        constant, slope = c[0] + c[1] * y + c[3] * (y * y - 1 / 3) - c[5] / 3 - c[6], c[2] + c[4] * y
        for column in range(0, width, LANES):
            at, x = row * stride + column, load(across, column)
            above = maximum(load(luma, at) - black, 0.0)
            share = minimum(above / span, 1.0)
            log = fma(fma(x, c[5], slope), x, fma(share, 2 * c[6], constant))
            log = fma(maximum(share - (1 - _SHOULDER), 0.0), c[7] / _SHOULDER, log)
            small = minimum(maximum(log, -_MOST_LOG), _MOST_LOG) / 16.0
            gain = fma(fma(fma(small, 1 / 6, 0.5), small, 1.0), small, 1.0)
            for _ in range(4):
                gain = gain * gain
            store(luma, at, fma(above, gain - 1.0, load(luma, at)))
            store(gains, at, gain)


def changed(planes: Planes, coefficients: Array, reel: Reel) -> list[Array]:
    """Luma, or all of a picture's planes, after a change. Luma comes padded."""
    signal, luma, gains = reel.signal, padded(planes[0]), new_plane(*planes[0].shape)
    across = np.pad(_positions(luma.shape)[1][0], (0, LANES))
    places = address(luma), address(gains), stride_of(luma), luma.shape[0], luma.shape[1]
    _apply(places, across, coefficients[_GAIN].astype(np.float32), signal.black, signal.span)
    if len(planes) < 3 or not reel.layout.chroma:
        return [luma, *planes[1:]]
    (down, step), (y, x) = reel.layout.chroma.step, _positions(planes[1].shape)
    above, colours = np.maximum(np.subtract(planes[0][::down, ::step], signal.black, dtype=np.float32), 0), []
    for plane, place in zip(planes[1:3], (_CB, _CR), strict=True):
        mean, by_y, by_x = coefficients[place].astype(np.float32)
        scaled = np.subtract(plane, 128, dtype=np.float32) * gains[::down, ::step]
        colours.append(scaled + above * (mean + by_y * y + by_x * x) + 128)
    return [luma, *colours, *planes[3:]]
