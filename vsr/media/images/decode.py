"""An image file's pixels. Pillow decodes 8 bits; it would cut deeper colour down to 8, so that goes elsewhere."""

import io
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageCms

from vsr.errors import InputError
from vsr.geometry import MAX_SIDE
from vsr.media.images.header import READERS, Header, reading

_WHITE = 65535
_MODES = ("L", "LA", "RGB", "RGBA")
_DEEP_FORMATS = ("gray16le", "ya16le", "rgb48le", "rgba64le")


def to_srgb(image: Image.Image, icc: bytes | None) -> Image.Image:
    """The picture in sRGB, by its profile if that is usable."""
    with suppress(ImageCms.PyCMSError):
        if icc:
            srgb = ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB") or image
    return image.convert("RGB")


def _by_pillow(file: IO[bytes], header: Header) -> NDArray[Any]:
    image: Image.Image = READERS[header.kind](file)
    if image.mode == "CMYK":
        image = to_srgb(image, image.info.get("icc_profile"))
    return np.asarray(image.convert(_MODES[header.channels - 1]))


def _by_ffmpeg(file: IO[bytes], header: Header) -> NDArray[Any]:
    import av

    file.seek(0)
    decoder: Any = av.CodecContext.create(header.kind.lower(), "r")
    if header.kind == "PNG":  # for TIFF, this would refuse every tag that FFmpeg does not know
        decoder.options = {"err_detect": "explode"}
    frames = decoder.decode(av.Packet(file.read())) + decoder.decode(None)
    if not frames:
        raise ValueError("it is damaged or cut off")
    frame = frames[0].reformat(format=_DEEP_FORMATS[header.channels - 1])
    rows = np.frombuffer(frame.planes[0], "<u2").reshape(frame.height, -1)
    return rows[:, : frame.width * header.channels].reshape(frame.height, frame.width, -1)


def _to_16_bits(samples: NDArray[Any], bits: int) -> NDArray[Any]:
    if samples.dtype.kind == "u" and bits == 16:
        return samples
    if samples.dtype.kind == "i" or not np.isfinite(samples).all():
        raise ValueError("it holds signed integers, NaN or infinity")
    white = 1 if samples.dtype.kind == "f" else 2**bits - 1
    return np.rint(np.clip(samples.astype(np.float32) * (_WHITE / white), 0, _WHITE)).astype(np.uint16)


def _deep_tiff(file: IO[bytes], header: Header) -> NDArray[Any]:
    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor in tifffile.TIFF.UNPREDICTORS:
            planar = page.asarray(squeeze=False)[:, 0]  # separate samples, rows, columns, interleaved samples
            samples = np.moveaxis(planar, 0, 2).reshape(*planar.shape[1:3], -1)[..., : header.channels]
            samples = _to_16_bits(samples, page.bitspersample)
            if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
                samples[..., 0] = _WHITE - samples[..., 0]
        else:  # LZW, for which tifffile needs a large package of codecs
            samples = _by_ffmpeg(file, header)
        if page.extrasamples[:1] == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
            alpha = samples[..., -1:]
            straight = samples[..., :-1] * (np.float32(_WHITE) / np.maximum(alpha, 1))
            samples = np.dstack([np.rint(straight.clip(0, _WHITE)).astype(np.uint16), alpha])
    return samples


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def decode(path: Path, header: Header) -> NDArray[Any]:
    """Upright HxWxC pixels, uint8 or uint16: gray or RGB, then straight alpha if there is any."""
    height, width = header.size
    if max(header.size) > MAX_SIDE:
        raise InputError(f"{path} is {width}x{height}, above the limit of {MAX_SIDE} a side")
    decoder = _by_pillow if header.depth == 8 else _deep_tiff if header.kind == "TIFF" else _by_ffmpeg
    with reading(path) as file:
        pixels = _upright(np.atleast_3d(decoder(file, header)), header.orientation)
    if pixels.shape != (height, width, header.channels):
        raise InputError(f"cannot read the image {path}: its pixels do not match its header")
    return pixels
