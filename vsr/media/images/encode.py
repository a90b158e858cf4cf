"""Pixels to the bytes of an image file. Every format but JPEG is written without loss."""

import io
import struct
import zlib
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from PIL.ExifTags import Base
from PIL.PngImagePlugin import PngInfo

from vsr.media.convert import to_array
from vsr.media.images.chunks import PNG_SIGNATURE, png_chunk, png_chunks
from vsr.media.images.decode import to_srgb
from vsr.media.images.metadata import Metadata, as_stored
from vsr.media.stream import PictureFormat
from vsr.picture import Picture, Planes

DEEP_KINDS = ("PNG", "TIFF")
OPAQUE_KINDS = ("JPEG", "BMP")
_DEFLATE_LEVEL = 3  # higher levels take longer than the reconstruction, and save a few percent
_JPEG_QUALITY = 95
_JPEG_ROOM = {"exif": 65533, "xmp": 65504, "comment": 65533}  # bytes
_PNG_COLOUR_TYPES = (0, 4, 2, 6)  # by the number of channels
_PNG_FILTER_UP = 2


def _by_pillow(image: Image.Image, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind, **{name: value for name, value in options.items() if value is not None})
    return buffer.getvalue()


def _png(pixels: NDArray[Any], icc: bytes | None, metadata: Metadata) -> bytes:
    info = PngInfo()
    for kind, data in metadata.chunks.items():
        info.add(kind, data)
    for key, value in metadata.text.items():
        info.add_text(key, value)
    if metadata.xmp:
        info.add_itxt("XML:com.adobe.xmp", metadata.xmp)
    options = {"pnginfo": info, "icc_profile": icc, "exif": metadata.exif, "dpi": metadata.dpi}
    if pixels.dtype == np.uint8:
        return _by_pillow(Image.fromarray(pixels), "PNG", compress_level=_DEFLATE_LEVEL, **options)
    # Pillow writes no 16-bit colour, so it writes only the metadata, around a stand-in picture.
    stand_in = _by_pillow(Image.new("L", (1, 1)), "PNG", **options)
    height, width, channels = np.atleast_3d(pixels).shape
    rows = pixels.astype(">u2").reshape(height, -1).view(np.uint8)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, _PNG_FILTER_UP, axis=1)
    chunks = [
        (b"IHDR", struct.pack(">IIBBxxx", width, height, 16, _PNG_COLOUR_TYPES[channels - 1])),
        *(chunk for chunk in png_chunks(io.BytesIO(stand_in)) if chunk[0] not in (b"IHDR", b"IDAT", b"IEND")),
        (b"IDAT", zlib.compress(filtered.data, _DEFLATE_LEVEL)),
        (b"IEND", b""),
    ]
    return PNG_SIGNATURE + b"".join(png_chunk(*chunk) for chunk in chunks)


def _tiff(pixels: NDArray[Any], icc: bytes | None, metadata: Metadata) -> bytes:
    exif = Image.Exif()
    exif.load(metadata.exif)
    text = {tag: as_stored(value) for tag, value in exif.items() if isinstance(value, str)}
    description, software = text.pop(Base.ImageDescription, None), text.pop(Base.Software, False)
    tags: list[Any] = [(tag, "s", 0, value) for tag, value in text.items()]
    if metadata.xmp:
        tags.append((Base.XMLPacket, "B", len(metadata.xmp), metadata.xmp))
    channels = np.atleast_3d(pixels).shape[2]
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        pixels,
        photometric="rgb" if channels >= 3 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=["unassalpha"] if channels % 2 == 0 else None,
        compression="zlib",
        compressionargs={"level": _DEFLATE_LEVEL},
        predictor=True,
        iccprofile=icc,
        resolution=metadata.dpi,
        description=description,
        software=software,
        extratags=tags,
        metadata=None,
        maxworkers=1,
    )
    return buffer.getvalue()


def _jpeg_segments(metadata: Metadata) -> dict[str, bytes]:
    return {"exif": metadata.exif, "xmp": metadata.xmp, "comment": metadata.text.get("Comment", "").encode()}


def too_long_for_jpeg(metadata: Metadata) -> list[str]:
    return [name for name, data in _jpeg_segments(metadata).items() if len(data) > _JPEG_ROOM[name]]


def _jpeg(pixels: NDArray[Any], icc: bytes | None, metadata: Metadata) -> bytes:
    fitting = {name: data for name, data in _jpeg_segments(metadata).items() if 0 < len(data) <= _JPEG_ROOM[name]}
    image = Image.fromarray(pixels)
    return _by_pillow(image, "JPEG", quality=_JPEG_QUALITY, subsampling=0, icc_profile=icc, dpi=metadata.dpi, **fitting)


def _webp(pixels: NDArray[Any], icc: bytes | None, metadata: Metadata, quick: bool = False) -> bytes:
    image = Image.fromarray(pixels)
    icc = icc if image.mode.startswith("RGB") else None  # WebP stores gray as RGB, which a gray profile does not fit
    effort = {"method": 0, "quality": 0} if quick else {"method": 1, "quality": 25}
    return _by_pillow(
        image, "WEBP", lossless=True, exact=True, icc_profile=icc, exif=metadata.exif, xmp=metadata.xmp, **effort
    )


def quick_webp(pixels: NDArray[Any], icc: bytes | None) -> bytes:
    """Lossless too, but larger."""
    return _webp(pixels, icc, Metadata(), quick=True)


def _bmp(pixels: NDArray[Any], icc: bytes | None, metadata: Metadata) -> bytes:
    image = Image.fromarray(pixels)
    return _by_pillow(to_srgb(image, icc) if icc else image, "BMP", dpi=metadata.dpi)


ENCODERS = {"PNG": _png, "JPEG": _jpeg, "TIFF": _tiff, "WebP": _webp, "BMP": _bmp}
"""By format. Each takes HxW or HxWxC pixels of a depth and layout that the format holds."""


def pixels_for(kind: str, planes: Planes, form: PictureFormat) -> NDArray[Any]:
    """A picture as the format's encoder takes it."""
    pixels = to_array(planes, form, np.uint16 if form.depth > 8 and kind in DEEP_KINDS else np.uint8)
    if form.alpha and kind in OPAQUE_KINDS:
        image = Image.fromarray(pixels)
        page = Image.new(image.mode.removesuffix("A"), image.size, "white")
        page.paste(image, mask=image)
        return np.asarray(page)
    return pixels


def bare_file(kind: str, planes: Planes, form: PictureFormat) -> bytes:
    """A file that holds nothing but the picture."""
    return ENCODERS[kind](pixels_for(kind, planes, form), None, Metadata())


def mean_bytes(kind: str, pictures: Sequence[Picture], form: PictureFormat) -> float:
    return fmean(len(bare_file(kind, picture.planes, form)) for picture in pictures)
