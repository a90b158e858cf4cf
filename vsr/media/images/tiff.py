"""TIFF of more than 8 bits. tifffile reads it, and needs the imagecodecs package for all but the plainest coding."""

from importlib.util import find_spec
from typing import IO, Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from vsr.media.images.description import Header, Unreadable
from vsr.media.images.samples import WHITE, decode_frame, deep_samples, straightened

_NO_PREDICTOR, _DIFFERENCES = 1, 2


def _tifffile_reads(page: Any) -> bool:
    if find_spec("imagecodecs") is None and page.bitspersample != 8 * page.dtype.itemsize:
        return False
    return page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor in tifffile.TIFF.UNPREDICTORS


def _ffmpeg_reads(page: Any) -> bool:
    """LZW in strips, as scanners write it. Of other layouts FFmpeg may give a frame that it did not decode."""
    if page.compression != tifffile.COMPRESSION.LZW or page.is_tiled or page.parent.is_bigtiff:
        return False
    count, interleaved = page.samplesperpixel, page.planarconfig == tifffile.PLANARCONFIG.CONTIG
    if page.dtype.kind == "f":
        return (page.bitspersample, count, page.predictor) == (32, 3, _NO_PREDICTOR)
    if (page.dtype.kind, page.bitspersample) != ("u", 16) or page.predictor not in (_NO_PREDICTOR, _DIFFERENCES):
        return False
    if page.photometric == tifffile.PHOTOMETRIC.RGB:
        return count in (3, 4)
    return count == 1 or (count == 2 and interleaved and page.photometric == tifffile.PHOTOMETRIC.MINISBLACK)


def check_readable(page: Any) -> None:
    if _tifffile_reads(page) or _ffmpeg_reads(page):
        return
    if find_spec("imagecodecs"):
        raise Unreadable("it is compressed in a way that vsr does not read")
    raise Unreadable(
        'this kind of TIFF needs the imagecodecs package: run pip install ".[tiff]" in vsr\'s folder, '
        "or pip install imagecodecs"
    )


def _to_16_bits(samples: NDArray[Any], bits: int) -> NDArray[Any]:
    if samples.dtype.kind == "u" and bits == 16:
        return samples
    if samples.dtype.kind == "i" or not np.isfinite(samples).all():
        raise Unreadable("it holds signed integers, NaN or infinity")
    white = 1 if samples.dtype.kind == "f" else 2**bits - 1
    return np.rint(np.clip(samples.astype(np.float32) * (WHITE / white), 0, WHITE)).astype(np.uint16)


def decode(file: IO[bytes], header: Header) -> NDArray[Any]:
    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        if _tifffile_reads(page):
            planar = page.asarray(squeeze=False)[:, 0]  # separate samples, rows, columns, interleaved samples
            samples = np.moveaxis(planar, 0, 2).reshape(*planar.shape[1:3], -1)[..., : header.channels]
            samples = _to_16_bits(samples, page.bitspersample)
            if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
                samples[..., 0] = WHITE - samples[..., 0]
        else:
            file.seek(0)
            samples = deep_samples(decode_frame("tiff", file.read()), header.channels)
        premultiplied = page.extrasamples[:1] == (tifffile.EXTRASAMPLE.ASSOCALPHA,)
    return straightened(samples) if premultiplied else samples
