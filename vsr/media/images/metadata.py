"""What an enlarged image inherits from its file: EXIF, XMP, comments, print size and PNG's colour chunks."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PIL import ExifTags, Image
from PIL.PngImagePlugin import PngImageFile

from vsr.geometry import Size
from vsr.media.images.header import READERS, exif_of, read_header, reading

_TAG = ExifTags.Base
_DESCRIPTIVE = (_TAG.ImageDescription, _TAG.Make, _TAG.Model, _TAG.Software, _TAG.DateTime, _TAG.Artist, _TAG.Copyright)
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")


@dataclass(frozen=True)
class Metadata:
    """Already adjusted for a picture that is upright and of the new size."""

    exif: bytes = b""
    xmp: bytes = b""
    text: dict[str, str] = field(default_factory=dict)
    dpi: tuple[float, float] | None = None
    chunks: dict[bytes, bytes] = field(default_factory=dict)


def as_stored(value: Any) -> Any:
    """A tag's own bytes, if it is text. Pillow reads text as Latin-1, and would write question marks for UTF-8."""
    return value.encode("latin-1", "replace") if isinstance(value, str) and not value.isascii() else value


def _exif(old: Image.Exif, size: Size) -> bytes:
    """The tags that describe the scene. Those on how pixels are stored, and the thumbnail, would now be false."""
    new = Image.Exif()
    with suppress(Exception):  # damaged tags must not cost the picture
        new.update({tag: as_stored(old[tag]) for tag in _DESCRIPTIVE if tag in old})
        if place := old.get_ifd(ExifTags.IFD.GPSInfo):
            new[ExifTags.IFD.GPSInfo] = place
        if shot := old.get_ifd(ExifTags.IFD.Exif):
            shot = {tag: as_stored(value) for tag, value in shot.items() if tag != ExifTags.IFD.Interop}
            new[ExifTags.IFD.Exif] = shot | {_TAG.ExifImageHeight: size[0], _TAG.ExifImageWidth: size[1]}
        return new.tobytes() if new else b""
    return b""


def png_chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    """The type and contents of each chunk of a PNG file that comes before the pixels."""
    chunks, at = [], 8
    while (kind := data[at + 4 : at + 8]) not in (b"IDAT", b""):
        (length,) = struct.unpack_from(">I", data, at)
        chunks.append((kind, data[at + 8 : at + 8 + length]))
        at += length + 12
    return chunks


def inherit(path: Path, size: Size) -> Metadata:
    """The metadata of an image file, for a copy of ``size``. The resolution is scaled so that it prints as large."""
    header = read_header(path)
    with reading(path) as file:
        try:
            image = READERS[header.kind](file)
        except SyntaxError:  # a TIFF that only tifffile reads
            return Metadata()
        exif = _exif(image.getexif() if header.kind == "TIFF" else exif_of(image), size)
        xmp = image.info.get("xmp")
        text, chunks = {}, {}
        if isinstance(image, PngImageFile):
            text = {str(key): value for key, value in image.info.items() if isinstance(value, str)}
            text.pop("XML:com.adobe.xmp", None)
            file.seek(0)
            chunks = {kind: data for kind, data in png_chunks(file.read()) if kind in _COLOUR_CHUNKS}
        elif comment := image.info.get("comment"):
            text = {"Comment": comment.decode(errors="replace")}
    across, down = map(float, image.info.get("dpi", (0, 0))[:: -1 if header.orientation >= 5 else 1])
    dpi = across * size[1] / header.size[1], down * size[0] / header.size[0]
    return Metadata(
        exif,
        _XMP_ORIENTATION.sub(rb"\g<1>1", xmp) if isinstance(xmp, bytes) else b"",
        text,
        dpi if min(across, down) > 1 and all(1 <= value < 65535 for value in dpi) else None,
        chunks,
    )
