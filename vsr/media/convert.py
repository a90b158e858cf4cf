"""Planes of one picture format to those of another: chroma grid, matrix, range, and RGB."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.colour import BLUE, RED
from vsr.geometry import FULL, Layout, Sampling, Size
from vsr.media.stream import BT470BG, BT601, BT709, PictureFormat
from vsr.picture import Planes

# The weights of red and blue in luma, by H.273 matrix. Any other matrix is taken as BT.601.
_WEIGHTS = {1: (0.2126, 0.0722), 4: (0.30, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593), 10: (0.2627, 0.0593)}
_YCGCO = 8
_LOBES = 3
_GAMMA = 2.4  # of a television
_BT709_GAMUT = (0.640, 0.330), (0.300, 0.600), (0.150, 0.060)
_D65 = 0.3127, 0.3290
WIDE_GAMUTS = {
    9: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
}
"""The chromaticities of red, green and blue in BT.2020 and Display P3, by H.273 primaries."""


def knows_matrix(form: PictureFormat) -> bool:
    """Whether pictures of a format can be turned into RGB rightly."""
    return form.chroma is None or form.colour.matrix in (*_WEIGHTS, BT470BG, BT601, _YCGCO)


def _from_rgb(form: PictureFormat) -> NDArray[Any]:
    """The affine map from (R, G, B, 1) to (Y, Cb, Cr, 1), in 8-bit levels."""
    red, blue = _WEIGHTS.get(form.colour.matrix, (RED, BLUE))
    luma = np.array([red, 1 - red - blue, blue])
    matrix = np.eye(4)
    matrix[:3, :3] = luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)
    if form.colour.matrix == _YCGCO:
        matrix[:3, :3] = [0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]
    matrix[1:3, 3] = 128
    if not form.colour.full_range:
        matrix[:3, :3] *= np.array([[219], [224], [224]]) / 255
        matrix[0, 3] = 16
    return matrix


def _mix(row: NDArray[Any], planes: Planes) -> NDArray[Any]:
    """One row of an affine map, applied to three planes, or to luma with neutral chroma."""
    offset = row[3] + 128 * row[len(planes) : 3].sum()
    terms = [(np.float32(weight), plane) for weight, plane in zip(row, planes, strict=False) if abs(weight) > 1e-7]
    if len(terms) == 1 and terms[0][0] == 1 and abs(offset) < 1e-5:
        return terms[0][1]
    total = np.full(planes[0].shape, offset, np.float32)
    for weight, plane in terms:
        total += weight * plane
    return total


@lru_cache(maxsize=32)
def _taps(old: int, new: int, start: float, step: float) -> Any:
    """The sparse Lanczos matrix that samples ``old`` values at ``start``, ``start + step``, and so on."""
    from scipy.sparse import csr_array

    stretch = max(step, 1.0)
    reach = int(np.ceil(_LOBES * stretch))
    centres = start + step * np.arange(new)[:, None]
    columns = np.floor(centres).astype(int) + np.arange(1 - reach, reach + 1)
    distance = (columns - centres) / stretch
    weights = np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.repeat(np.arange(new), 2 * reach)
    return csr_array((weights.ravel().astype(np.float32), (rows, columns.clip(0, old - 1).ravel())), (new, old))


def regrid(plane: NDArray[Any], old: Sampling, new: Sampling, size: Size) -> NDArray[Any]:
    """Move a plane of a picture of ``size`` to another grid."""
    for axis, count in enumerate(new.shape(size)):
        start, step = (new.origin[axis] - old.origin[axis]) / old.step[axis], new.step[axis] / old.step[axis]
        if (start, step) != (0, 1):
            taps = _taps(plane.shape[axis], count, start, step)
            plane = taps @ plane if axis == 0 else (taps @ plane.T).T
    return plane


def stretched(planes: Planes, layout: Layout) -> list[NDArray[Any]]:
    """A picture at another size, by Lanczos."""
    results = []
    for plane, sampling in zip(planes, layout.samplings, strict=True):
        for number, axis in enumerate(layout.axes(sampling)):
            if axis.scale != 1:
                taps = _taps(axis.low, axis.high, (0.5 - axis.offset) / axis.scale - 0.5, 1 / axis.scale)
                plane = taps @ plane if number == 0 else (taps @ plane.T).T
        results.append(plane)
    return results


def _transform(planes: Planes, form: PictureFormat, matrix: NDArray[Any], grid: Sampling) -> list[NDArray[Any]]:
    """Apply an affine map to the colour planes, and put the second and third results on ``grid``."""
    own = form.chroma or FULL
    colour = list(planes[: 3 if form.chroma else 1])
    if form.chroma and np.allclose([*matrix[0, 1:3], *matrix[1:3, 0]], 0, atol=1e-7):  # luma and chroma stay apart
        chroma = [regrid(plane, own, grid, form.size) for plane in colour[1:]]
        return [_mix(matrix[0], colour[:1]), *(_mix(row, chroma[:1] + chroma) for row in matrix[1:3])]
    if FULL not in (own, grid) and np.allclose(matrix[1:3, 0], 0, atol=1e-7):  # chroma need not come to luma's grid
        from_chroma, *chroma = (_mix(row * (0, 1, 1, 1), [colour[1], *colour[1:]]) for row in matrix[:3])
        luma = np.float32(matrix[0, 0]) * colour[0] + regrid(from_chroma, own, FULL, form.size)
        return [luma, *(regrid(plane, own, grid, form.size) for plane in chroma)]
    colour[1:] = [regrid(plane, own, FULL, form.size) for plane in colour[1:]]
    return [_mix(matrix[0], colour), *(regrid(_mix(row, colour), FULL, grid, form.size) for row in matrix[1:3])]


def _to_xyz(gamut: tuple[tuple[float, float], ...]) -> NDArray[Any]:
    *primaries, white = (np.array([x, y, 1 - x - y]) / y for x, y in (*gamut, _D65))
    return np.transpose(primaries) * np.linalg.solve(np.transpose(primaries), white)


def _in_bt709_gamut(planes: Planes, form: PictureFormat) -> list[NDArray[Any]]:
    """As the planes of an ``rgb`` format. Colours outside the gamut are clipped."""
    channels = to_rgb(planes, form)
    light = (np.stack(channels[:3]).clip(0) / np.float32(255)) ** np.float32(_GAMMA)
    matrix = np.linalg.solve(_to_xyz(_BT709_GAMUT), _to_xyz(WIDE_GAMUTS[form.colour.primaries])).astype(np.float32)
    light = np.einsum("ij,jyx->iyx", matrix, light).clip(0, 1)
    return from_rgb([*(255 * light ** np.float32(1 / _GAMMA)), *channels[3:]])


def convert(planes: Planes, old: PictureFormat, new: PictureFormat) -> list[NDArray[Any]]:
    """The same picture in another format of the same size. Planes that need no change are passed on, not copied."""
    if old.chroma and old.colour.primaries in WIDE_GAMUTS and new.colour.primaries == BT709:
        planes, old = _in_bt709_gamut(planes, old), PictureFormat(old.size, FULL, old.alpha)
    matrix = _from_rgb(new) @ np.linalg.inv(_from_rgb(old))
    if old.chroma is None:
        result = [_mix(matrix[0], planes[:1])]
        if new.chroma:
            result += [np.full(new.chroma.shape(old.size), 128, np.uint8)] * 2
    else:
        result = _transform(planes, old, matrix, new.chroma or FULL)[: 3 if new.chroma else 1]
    if new.alpha:
        result.append(planes[-1] if old.alpha else np.full(old.size, 255, np.uint8))
    return result


def convert_fields(planes: Planes, old: PictureFormat, new: PictureFormat) -> list[NDArray[Any]]:
    """Like ``convert``, but no colour passes from one field to the other. Each field has whole rows of it."""
    half = old.size[0] // 2, old.size[1]
    top, bottom = (
        convert([plane[parity::2] for plane in planes], replace(old, size=half), replace(new, size=half))
        for parity in (0, 1)
    )
    heights = (sampling.shape(new.size)[0] for sampling in new.layout(new.size).samplings)
    return [np.hstack(rows).reshape(-1, rows[0].shape[1])[:n] for *rows, n in zip(top, bottom, heights, strict=True)]


def to_rgb(planes: Planes, form: PictureFormat) -> list[NDArray[Any]]:
    """Full-range, unclipped planes in 8-bit levels: red, green and blue, or gray, and then alpha if there is any."""
    matrix = np.linalg.inv(_from_rgb(form))
    colour = _transform(planes, form, matrix, FULL) if form.chroma else [_mix(matrix[0], planes[:1])]
    return [*colour, planes[-1]] if form.alpha else colour


def from_rgb(planes: Planes) -> list[NDArray[Any]]:
    """Red, green, blue and perhaps alpha in 8-bit levels, as the planes of an ``rgb`` format."""
    return [*(_mix(row, planes[:3]) for row in _from_rgb(PictureFormat((0, 0)))[:3]), *planes[3:]]


def to_array(planes: Planes, form: PictureFormat, dtype: type[np.unsignedinteger[Any]] = np.uint8) -> NDArray[Any]:
    """A picture of any format as full-range integers: HxW gray, HxWx2 gray and alpha, HxWx3 RGB or HxWx4 RGBA."""
    white = np.iinfo(dtype).max
    channels = to_rgb(planes, form)
    array = np.empty((*form.size, len(channels)), dtype)
    for index, channel in enumerate(channels):
        array[..., index] = np.clip(channel * np.float32(white / 255) + np.float32(0.5), 0, white)
    return array[..., 0] if len(channels) == 1 else array
