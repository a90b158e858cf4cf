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
from vsr.media.convert import from_rgb
from vsr.media.images import dpx, exr
from vsr.media.images.description import Header
from vsr.media.images.header import READERS, reading
from vsr.media.images.heif import HeifImage
from vsr.media.images.samples import WHITE, decode_frame, deep_samples, straightened, upright
from vsr.media.stream import PictureFormat

_MODES = ("L", "LA", "RGB", "RGBA")


def to_srgb(image: Image.Image, icc: bytes | None) -> Image.Image:
    """The picture in sRGB, by its profile if that is usable."""
    with suppress(ImageCms.PyCMSError):
        if icc:
            srgb = ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB") or image
    return image.convert("RGB")


def pillow_pixels(image: Image.Image, header: Header) -> NDArray[Any]:
    if image.mode == "CMYK":
        image = to_srgb(image, image.info.get("icc_profile"))
    return np.asarray(image.convert(_MODES[header.channels - 1]))


def _to_16_bits(samples: NDArray[Any], bits: int) -> NDArray[Any]:
    if samples.dtype.kind == "u" and bits == 16:
        return samples
    if samples.dtype.kind == "i" or not np.isfinite(samples).all():
        raise ValueError("it holds signed integers, NaN or infinity")
    white = 1 if samples.dtype.kind == "f" else 2**bits - 1
    return np.rint(np.clip(samples.astype(np.float32) * (WHITE / white), 0, WHITE)).astype(np.uint16)


def _deep_tiff(file: IO[bytes], header: Header) -> NDArray[Any]:
    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages.first
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor in tifffile.TIFF.UNPREDICTORS:
            planar = page.asarray(squeeze=False)[:, 0]  # separate samples, rows, columns, interleaved samples
            samples = np.moveaxis(planar, 0, 2).reshape(*planar.shape[1:3], -1)[..., : header.channels]
            samples = _to_16_bits(samples, page.bitspersample)
            if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
                samples[..., 0] = WHITE - samples[..., 0]
        else:  # LZW, for which tifffile needs a large package of codecs
            file.seek(0)
            samples = deep_samples(decode_frame("tiff", file.read()), header.channels)
        premultiplied = page.extrasamples[:1] == (tifffile.EXTRASAMPLE.ASSOCALPHA,)
    return straightened(samples) if premultiplied else samples


def _stored_pixels(file: IO[bytes], header: Header) -> NDArray[Any]:
    match header.kind:
        case "HEIC" | "AVIF" if not header.animated:
            return HeifImage(file.read()).decode()
        case "DPX":
            return dpx.decode(file, header)
        case "EXR":
            return exr.decode(file, header)
        case "TIFF" if header.depth > 8:
            return _deep_tiff(file, header)
        case "PNG" if header.depth > 8:
            return deep_samples(decode_frame("png", file.read(), err_detect="explode"), header.channels)
    return pillow_pixels(READERS[header.kind](file), header)


def check_limit(path: Path, header: Header) -> None:
    """Refuse to decode what could not be enlarged anyway."""
    height, width = header.size
    if max(header.size) > MAX_SIDE:
        raise InputError(f"{path} is {width}x{height}, above the limit of {MAX_SIDE} a side")


def decode(path: Path, header: Header) -> NDArray[Any]:
    """Upright HxWxC pixels, uint8 or uint16: gray or RGB, then straight alpha if there is any."""
    check_limit(path, header)
    with reading(path) as file:
        pixels = upright(np.atleast_3d(_stored_pixels(file, header)), header.orientation)
    if pixels.shape != (*header.size, header.channels):
        raise InputError(f"cannot read the image {path}: its pixels do not match its header")
    return pixels


def planes_of(pixels: NDArray[Any], header: Header, form: PictureFormat) -> list[NDArray[Any]]:
    """Decoded pixels as the planes of a format, which may have colour or alpha that they lack."""
    levels = pixels if header.depth == 8 else pixels / np.float32(WHITE / 255)
    planes = list(np.moveaxis(levels, 2, 0))
    if form.chroma and not header.colour:  # gray stands for red, green and blue
        planes = [planes[0], planes[0], *planes]
    if form.alpha and not header.alpha:
        planes.append(np.full(header.size, 255, np.uint8))
    return from_rgb(planes) if form.chroma else planes
