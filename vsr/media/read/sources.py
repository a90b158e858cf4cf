"""Opening any input: a video, a still, an image sequence, or Y4M on a pipe."""

import os
from fractions import Fraction
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.media.images import open_images
from vsr.media.read.reading import Reading
from vsr.media.read.video import VideoSource
from vsr.media.stream import Source
from vsr.media.y4m import PipeSource

PIPE = "-"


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
            return images
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file" if path.exists() else f"{path} does not exist")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    return VideoSource(path, fps, deinterlace)
