"""The videos in a folder, on a disc or on a camera's card, known by their content."""

import os
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

import av

from vsr.errors import InputError
from vsr.media.ffmpeg import is_cover, open_input
from vsr.media.images.names import is_picture
from vsr.media.read.recordings import group_recordings
from vsr.media.read.titles import is_menu, titles_in

A_FOLDER, A_PICTURE = "it is a folder, so name it by itself", "it is a picture, so name it by itself"

_AVCHD = "PRIVATE/AVCHD/BDMV/STREAM"
# Where cameras and recorders keep their video, from the top of the medium.
_PLACES = (
    _AVCHD,
    "AVCHD/BDMV/STREAM",
    "BDMV/STREAM",
    "PRIVATE/M4ROOT/CLIP",
    "DCIM/[0-9][0-9][0-9]*",
    "SD_VIDEO/PRG*",
    "MP_ROOT/[0-9][0-9][0-9]*",
    "DVD_RTAV",
    "MPEGAV",
    "VIDEO_TS",
)
_NO_VIDEO = ("_pipe", "image2", "ico", "cdg")  # FFmpeg's readers of pictures, and one that takes nearly any file
# A file with one of these names is tried even if it shows no video, so that its damage is an error.
NAMED_AS_VIDEO = {
    *(".3gp", ".asf", ".avi", ".divx", ".dv", ".flv", ".gif", ".m2ts", ".m2v", ".m4v", ".mkv", ".mod", ".mov", ".mp4"),
    *(".mpeg", ".mpg", ".mts", ".mxf", ".ogv", ".rm", ".rmvb", ".tod", ".ts", ".vob", ".webm", ".wmv", ".y4m"),
}


def is_on_medium(folder: Path) -> bool:
    """Whether it is, or lies in, a folder that marks a disc or a camera's card. PRIVATE is too common a name."""
    marks = {place.removeprefix("PRIVATE/").partition("/")[0] for place in _PLACES}
    return any(part.upper() in marks for part in folder.parts)


def above_avchd(folder: Path) -> Path:
    """The nearest folder whose name is not the same on every camcorder's card."""
    while folder.name.upper() in _AVCHD.split("/"):
        folder = folder.parent
    return folder


def _places_in(folder: Path) -> list[list[str]]:
    """The folder may be the medium's top, or lie on the way to its video."""
    places, name = [place.split("/") for place in _PLACES], folder.resolve().name.upper()
    return places + [place[at + 1 :] for place in places for at, step in enumerate(place) if step == name]


def _why_no_video(path: Path) -> str | None:
    """None for a file that is to be enlarged as a video."""
    if not path.is_file():
        return "it is no ordinary file"
    if is_menu(path):
        return "it is a disc's menu"
    if path.suffix.lower() in NAMED_AS_VIDEO:
        return None
    try:
        if is_picture(path):
            return A_PICTURE
        with open_input(path) as file:
            may_move = file.format.name == "jpeg_pipe" or not file.format.name.endswith(_NO_VIDEO)
            if may_move and any(not is_cover(each) and _has_size(each) for each in file.streams.video):
                return None
    except (InputError, OSError):
        if not os.access(path, os.R_OK):
            return None
    return "it holds no video"


def _has_size(stream: av.VideoStream) -> bool:
    """FFmpeg takes many a file of other data for a bare stream, and then finds no picture in it."""
    return stream.codec_context is None or stream.codec_context.width > 0


@dataclass
class Shelf:
    """What a folder holds."""

    titles: list[list[Path]] = field(default_factory=list)
    """Of a DVD, each with its parts."""
    recordings: list[list[Path]] = field(default_factory=list)
    """All other videos, each with its parts."""
    passed_over: dict[Path, str] = field(default_factory=dict)
    """Every other file or folder, with the reason."""

    @classmethod
    def of(cls, folder: Path) -> "Shelf":
        """Raises ``OSError`` for a folder that cannot be listed."""
        shelf = cls(titles_in(folder))
        parts = {path for title in shelf.titles for path in title}
        videos = [path for path in shelf._videos_in(folder, _places_in(folder)) if path not in parts]
        shelf.recordings = group_recordings(videos)
        return shelf

    def _videos_in(self, folder: Path, patterns: list[list[str]]) -> list[Path]:
        videos = []
        for path in sorted(folder.iterdir()):
            inner = [rest for first, *rest in filter(None, patterns) if fnmatchcase(path.name.upper(), first)]
            if path.name.startswith("."):
                self.passed_over[path] = "it is hidden"
            elif path.is_dir() and inner:
                videos += self._videos_in(path, inner)
            elif why := A_FOLDER if path.is_dir() else _why_no_video(path):
                self.passed_over[path] = why
            else:
                videos.append(path)
        return videos
