"""Opening any input: a video, a DVD's title, a camera's card, a still, an image sequence, or Y4M on a pipe."""

import glob
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from vsr.errors import InputError, OptionError
from vsr.media import y4m
from vsr.media.ffmpeg import decoding
from vsr.media.images import open_images
from vsr.media.images.names import NoImages
from vsr.media.read.bars import Finder, find_picture
from vsr.media.read.crop import Cropped
from vsr.media.read.folders import Shelf
from vsr.media.read.pipe import PipeSource
from vsr.media.read.reading import Reading
from vsr.media.read.recordings import group_recordings, parts_named, recording_around, recording_name
from vsr.media.read.titles import check_not_scrambled, find_title, notices_of_title, one_of_parts
from vsr.media.read.video import VideoSource
from vsr.media.stream import Source
from vsr.reporting import Notice

PIPE = "-"
_AS_FOUND = Reading()
_LISTED = 5  # recordings that an error names

Opener = Callable[[Path, Reading], Source]
"""Opens what a path stands for, other than a pipe."""


def open_video(
    files: Sequence[Path], reading: Reading, notices: Sequence[Notice] = (), kind: type[VideoSource] = VideoSource
) -> Source:
    """Several files are read as one."""
    if not files[0].exists():
        raise InputError(f"{files[0]} does not exist", code="input-missing", path=str(files[0]))
    if not files[0].is_file():
        raise InputError(f"{files[0]} is not an ordinary file")
    with files[0].open("rb") as file:
        y4m.check_size(file.readline(y4m.LONGEST_LINE), str(files[0]))
    check_not_scrambled(files)
    video = kind(files, reading, notices)
    return Cropped(video, video.shown) if video.shown else video


def _recordings_named(path: Path) -> list[list[Path]]:
    """Those of a folder, a glob or a ``recording_name``."""
    if path.is_dir():
        return Shelf.of(path).recordings
    if parts := parts_named(path):
        return group_recordings(parts, any_stream=True)
    for pattern in str(path).replace("[", "[[]"), str(path):  # brackets are ordinary if that finds anything
        if files := [each for each in map(Path, glob.glob(pattern)) if each.is_file()]:  # noqa: PTH207
            return group_recordings(files, any_stream=True)
    return []


def _find_recording(path: Path) -> list[Path] | None:
    recordings = _recordings_named(path)
    if len(recordings) > 1:
        names = [f'"{recording_name(each)}"' for each in recordings[:_LISTED]] + ["..."] * (len(recordings) > _LISTED)
        raise InputError(f"{path} holds {len(recordings)} videos, so use vsr batch, or name one: {', '.join(names)}")
    return recordings[0] if recordings else None


def _notices_of_other_parts(path: Path) -> list[Notice]:
    if len(parts := recording_around(path)) > 1:
        return [one_of_parts(path, len(parts), str(recording_name(parts)))]
    return notices_of_title(path)


def open_path(path: Path, reading: Reading, kind: type[VideoSource] = VideoSource) -> Source:
    if title := find_title(path):
        return open_video(title, reading, kind=kind)
    try:
        images = open_images(path, reading.fps)
    except NoImages:
        if recording := _find_recording(path):
            return open_video(recording, reading, kind=kind)
        raise
    if images:
        if reading.deinterlace in ("on", "film"):
            raise OptionError("only video can be deinterlaced", hint=f"leave out --deinterlace {reading.deinterlace}")
        if reading.field_rate and not reading.field_rate_implied:
            raise OptionError("only video has fields", hint="leave out --field-rate")
        return images
    if path.is_file():
        return open_video([path], reading, _notices_of_other_parts(path), kind)
    return open_video((not path.exists() and _find_recording(path)) or [path], reading, kind=kind)


def _open_uncropped(name: str | os.PathLike[str], reading: Reading, opener: Opener) -> Source:
    path = Path(name)
    if name == PIPE or path.is_fifo():
        if reading.fps:
            raise OptionError("Y4M has its own frame rate", hint="--fps is for image sequences")
        return PipeSource(None if name == PIPE else path, reading)
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty")
    return opener(path, reading)


def open_source(
    name: str | os.PathLike[str],
    reading: Reading = _AS_FOUND,
    opener: Opener = open_path,
    finder: Finder = find_picture,
) -> Source:
    """Read an input's header."""
    if name == "":  # it would stand for the working folder
        raise OptionError("the input's name is empty")
    try:
        with decoding(Path(name)):
            source = _open_uncropped(name, reading, opener)
    except OSError as error:
        raise InputError(f"cannot read {Path(name)}: {error.strerror or error}") from error
    return Cropped(source, reading.crop, finder) if reading.crop else source
