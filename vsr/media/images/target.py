"""A still, a folder or a numbered pattern as the output."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from vsr.errors import OptionError
from vsr.media.convert import to_array
from vsr.media.images.encode import ENCODERS
from vsr.media.images.metadata import Metadata, inherit
from vsr.media.images.names import KIND_NAMES, Numbering, kind_of
from vsr.media.stream import BT2020, PictureFormat, Source
from vsr.picture import Picture

_DEEP = ("PNG", "TIFF")
_OPAQUE = ("JPEG", "BMP")
_WEBP_SIDE = 16383
_HDR_TRANSFERS = (16, 18)  # PQ and HLG
_VIDEO_FRAMES = Numbering("", 6, ".png")


@dataclass(frozen=True)
class ImageFiles:
    """One file for each picture, in ``folder``."""

    folder: Path
    naming: Numbering | str | None
    """A pattern, whose numbers start from 1; the name of the only file; or None to keep each original's name."""
    first: int
    format: PictureFormat
    originals: tuple[Path, ...]
    """The file of each of the source's frames. Empty for a video."""
    notices: tuple[str, ...] = ()

    def path(self, number: int) -> Path:
        if isinstance(self.naming, Numbering):
            return self.folder / self.naming.name(number - self.first + 1)
        original = self.naming or self.originals[number].name
        return self.folder / (original if kind_of(Path(original)) else f"{original}.png")

    def kind(self, number: int) -> str:
        return kind_of(self.path(number)) or "PNG"

    def metadata(self, number: int) -> Metadata:
        if self.originals:
            return inherit(self.originals[number], self.format.size)
        colour = self.format.colour
        code_points = bytes([colour.primaries, colour.transfer, 0, 1])  # RGB, at full range
        return Metadata(chunks={b"cICP": code_points} if needs_tags(self.format) else {})

    def save(self, picture: Picture, path: Path) -> None:
        kind = self.kind(picture.number)
        pixels = to_array(
            picture.planes, self.format, np.uint16 if self.format.depth > 8 and kind in _DEEP else np.uint8
        )
        if self.format.alpha and kind in _OPAQUE:
            image = Image.fromarray(pixels)
            page = Image.new(image.mode[:-1], image.size, "white")
            page.paste(image, mask=image)
            pixels = np.asarray(page)
        path.write_bytes(ENCODERS[kind](pixels, self.format.colour.icc, self.metadata(picture.number)))


def needs_tags(form: PictureFormat) -> bool:
    """Whether the picture would look plainly wrong if shown as sRGB."""
    return form.colour.transfer in _HDR_TRANSFERS or form.colour.primaries == BT2020


def _losses(kind: str, form: PictureFormat, metadata: Metadata) -> list[str]:
    """What files of this format cannot hold."""
    exif = Image.Exif()
    exif.load(metadata.exif)
    camera = ExifTags.IFD.Exif in exif or ExifTags.IFD.GPSInfo in exif
    losses = {
        f"{kind} holds 8 bits, not {form.depth}: use PNG or TIFF to keep them": form.depth > 8 and kind not in _DEEP,
        f"{kind} holds no alpha, so the picture is laid on white: use PNG to keep it": form.alpha and kind in _OPAQUE,
        "BMP holds no ICC profile, so the colours are converted to sRGB": kind == "BMP" and form.colour.icc,
        "WebP holds no gray ICC profile, so it is dropped": kind == "WebP" and form.colour.icc and not form.chroma,
        "BMP holds no EXIF or XMP tags, so they are dropped": kind == "BMP" and (metadata.exif or metadata.xmp),
        "the camera's settings and GPS position are not written to TIFF": kind == "TIFF" and camera,
        f"{kind} holds no HDR or wide-gamut tags, so colours will look flat: use PNG": kind != "PNG"
        and needs_tags(form),
    }
    return [loss for loss, applies in losses.items() if applies]


def _naming(
    destination: str, originals: tuple[Path, ...], numbers: range
) -> tuple[Path, Numbering | str | None] | None:
    path = Path(destination)
    if os.path.isdir(path) or destination.endswith(("/", os.sep)):  # noqa: PTH112 - Path.is_dir can raise
        return path, None if originals else _VIDEO_FRAMES
    numbering = Numbering.parse(path.name)
    if kind_of(path):
        if not numbering and len(numbers) > 1:
            pattern = path.with_stem(f"{path.stem}_%04d")
            raise OptionError(
                f"{path} can hold only one frame: write to a video, a folder, or a pattern like {pattern}"
            )
        return path.parent, numbering or path.name
    if numbering and not path.suffix:
        raise OptionError(f"the pattern {path} needs the extension of a {KIND_NAMES} image")
    if path.suffix or destination == "-" or os.path.exists(path):  # noqa: PTH110
        return None
    return path, None if originals else _VIDEO_FRAMES


def image_target(
    destination: str | os.PathLike[str], source: Source, form: PictureFormat, numbers: range
) -> ImageFiles | None:
    """Plan to write the source's frames ``numbers`` as images of ``form``. None if the destination names no images.

    A folder is a name that is one already, ends in a slash, or has no extension.
    """
    originals = tuple(source.files) if source.name(numbers.start) else ()
    place = _naming(os.fspath(destination), originals, numbers)
    if place is None:
        return None
    target = ImageFiles(*place, numbers.start, form, originals)
    differing = numbers if target.naming is None else numbers[:1]
    for path, count in Counter(map(target.path, differing)).most_common(1):
        if count > 1:
            raise OptionError(
                f"{count} frames would be written to {path}: use a pattern like {path.parent / '%04d.png'}"
            )
    kinds = sorted(set(map(target.kind, differing)))
    if "WebP" in kinds and max(form.size) > _WEBP_SIDE:
        raise OptionError(f"WebP holds at most {_WEBP_SIDE} pixels a side: use PNG")
    notices = [loss for kind in kinds for loss in _losses(kind, form, target.metadata(numbers.start))]
    if form.aspect != 1:
        height, width = form.size
        shown = f"{round(width * form.aspect)}x{height}"
        notices.append(f"images have square pixels and this picture does not: show them at {shown}")
    return replace(target, notices=tuple(notices))
