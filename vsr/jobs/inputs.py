"""One job's input: a file, the parts of a title or a recording, or an image sequence."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from vsr.media.images.names import READ_EXTENSIONS, WRITTEN_EXTENSIONS, is_picture
from vsr.media.read.folders import above_avchd
from vsr.media.read.recordings import group_recordings, recording_name
from vsr.media.read.titles import group_titles, title_pattern, titles_in
from vsr.media.write.containers import BY_EXTENSION

WRITTEN = frozenset({*BY_EXTENSION, *WRITTEN_EXTENSIONS, ".apng"})
"""The extensions that an output may have."""


def folder_name(folder: PurePath) -> str:
    """The root of a drive has none, and goes by its letter or its share."""
    return folder.name or folder.drive.rstrip(":").rpartition("\\")[2] or "pictures"


@dataclass(frozen=True)
class Input:
    """One job's input."""

    path: Path
    """What ``open_source`` takes."""
    stem: str
    extension: str
    """Those of its output, unless the user chooses. An image sequence has the separator that marks a folder."""
    exists: bool = True
    files: tuple[Path, ...] = ()
    """Its parts, if it is a video or a picture."""
    place: Path = Path()
    """Its output's folder, within that of the batch."""
    album: "Input | None" = None
    """The folder of images that it was found in."""

    @property
    def is_picture(self) -> bool:
        return self.extension.lower() in (*WRITTEN_EXTENSIONS, ".apng")

    @classmethod
    def of(cls, path: Path) -> "Input":
        """A format that vsr does not write becomes MKV or PNG, which hold the most."""
        if os.path.isdir(path):  # noqa: PTH112 (it never raises)
            return cls(path, folder_name(path.resolve()), os.sep)
        if path.suffix.lower() in WRITTEN:
            extension = path.suffix
        elif path.suffix.lower() in READ_EXTENSIONS or (os.path.isfile(path) and is_picture(path)):  # noqa: PTH113
            extension = ".png"
        else:
            extension = ".mkv"
        return cls(path, path.stem, extension, os.path.exists(path), (path,))  # noqa: PTH110

    @classmethod
    def of_title(cls, title: Sequence[Path]) -> "Input":
        """Every disc has a VTS_01, so the name of the disc's folder comes first."""
        first = title[0]
        if not first.name.upper().startswith("VTS_"):
            return cls.of(first)
        folder = first.parent.resolve()
        disc = folder.parent if folder.name.upper() == "VIDEO_TS" else folder
        return cls(title_pattern(title), f"{disc.name}_{first.stem[:6]}".lstrip("_"), ".mkv", files=tuple(title))

    @classmethod
    def of_recording(cls, parts: Sequence[Path], folder: Path | None = None) -> "Input":
        """Every card has a 00000, so the card's name comes first for one that is joined, or lies deep in ``folder``."""
        first = cls.of(parts[0])
        if len(parts) == 1 and folder in (None, first.path.parent):
            return first
        card = above_avchd((folder or first.path.parent).resolve())
        return cls(recording_name(parts), f"{card.name}_{first.stem}".lstrip("_"), first.extension, files=tuple(parts))


@dataclass
class Selection:
    """What a batch is to do."""

    inputs: list[Input] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)
    """With the reason for each."""

    def add(self, other: "Selection") -> None:
        self.inputs += other.inputs
        self.passed_over |= other.passed_over


def _is_vob(path: Path) -> bool:
    return path.suffix.lower() == ".vob" and os.path.isfile(path)  # noqa: PTH113


def whole_titles(paths: Iterable[Path]) -> list[list[Path]]:
    """The titles of several parts, all of which are among the paths."""
    titles = group_titles(filter(_is_vob, paths))
    return [title for title in titles if len(title) > 1 and title in titles_in(title[0].parent)]


def one_video(names: Sequence[str]) -> str | None:
    """If a shell has turned a pattern into the parts of one video, perhaps with menus: a name for that video."""
    paths = list(map(Path, names))
    titles = whole_titles(paths)
    if all(map(_is_vob, paths)) and len(titles) == 1 and titles == group_titles(paths):
        return str(title_pattern(titles[0]))
    recordings = group_recordings(paths, any_stream=True)
    return str(recording_name(recordings[0])) if list(map(len, recordings)) == [len(paths)] else None
