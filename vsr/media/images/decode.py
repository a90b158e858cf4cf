"""An image file's pixels. Pillow decodes 8 bits; it would cut deeper colour down to 8, so that goes elsewhere."""

import io
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

from vsr.errors import InputError
from vsr.geometry import MAX_SIDE
from vsr.media.convert import from_rgb
from vsr.media.images import dpx, exr, tiff
from vsr.media.images.description import Header
from vsr.media.images.header import READERS, reading
from vsr.media.images.heif import HeifImage
from vsr.media.images.samples import WHITE, decode_frame, deep_samples, upright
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


def _stored_pixels(file: IO[bytes], header: Header) -> NDArray[Any]:
    match header.kind:
        case "HEIC" | "AVIF" if not header.animated:
            return HeifImage(file.read()).decode(header.alpha)
        case "DPX":
            return dpx.decode(file, header)
        case "EXR":
            return exr.decode(file, header)
        case "TIFF" if header.depth > 8:
            return tiff.decode(file, header)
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
