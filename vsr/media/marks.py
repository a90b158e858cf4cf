"""The tag by which vsr knows a video that it has enlarged, and which input it came from."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import av
from av.container import OutputContainer

from vsr.errors import InputError
from vsr.media.ffmpeg import open_input

_MARK = re.compile(r"vsr enlarged [0-9a-f]{8}")  # MP4 has room for 31 letters
_IN_AVI = "encoded_by"  # it has no tags for a stream


def mark_for(files: Sequence[Path]) -> str:
    """It rests on the input's name and size, and tells neither. So it holds if the input is moved."""
    with suppress(OSError, IndexError):
        name = ascii((files[0].name, files[0].stat().st_size))
        return f"vsr enlarged {hashlib.sha256(name.encode()).hexdigest()[:8]}"
    return "vsr enlarged 00000000"


def write_mark(mark: str, output: OutputContainer) -> None:
    if output.format.name == "avi":
        output.metadata[_IN_AVI] = mark
    else:
        output.streams.video[0].metadata["encoder"] = mark


def is_mark(text: str) -> bool:
    return bool(_MARK.fullmatch(text))


def read_mark(path: Path) -> str | None:
    """None for any other file, and for one that cannot be read."""
    if path.suffix.lower() not in (".avi", ".m4v", ".mkv", ".mov", ".mp4", ".webm"):
        return None
    with suppress(InputError, OSError, av.FFmpegError):
        if path.is_file():
            with open_input(path) as file:
                tags = [*file.metadata.values(), *(text for each in file.streams for text in each.metadata.values())]
                return next(filter(is_mark, tags), None)
    return None
