"""Opening any input: a video, a still, an image sequence, or Y4M on a pipe."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.media.images import open_images
from vsr.media.images.source import ImageSource
from vsr.media.read.reading import Reading
from vsr.media.read.video import VideoSource
from vsr.media.stream import Faults, PictureFormat, PlainSource, Source
from vsr.media.y4m import PipeSource
from vsr.picture import Picture

PIPE = "-"


@dataclass(frozen=True)
class _Images(PlainSource):
    images: ImageSource
    files: tuple[Path, ...]
    format: PictureFormat
    rate: Fraction
    notices: tuple[str, ...]
    count: int

    def name(self, number: int) -> str:
        return self.images.name(number)

    def read(self, start: int = 0, stop: int | None = None, faults: Faults | None = None) -> Iterator[Picture]:
        return self.images.read(start, stop)


def open_source(
    name: str | os.PathLike[str], reading: Reading | Fraction | None = None, deinterlace: str = "auto"
) -> Source:
    """Read an input's header."""
    if not isinstance(reading, Reading):
        reading = Reading(reading, deinterlace)
    fps, deinterlace = reading.fps, reading.deinterlace
    if name == "":  # it would stand for the working folder
        raise OptionError("the input's name is empty")
    path = Path(name)
    try:
        if name == PIPE or path.is_fifo():
            if fps:
                raise OptionError("Y4M has its own frame rate: --fps is for image sequences")
            return PipeSource(None if name == PIPE else path, deinterlace)
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty")
        if images := open_images(path, fps):
            if deinterlace == "on":
                raise OptionError("only video can be deinterlaced: leave out --deinterlace on")
            return _Images(images, images.files, images.format, images.rate, images.notices, images.count)
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file" if path.exists() else f"{path} does not exist")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    return VideoSource(path, fps, deinterlace)
