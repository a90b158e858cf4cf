"""What an enlarged image inherits from its file: EXIF, XMP, comments, print size and PNG's colour chunks."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from PIL import ExifTags, Image

from vsr.geometry import Size
from vsr.media.images import xmp
from vsr.media.images.chunks import png_chunks
from vsr.media.images.description import Header
from vsr.media.images.header import HEIF_KINDS, READERS, exif_of, read_header, reading
from vsr.media.images.heif import HeifImage
from vsr.media.stream import BT2020, SRGB, UNSPECIFIED, PictureFormat
from vsr.media.words import HDR_TRANSFERS

_TAG = ExifTags.Base
_DESCRIPTIVE = (_TAG.ImageDescription, _TAG.Make, _TAG.Model, _TAG.Software, _TAG.DateTime, _TAG.Artist, _TAG.Copyright)
_WIDE_PRIMARIES = (BT2020, 11, 12)  # and P3, for cinemas and for displays
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")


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


def _print_resolution(info: Mapping[Any, Any], header: Header, size: Size) -> tuple[float, float] | None:
    """Scaled so that the picture prints as large as before."""
    across, down = map(float, info.get("dpi", (0, 0)))
    if header.orientation >= 5:
        across, down = down, across
    dpi = across * size[1] / header.size[1], down * size[0] / header.size[0]
    return dpi if min(across, down) > 1 and all(1 <= value < 65535 for value in dpi) else None


def _by_pillow(file: IO[bytes], header: Header, size: Size) -> Metadata:
    try:
        image = READERS[header.kind](file)
    except SyntaxError:  # a TIFF that only tifffile reads
        return Metadata()
    exif = _exif(image.getexif() if header.kind == "TIFF" else exif_of(image.info.get("exif", b"")), size)
    tags = image.info.get("xmp")
    text, chunks = {}, {}
    if header.kind == "PNG":
        text = {str(key): value for key, value in image.info.items() if isinstance(value, str)}
        text.pop("XML:com.adobe.xmp", None)
        before_pixels = takewhile(lambda chunk: chunk[0] != b"IDAT", png_chunks(file))
        chunks = {kind: data for kind, data in before_pixels if kind in _COLOUR_CHUNKS}
    elif comment := image.info.get("comment"):
        text = {"Comment": comment.decode(errors="replace")}
    tags = xmp.for_copy(tags) if isinstance(tags, bytes) else b""
    return Metadata(exif, tags, text, _print_resolution(image.info, header, size), chunks)


def inherit(path: Path, size: Size) -> Metadata:
    """The metadata of an image file, for a copy of ``size``."""
    header = read_header(path)
    with reading(path) as file:
        if header.kind in HEIF_KINDS and not header.animated:
            image = HeifImage(file.read())
            return Metadata(_exif(exif_of(image.exif), size), xmp.for_copy(image.xmp))
        return _by_pillow(file, header, size) if header.kind in READERS else Metadata()


def needs_tags(form: PictureFormat) -> bool:
    """Whether the picture would look plainly wrong if shown as sRGB, or by its profile."""
    colour = form.colour
    return colour.transfer in HDR_TRANSFERS or (colour.primaries in _WIDE_PRIMARIES and not colour.icc)


def with_colour_tags(metadata: Metadata, form: PictureFormat) -> Metadata:
    """With PNG's chunk for HDR and wide gamuts, if the picture needs it."""
    if not needs_tags(form):
        return metadata
    transfer = SRGB if form.colour.transfer == UNSPECIFIED else form.colour.transfer
    code_points = bytes([form.colour.primaries, transfer, 0, 1])  # RGB, at full range
    return replace(metadata, chunks={b"cICP": code_points, **metadata.chunks})
