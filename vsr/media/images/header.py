"""What an image file says of itself, read without decoding its pixels."""

import logging
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import tifffile
from PIL import ExifTags, Image, ImageFile
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.TiffImagePlugin import TiffImageFile
from PIL.WebPImagePlugin import WebPImageFile

from vsr.errors import InputError, VsrError
from vsr.geometry import Size
from vsr.media.images.names import KIND_NAMES

# Used in place of Image.open, which refuses large pictures by a limit of its own and tries dozens of other formats.
READERS: dict[str, Callable[[IO[bytes]], ImageFile.ImageFile]] = {
    "PNG": PngImageFile,
    "JPEG": JpegImageFile,
    "TIFF": TiffImageFile,
    "WebP": WebPImageFile,
    "BMP": BmpImageFile,
}
_SIGNATURES = {"PNG": (b"\x89PNG",), "JPEG": (b"\xff\xd8\xff",), "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")}
_ENDINGS = {"PNG": b"IEND\xaeB`\x82", "JPEG": b"\xff\xd9"}
_GRAY_MODES = ("1", "L", "LA", "I", "I;16")
_PNG_DEPTH_AT = 24

for _library in "PIL", "tifffile":  # with no handler, Python prints their complaints
    logging.getLogger(_library).addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Header:
    """One image, as it will be after decoding."""

    kind: str
    size: Size
    """Upright."""
    colour: bool
    alpha: bool
    depth: int
    """8 or 16."""
    orientation: int = 1
    """The EXIF orientation that the decoded pixels still need."""
    icc: bytes | None = None
    animated: bool = False
    suspect: bool = False
    """The file does not end as its format should, so it may be cut off."""
    notices: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return (3 if self.colour else 1) + self.alpha


@contextmanager
def reading(path: Path) -> Iterator[IO[bytes]]:
    """Open an image file. Whatever goes wrong in the block becomes an error that names it."""
    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.filterwarnings("ignore", module="PIL")
            yield file
    except VsrError:
        raise
    except Exception as error:  # on damaged files the decoders raise nearly every built-in kind
        cause = getattr(error, "strerror", None) or " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"cannot read the image {path}: {cause}") from error


def sniff(start: bytes) -> str | None:
    """The format of a file that begins with these 16 bytes."""
    if start[:4] == b"RIFF" and start[8:12] == b"WEBP":
        return "WebP"
    if start[:2] == b"BM" and start[15:16] == b"\0":
        return "BMP"
    return next((kind for kind, signatures in _SIGNATURES.items() if start.startswith(signatures)), None)


def exif_of(image: Image.Image) -> Image.Exif:
    """The EXIF block, or as much as can be read. Pillow's ``getexif`` would decode a whole PNG in search of one."""
    exif = Image.Exif()
    with suppress(SyntaxError, ValueError, struct.error):
        exif.load(image.info.get("exif", b""))
    return exif


def _orientation(value: Any) -> int:
    return int(value) if value in range(1, 9) else 1


def _pillow_header(file: IO[bytes], kind: str, depth: int) -> Header:
    file.seek(0)
    image = READERS[kind](file)
    inks = image.mode in ("CMYK", "LAB")
    return Header(
        kind,
        (image.height, image.width),
        image.mode not in _GRAY_MODES,
        image.has_transparency_data,
        depth,
        _orientation(exif_of(image).get(ExifTags.Base.Orientation)),  # Pillow itself turns a TIFF upright
        None if inks else image.info.get("icc_profile"),
        animated=kind != "TIFF" and getattr(image, "is_animated", False),
        notices=(f"{image.mode} is converted to 8-bit sRGB",) if inks else (),
    )


def _tiff_header(file: IO[bytes]) -> Header:
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        page, several = tiff.pages.first, tiff.pages.is_multipage
        photometric = tifffile.PHOTOMETRIC
        deep = page.dtype is not None and page.dtype.itemsize > 1
        if deep and page.photometric in (photometric.MINISWHITE, photometric.MINISBLACK, photometric.RGB):
            header = Header(
                "TIFF",
                (int(page.imagelength), int(page.imagewidth)),
                page.photometric == photometric.RGB,
                any(page.extrasamples[:1]),
                16,
                _orientation(page.tags.valueof("Orientation")),
                page.tags.valueof("InterColorProfile"),
                notices=("samples of more than 16 bits are reduced to 16",) if page.bitspersample > 16 else (),
            )
        else:
            header = _pillow_header(file, "TIFF", 8)
    return replace(header, notices=header.notices + ("only the first page of a TIFF is read",) * several)


def read_header(path: Path) -> Header:
    """Describe an image file, going by its contents and not by its name."""
    with reading(path) as file:
        start = file.read(32)
        kind = sniff(start)
        if kind is None:
            raise InputError(f"{path} is not a {KIND_NAMES} image" if start else f"{path} is empty")
        if kind == "TIFF":
            header = _tiff_header(file)
        else:
            header = _pillow_header(file, kind, 16 if kind == "PNG" and start[_PNG_DEPTH_AT] == 16 else 8)
        if kind == "PNG" and start[_PNG_DEPTH_AT + 1] == 4:  # Pillow calls 16-bit gray with alpha RGBA
            header = replace(header, colour=False)
        if min(header.size) < 1:
            raise ValueError("it holds no pixels")
        ending = _ENDINGS.get(kind, b"")
        file.seek(-len(ending), 2)
        size = header.size[::-1] if header.orientation >= 5 else header.size
        icc = header.icc if isinstance(header.icc, bytes) else None
        return replace(header, size=size, icc=icc, suspect=file.read() != ending)
