"""Opening any input: a video, a DVD's title, a still, an image sequence, or Y4M on a pipe."""

import os
from collections.abc import Sequence
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.media import y4m
from vsr.media.images import open_images
from vsr.media.read.crop import Cropped
from vsr.media.read.pipe import PipeSource
from vsr.media.read.reading import Reading
from vsr.media.read.titles import check_not_scrambled, find_title, notice_of_other_parts
from vsr.media.read.video import VideoSource
from vsr.media.stream import Source

PIPE = "-"
_AS_FOUND = Reading()


def _open_video(files: Sequence[Path], reading: Reading, notices: Sequence[str] = ()) -> Source:
    with files[0].open("rb") as file:
        y4m.check_size(file.readline(y4m.LONGEST_LINE), str(files[0]))
    if reading.rules > 1:
        check_not_scrambled(files)
    video = VideoSource(files, reading, notices)
    return Cropped(video, video.shown) if video.shown else video


def _open_uncropped(name: str | os.PathLike[str], reading: Reading) -> Source:
    path = Path(name)
    if name == PIPE or path.is_fifo():
        if reading.fps:
            raise OptionError("Y4M has its own frame rate: --fps is for image sequences")
        return PipeSource(None if name == PIPE else path, reading)
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty")
    if reading.rules > 1 and (title := find_title(path)):
        return _open_video(title, reading)
    if images := open_images(path, reading.fps):
        if reading.deinterlace in ("on", "film"):
            raise OptionError(f"only video can be deinterlaced: leave out --deinterlace {reading.deinterlace}")
        if reading.field_rate:
            raise OptionError("only video has fields: leave out --field-rate")
        return images
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file" if path.exists() else f"{path} does not exist")
    return _open_video([path], reading, notice_of_other_parts(path))


def open_source(name: str | os.PathLike[str], reading: Reading = _AS_FOUND) -> Source:
    """Read an input's header."""
    if name == "":  # it would stand for the working folder
        raise OptionError("the input's name is empty")
    try:
        source = _open_uncropped(name, reading)
    except OSError as error:
        raise InputError(f"cannot read {Path(name)}: {error.strerror or error}") from error
    return Cropped(source, reading.crop) if reading.crop else source
