"""What an image file says of itself, read without decoding its pixels."""

import logging
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

import tifffile
from PIL import ExifTags, Image, ImageFile
from PIL.AvifImagePlugin import AvifImageFile
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.TgaImagePlugin import TgaImageFile
from PIL.TiffImagePlugin import TiffImageFile
from PIL.WebPImagePlugin import WebPImageFile

from vsr.errors import InputError, VsrError
from vsr.media.ffmpeg import UNREADABLE, system_reason
from vsr.media.images import dpx, exr, xmp
from vsr.media.images.chunks import png_chunks
from vsr.media.images.description import GAIN_MAP_NOTICE, Header, Unreadable, not_read
from vsr.media.images.heif import HeifImage
from vsr.media.images.names import READ_NAMES
from vsr.media.images.signatures import SNIFFED, kind_in
from vsr.media.images.tiff import check_readable
from vsr.media.stream import UNSPECIFIED
from vsr.reporting import Notice

# Used in place of Image.open, which refuses large pictures by a limit of its own and tries dozens of other formats.
READERS: dict[str, Callable[[IO[bytes]], ImageFile.ImageFile]] = {
    "PNG": PngImageFile,
    "JPEG": JpegImageFile,
    "TIFF": TiffImageFile,
    "WebP": WebPImageFile,
    "BMP": BmpImageFile,
    "TGA": TgaImageFile,
    "AVIF": AvifImageFile,  # for animations only, since it cuts every picture down to 8 bits
}
HEIF_KINDS = ("HEIC", "AVIF")
_ENDINGS = {"PNG": b"IEND\xaeB`\x82", "JPEG": b"\xff\xd9"}
_GRAY_MODES = ("1", "L", "LA", "I", "I;16")
_REDUCED = not_read("depth", "samples of more than 16 bits are reduced to 16")
_INK_MODES = ("CMYK", "LAB")
_PNG_DEPTH_AT, _PNG_COLOUR_TYPE_AT = 24, 25
_PNG_GRAY_WITH_ALPHA = 4
_CODE_POINTS = 4  # primaries, transfer, matrix and range

for _library in "PIL", "tifffile":  # with no handler, Python prints their complaints
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def reading(path: Path) -> Iterator[IO[bytes]]:
    """Open an image file. Whatever goes wrong in the block becomes an error that names it."""
    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.filterwarnings("ignore", module="PIL")
            yield file
    except VsrError:
        raise
    except Exception as error:  # on damaged files the decoders raise nearly every built-in kind, in words of their own
        cause = error if isinstance(error, Unreadable) else system_reason(error) or UNREADABLE
        raise InputError(f"cannot read the image {path}: {cause}") from error


def exif_of(data: bytes) -> Image.Exif:
    """An EXIF block, or as much as can be read. Pillow's ``getexif`` would decode a whole PNG in search of one."""
    exif = Image.Exif()
    with suppress(SyntaxError, ValueError, struct.error):
        exif.load(data)
    return exif


def _orientation(value: Any) -> int:
    return int(value) if value in range(1, 9) else 1


def _pillow_notices(image: Image.Image, file: IO[bytes]) -> Iterator[Notice]:
    if image.mode in _INK_MODES:
        yield Notice("to-srgb", f"{image.mode} is converted to 8-bit sRGB", values={"space": image.mode})
    tags = image.info.get("xmp")
    tags = tags if isinstance(tags, bytes) else b""
    file.seek(0)
    if xmp.mentions_gain_map(file.read() if "mp" in image.info else tags):  # Apple tells only in the map itself
        yield GAIN_MAP_NOTICE
    if b"HasExtendedXMP" in tags:
        yield not_read("xmp", "the part of the XMP that lies beyond its first 64 kB is dropped")
    if xmp.mentions_video(tags):
        yield not_read("video", "the video inside the motion photo is dropped")


def _pillow_header(file: IO[bytes], kind: str) -> Header:
    file.seek(0)
    image = READERS[kind](file)
    exif = exif_of(image.info.get("exif", b""))  # a TIFF has none here, and Pillow itself turns it upright
    return Header(
        kind,
        (image.height, image.width),
        colour=image.mode not in _GRAY_MODES,
        alpha=image.has_transparency_data,
        depth=8,
        orientation=_orientation(exif.get(ExifTags.Base.Orientation)),
        icc=None if image.mode in _INK_MODES else image.info.get("icc_profile"),
        animated=kind != "TIFF" and getattr(image, "is_animated", False),
        notices=tuple(_pillow_notices(image, file)),
    )


def _png_header(file: IO[bytes], start: bytes) -> Header:
    header = _pillow_header(file, "PNG")
    if start[_PNG_COLOUR_TYPE_AT] == _PNG_GRAY_WITH_ALPHA:  # at 16 bits, Pillow calls it RGBA
        header = replace(header, colour=False)
    before_pixels = takewhile(lambda chunk: chunk[0] != b"IDAT", png_chunks(file))
    if len(points := dict(before_pixels).get(b"cICP", b"")) == _CODE_POINTS:
        header = replace(header, primaries=points[0] or UNSPECIFIED, transfer=points[1] or UNSPECIFIED)
    return replace(header, depth=16) if start[_PNG_DEPTH_AT] == 16 else header


def _heif_header(file: IO[bytes], kind: str, start: bytes) -> Header:
    data = file.read()
    if kind != "AVIF" or b"avis" not in start:
        return HeifImage(data).header(kind)
    moving = _pillow_header(file, kind)
    try:
        still = HeifImage(data).header(kind)
    except ValueError:  # an animation needs no still, which is for programs that know no others
        return replace(moving, animated=True)
    if not moving.animated:
        return still
    notices = (not_read("depth", f"an animated AVIF is read at 8 bits, not {still.depth}"),) if still.depth > 8 else ()
    return replace(moving, primaries=still.primaries, transfer=still.transfer, notices=notices)


def _tiff_header(file: IO[bytes]) -> Header:
    with tifffile.TiffFile(file) as tiff:
        page, several = tiff.pages.first, tiff.pages.is_multipage
        photometric = tifffile.PHOTOMETRIC
        deep = page.dtype is not None and page.dtype.itemsize > 1
        if deep and page.photometric in (photometric.MINISWHITE, photometric.MINISBLACK, photometric.RGB):
            check_readable(page)
            header = Header(
                "TIFF",
                (int(page.imagelength), int(page.imagewidth)),
                colour=page.photometric == photometric.RGB,
                alpha=any(page.extrasamples[:1]),
                depth=16,
                orientation=_orientation(page.tags.valueof("Orientation")),
                icc=page.tags.valueof("InterColorProfile"),
                notices=(_REDUCED,) if page.bitspersample > 16 else (),
            )
        else:
            header = _pillow_header(file, "TIFF")
    if several:
        header = replace(
            header, notices=(*header.notices, not_read("pictures", "only the first page of a TIFF is read"))
        )
    return header


def _stored_header(file: IO[bytes], kind: str, start: bytes) -> Header:
    file.seek(0)
    match kind:
        case "PNG":
            return _png_header(file, start)
        case "TIFF":
            return _tiff_header(file)
        case "HEIC" | "AVIF":
            return _heif_header(file, kind, start)
        case "DPX":
            return dpx.read_header(file)
        case "EXR":
            return exr.read_header(file)
    return _pillow_header(file, kind)


def read_header(path: Path) -> Header:
    """Describe an image file, going by its contents and not by its name."""
    with reading(path) as file:
        start = file.read(SNIFFED)
        kind = kind_in(path, start)
        if kind is None:
            raise InputError(f"{path} is not a {READ_NAMES} image" if start else f"{path} is empty")
        header = _stored_header(file, kind, start)
        if min(header.size) < 1:
            raise Unreadable("it holds no pixels")
        if header.orientation >= 5:
            header = replace(header, size=header.size[::-1], aspect=1 / header.aspect)
        if ending := _ENDINGS.get(kind):
            file.seek(-len(ending), 2)
            header = replace(header, suspect=file.read() != ending)
        return header if isinstance(header.icc, bytes) else replace(header, icc=None)
