"""A still or an image sequence as a source of pictures."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.geometry import FULL, Size
from vsr.media.images.animation import AnimationSource
from vsr.media.images.boxes import find
from vsr.media.images.decode import decode, planes_of
from vsr.media.images.description import Header, not_read
from vsr.media.images.header import HEIF_KINDS, read_header
from vsr.media.images.names import count_gaps, find_images, frames_among, is_picture
from vsr.media.images.signatures import kind_by_content
from vsr.media.stream import Colour, Faults, PictureFormat, PlainSource, Source
from vsr.media.words import HDR_TRANSFERS
from vsr.picture import Picture
from vsr.reporting import COLON, Notice

DEFAULT_RATE = Fraction(25)
_PROFILE_SPACE = slice(16, 20)


@dataclass(frozen=True)
class ImageSource(PlainSource):
    """One picture for each file. The format is the widest among them, since PNG optimisers narrow single frames."""

    files: tuple[Path, ...]
    format: PictureFormat
    rate: Fraction
    notices: tuple[Notice, ...]
    header_of: Callable[[Path], Header] = read_header

    @property
    def count(self) -> int:
        return len(self.files)

    def name(self, number: int) -> str:
        return self.files[number].name

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        for number, path in enumerate(self.files[start:stop], start):
            header = self.header_of(path)
            _check_size(path, header, self.format.size)
            yield Picture(planes_of(decode(path, header), header, self.format), number)


def _check_size(path: Path, header: Header, size: Size) -> None:
    if header.size != size:
        found, expected = (f"{width}x{height}" for height, width in (header.size, size))
        raise InputError(f"{path} is {found}, but the other frames are {expected}", hint="all must have one size")


def _survey(files: list[Path], header_of: Callable[[Path], Header]) -> list[Header]:
    """Check every header before any work, and give each different one, in the order of the frames."""
    groups: dict[Header, list[Path]] = {}
    for path in files:
        groups.setdefault(header_of(path), []).append(path)
    size = max(groups, key=lambda header: len(groups[header])).size
    for header, paths in groups.items():
        _check_size(paths[0], header, size)
        if header.suspect and len(paths) < len(files) / 2:  # when most end oddly, that is their writer's habit
            for path in paths:
                decode(path, header)
    return list(groups)


def _widest_format(headers: list[Header]) -> tuple[PictureFormat, list[Notice]]:
    """The format that holds all the frames, and what to say of them."""
    first, colour = headers[0], any(header.colour for header in headers)
    space = b"RGB " if colour else b"GRAY"
    profiles = [header.icc for header in headers if header.icc and header.icc[_PROFILE_SPACE] == space]
    notices = list(dict.fromkeys(notice for header in headers for notice in header.notices))
    if len(set(profiles)) > 1:
        notices.append(not_read("icc", "the frames have different ICC profiles: the first is used for all"))
    if len({HDR_TRANSFERS.get(header.transfer) for header in headers}) > 1:
        notices.append(not_read("hdr", "the frames have different HDR tags: those of the first are used for all"))
    form = PictureFormat(
        first.size,
        chroma=FULL if colour else None,
        alpha=any(header.alpha for header in headers),
        depth=max(header.depth for header in headers),
        rgb=True,
        colour=Colour(primaries=first.primaries, transfer=first.transfer, icc=profiles[0] if profiles else None),
        aspect=first.aspect,
    )
    return form, notices


def _has_a_track(path: Path) -> bool:
    """Whether this is a HEIC or AVIF that FFmpeg can play as a video."""
    with suppress(ValueError):
        return kind_by_content(path) in HEIF_KINDS and find(memoryview(path.read_bytes()), b"moov") is not None
    return False


def _open_file(path: Path, rate: Fraction | None) -> Source | None:
    try:
        header = read_header(path)
    except InputError:
        if _has_a_track(path):
            return None
        raise
    form, notices = _widest_format([header])
    if not header.animated:
        return ImageSource((path,), form, rate or header.rate or DEFAULT_RATE, tuple(notices))
    if header.kind == "PNG":
        return None
    if rate:
        raise OptionError(f"{path} has its own frame times", hint="--fps is for image sequences")
    return AnimationSource.open(path, header, form)


def open_sequence(
    files: list[Path], images: list[Path], rate: Fraction | None, header_of: Callable[[Path], Header] = read_header
) -> ImageSource:
    """``files`` are the frames among some ``images``."""
    headers = _survey(files, header_of)
    form, notices = _widest_format(headers)
    if left_out := sorted(set(images) - set(files)):
        text, values = f"images of another kind, such as {left_out[0].name}, are left out", {"files": len(left_out)}
        notices.append(Notice("other-images", text, "name those with a pattern", values, COLON))
    if any(header.animated for header in headers):
        notices.append(not_read("pictures", "an animation among the images gives only its first frame"))
    if gaps := count_gaps(files):
        text = f"the frames' numbering skips {gaps}: the {len(files)} frames found follow each other directly"
        notices.append(Notice("numbering-skips", text, values={"frames": gaps}))
    return ImageSource(tuple(files), form, rate or headers[0].rate or DEFAULT_RATE, tuple(notices), header_of)


def open_images(path: Path, rate: Fraction | None = None) -> Source | None:
    """Open a still, an animation, a folder, a glob or a ``%04d`` pattern. None for anything else, GIF and APNG too."""
    try:
        if images := find_images(path):
            return open_sequence(frames_among(images), images, rate)
        return _open_file(path, rate) if path.is_file() and is_picture(path) else None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
