"""A still, a folder or a numbered pattern as the output."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from PIL import ExifTags

from vsr.errors import OptionError
from vsr.media.convert import knows_matrix
from vsr.media.images.animation import plays_of
from vsr.media.images.encode import DEEP_KINDS, ENCODERS, OPAQUE_KINDS, pixels_for, too_long_for_jpeg
from vsr.media.images.header import exif_of
from vsr.media.images.metadata import Metadata, inherit, needs_tags, with_colour_tags
from vsr.media.images.names import READ_EXTENSIONS, WRITTEN_NAMES, Numbering, kind_of
from vsr.media.stream import PictureFormat, Source
from vsr.picture import Picture
from vsr.reporting import COLON, Notice

_WEBP_SIDE = 16383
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
    notices: tuple[Notice, ...] = ()

    def path(self, number: int) -> Path:
        if isinstance(self.naming, Numbering):
            return self.folder / self.naming.name(number - self.first + 1)
        name = Path(self.naming or self.originals[number].name)
        if not kind_of(name):
            name = name.with_suffix(".png") if name.suffix.lower() in READ_EXTENSIONS else Path(f"{name}.png")
        return self.folder / name

    def kind(self, number: int) -> str:
        return kind_of(self.path(number)) or "PNG"

    def metadata(self, number: int) -> Metadata:
        inherited = inherit(self.originals[number], self.format.size) if self.originals else Metadata()
        return with_colour_tags(inherited, self.format)

    def save(self, picture: Picture, path: Path) -> None:
        kind = self.kind(picture.number)
        pixels = pixels_for(kind, picture.planes, self.format)
        path.write_bytes(ENCODERS[kind](pixels, self.format.colour.icc, self.metadata(picture.number)))


def _lost(kind: str, what: str, text: str, hint: str = "") -> Notice:
    return Notice("not-written", text, hint, {"image_format": kind, "what": what}, COLON)


def _lost_tags(kind: str, metadata: Metadata) -> Iterator[Notice]:
    """What a file of this format cannot hold of one picture's tags."""
    exif = exif_of(metadata.exif)
    if kind == "BMP" and (metadata.exif or metadata.xmp):
        yield _lost(kind, "tags", "BMP holds no EXIF or XMP tags, so they are dropped")
    if kind == "TIFF" and (ExifTags.IFD.Exif in exif or ExifTags.IFD.GPSInfo in exif):
        yield _lost(kind, "exif", "the camera's settings and GPS position are not written to TIFF")
    for name in too_long_for_jpeg(metadata) if kind == "JPEG" else ():
        text = f"JPEG holds 64 kB of {'comment' if name == 'comment' else name.upper()}, so that is dropped"
        yield _lost(kind, name, text, "use PNG")
    if kind != "PNG" and metadata.text.keys() - ({"Comment"} if kind == "JPEG" else set()):
        text = f"the picture's comments and text entries are not written to {kind}"
        yield _lost(kind, "text", text, "use PNG to keep them")


def _losses(kind: str, form: PictureFormat) -> Iterator[Notice]:
    """What files of this format cannot hold of any picture."""
    if form.depth > 8 and kind not in DEEP_KINDS:
        yield _lost(kind, "depth", f"{kind} holds 8 bits, not {form.depth}", "use PNG or TIFF to keep them")
    if form.alpha and kind in OPAQUE_KINDS:
        yield _lost(kind, "alpha", f"{kind} holds no alpha, so the picture is laid on white", "use PNG to keep it")
    if kind == "BMP" and form.colour.icc:
        yield _lost(kind, "icc", "BMP holds no ICC profile, so the colours are converted to sRGB")
    if kind == "WebP" and form.colour.icc and not form.chroma:
        yield _lost(kind, "icc", "WebP holds no gray ICC profile, so it is dropped")
    if kind != "PNG" and needs_tags(form):
        yield _lost(kind, "hdr", f"{kind} holds no HDR or wide-gamut tags, so colours will look flat", "use PNG")


def format_notices(kinds: list[str], form: PictureFormat, tags: Iterable[tuple[str, Metadata]]) -> list[Notice]:
    """What writing pictures in these formats loses. Pictures that one of them cannot hold at all are refused.

    ``tags`` has the format and the tags of each picture.
    """
    if "WebP" in kinds and max(form.size) > _WEBP_SIDE:
        raise OptionError(f"WebP holds at most {_WEBP_SIDE} pixels a side", hint="use PNG")
    notices = [loss for kind in kinds for loss in _losses(kind, form)]
    notices += dict.fromkeys(loss for kind, metadata in tags for loss in _lost_tags(kind, metadata))
    if form.colour.mastering or form.colour.light_level:
        notices.append(_lost(kinds[0], "mastering", "HDR mastering data is not written to images"))
    if not knows_matrix(form):
        text = f"vsr does not know matrix {form.colour.matrix}, so colours may be wrong"
        notices.append(Notice("matrix-unknown", text, "write a video", {"matrix": int(form.colour.matrix)}, COLON))
    if form.aspect != 1:
        height, width = form.size
        shown = f"{round(width * form.aspect)}x{height}"
        text = "images have square pixels and this picture does not"
        notices.append(Notice("pixels-not-square", text, f"show them at {shown}", {"size": shown}, COLON))
    return notices


def _is_folder(destination: str) -> bool:
    return os.path.isdir(destination) or destination.endswith(("/", os.sep))  # noqa: PTH112 - Path.is_dir can raise


def animation_kind(destination: str | os.PathLike[str], source: Source, numbers: range) -> str | None:
    """PNG or WebP, if the destination names one animated file.

    Whoever sends a video to a ``.png`` more likely wants its frames, so that name is for animations only.
    """
    path = Path(destination)
    if _is_folder(os.fspath(destination)) or Numbering.parse(path.name):
        return None
    extension, several = path.suffix.lower(), len(numbers) > 1
    if extension == ".apng" or (extension == ".png" and several and plays_of(source) is not None):
        return "PNG"
    return "WebP" if extension == ".webp" and several else None


def _naming(
    destination: str, originals: tuple[Path, ...], numbers: range
) -> tuple[Path, Numbering | str | None] | None:
    path = Path(destination)
    if _is_folder(destination):
        return path, None if originals else _VIDEO_FRAMES
    numbering = Numbering.parse(path.name)
    if kind_of(path):
        if not numbering and len(numbers) > 1:
            pattern = path.with_stem(f"{path.stem}_%04d")
            raise OptionError(
                f"{path} can hold only one frame",
                hint=f"write to a video, an animation (.webp or .apng), a folder, or a pattern like {pattern}",
            )
        return path.parent, numbering or path.name
    if path.suffix.lower() in READ_EXTENSIONS - {".apng"}:
        raise OptionError(f"vsr reads {path.suffix} but does not write it", hint="end the name in .png, .jpg or .tif")
    if numbering and path.suffix.lower() in ("", ".apng"):
        raise OptionError(f"the pattern {path} needs the extension of a {WRITTEN_NAMES} image")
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
                f"{count} frames would be written to {path}", hint=f"use a pattern like {path.parent / '%04d.png'}"
            )
    kinds = sorted(set(map(target.kind, differing)))
    tagged = numbers if originals and kinds != ["PNG"] else ()  # PNG holds every tag
    tags = ((target.kind(number), target.metadata(number)) for number in tagged)
    return replace(target, notices=tuple(format_notices(kinds, form, tags)))
