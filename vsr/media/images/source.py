"""A still or an image sequence as a source of pictures."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vsr.errors import InputError
from vsr.geometry import FULL, Size
from vsr.media.convert import from_rgb
from vsr.media.images.decode import decode
from vsr.media.images.header import Header, read_header, sniff
from vsr.media.images.names import count_gaps, find_sequence
from vsr.media.stream import Colour, Faults, PictureFormat, PlainSource
from vsr.picture import Picture

DEFAULT_RATE = Fraction(25)
_PROFILE_SPACE = slice(16, 20)


@dataclass(frozen=True)
class ImageSource(PlainSource):
    """One picture for each file. The format is the widest among them, since PNG optimisers narrow single frames."""

    files: tuple[Path, ...]
    format: PictureFormat
    rate: Fraction
    notices: tuple[str, ...]

    @property
    def count(self) -> int:
        return len(self.files)

    def name(self, number: int) -> str:
        return self.files[number].name

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        for number, path in enumerate(self.files[start:stop], start):
            header = read_header(path)
            _check_size(path, header, self.format.size)
            yield Picture(self._planes(decode(path, header), header), number)

    def _planes(self, pixels: NDArray[Any], header: Header) -> list[NDArray[Any]]:
        channels = list(np.moveaxis(pixels if header.depth == 8 else pixels / np.float32(257), 2, 0))
        alpha = [channels.pop() if header.alpha else np.full(header.size, 255, np.uint8)] if self.format.alpha else []
        if self.format.chroma is None:
            return [channels[0], *alpha]
        return from_rgb([*(channels[:3] if header.colour else channels[:1] * 3), *alpha])


def _check_size(path: Path, header: Header, size: Size) -> None:
    if header.size != size:
        found, expected = ("{1}x{0}".format(*pair) for pair in (header.size, size))
        raise InputError(f"{path} is {found}, but the other frames are {expected}: all must have one size")


def _is_still(path: Path) -> bool:
    """Whether a file is one image. A Motion JPEG stream starts like one, so there the name must agree."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            kind = sniff(file.read(16))
    except OSError:
        return False
    return kind is not None and path.suffix.lower() not in (".mjpg", ".mjpeg") and not read_header(path).animated


def _survey(files: list[Path]) -> tuple[PictureFormat, list[str]]:
    """Check every header before any work, and find the format that holds all the frames."""
    groups: dict[Header, list[Path]] = {}
    for path in files:
        groups.setdefault(read_header(path), []).append(path)
    size = max(groups, key=lambda header: len(groups[header])).size
    for header, paths in groups.items():
        _check_size(paths[0], header, size)
        if header.suspect and len(paths) < len(files) / 2:  # when most end oddly, that is their writer's habit
            for path in paths:
                decode(path, header)
    colour, alpha = any(header.colour for header in groups), any(header.alpha for header in groups)
    space = b"RGB " if colour else b"GRAY"
    profiles = [*dict.fromkeys(header.icc for header in groups if header.icc and header.icc[_PROFILE_SPACE] == space)]
    notices = [*dict.fromkeys(notice for header in groups for notice in header.notices)]
    if len(profiles) > 1:
        notices.append("the frames have different ICC profiles: the first is used for all")
    depth = max(header.depth for header in groups)
    tags = Colour(icc=profiles[0] if profiles else None)
    return PictureFormat(size, FULL if colour else None, alpha, depth, rgb=True, colour=tags), notices


def open_images(path: Path, rate: Fraction | None = None) -> ImageSource | None:
    """Open a still, a folder, a glob or a ``%04d`` pattern. None for anything else, animated images included."""
    try:
        files = find_sequence(path) or ([path] if _is_still(path) else None)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if files is None:
        return None
    form, notices = _survey(files)
    if gaps := count_gaps(files):
        notices.append(f"the frames' numbering skips {gaps}: the {len(files)} frames found follow each other directly")
    return ImageSource(tuple(files), form, rate or DEFAULT_RATE, tuple(notices))
