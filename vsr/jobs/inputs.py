"""What the names on a command line stand for: patterns that the shell left, folders, and a DVD's titles."""

import glob
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vsr.errors import OptionError
from vsr.media.images.names import READ_EXTENSIONS, WRITTEN_EXTENSIONS
from vsr.media.read.sources import PIPE
from vsr.media.read.titles import group_titles, title_pattern, titles_in
from vsr.media.write.containers import BY_EXTENSION

WRITTEN = frozenset({*BY_EXTENSION, *WRITTEN_EXTENSIONS, ".apng"})
"""The extensions that an output may have."""
_MPEG = {".m2ts", ".m2v", ".mod", ".mpeg", ".mpg", ".mts", ".tod", ".ts", ".vob"}
_VIDEO = {*BY_EXTENSION, *_MPEG, ".3gp", ".asf", ".divx", ".dv", ".flv", ".mxf", ".ogv", ".rm", ".rmvb", ".wmv"}


@dataclass(frozen=True)
class Input:
    """One job's input."""

    path: Path
    """What ``open_source`` takes."""
    stem: str
    extension: str
    """Those of its output, unless the user chooses. An image sequence has the separator that marks a folder."""
    exists: bool = True

    @classmethod
    def of(cls, path: Path) -> "Input":
        """A format that vsr does not write becomes MKV or PNG, which hold the most."""
        if os.path.isdir(path):  # noqa: PTH112 (it never raises)
            return cls(path, path.resolve().name, os.sep)
        if path.suffix.lower() in WRITTEN:
            extension = path.suffix
        else:
            extension = ".png" if path.suffix.lower() in READ_EXTENSIONS else ".mkv"
        return cls(path, path.stem, extension, os.path.exists(path))  # noqa: PTH110

    @classmethod
    def of_title(cls, title: Sequence[Path]) -> "Input":
        """Every disc has a VTS_01, so the name of the disc's folder comes first."""
        first = title[0]
        if not first.name.upper().startswith("VTS_"):
            return cls.of(first)
        folder = first.parent.resolve()
        disc = folder.parent if folder.name.upper() == "VIDEO_TS" else folder
        return cls(title_pattern(title), f"{disc.name}_{first.stem[:6]}".lstrip("_"), ".mkv")


def _is_vob(path: Path) -> bool:
    return path.suffix.lower() == ".vob" and os.path.isfile(path)  # noqa: PTH113


def _matches(name: str) -> list[Path]:
    """What a name with * or ? stands for, since the shells of Windows pass those on. Brackets are ordinary."""
    if name in (PIPE, ""):
        raise OptionError(f"a batch takes files and folders, not {name!r}")
    if os.path.lexists(name) or not {"*", "?"} & set(name):
        return [Path(name)]
    found = glob.glob(name.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return sorted(map(Path, found or [name]))


def _in_folder(folder: Path) -> list[Input]:
    """Its titles and videos. If it has none, it is an image sequence."""
    try:
        titles, inside = titles_in(folder), sorted(folder.glob("[!.]*"))
    except OSError:  # opening it will say why
        return [Input.of(folder)]
    videos = [path for path in inside if path.suffix.lower() in _VIDEO and not _is_vob(path)]
    return [*map(Input.of_title, titles), *map(Input.of, videos)] or [Input.of(folder)]


def _whole_titles(paths: Iterable[Path]) -> list[list[Path]]:
    """The titles of several parts, all of which are among the paths."""
    titles = group_titles(filter(_is_vob, paths))
    return [title for title in titles if len(title) > 1 and title in titles_in(title[0].parent)]


def one_title(names: Sequence[str]) -> str | None:
    """If a shell has turned a pattern into the files of one title, perhaps with menus: a pattern for that title."""
    paths = list(map(Path, names))
    titles = _whole_titles(paths)
    if all(map(_is_vob, paths)) and len(titles) == 1 and titles == group_titles(paths):
        return str(title_pattern(titles[0]))
    return None


def expand(names: Iterable[str]) -> list[Input]:
    """The inputs of a batch. A title's parts are one input, and the menus beside them none."""
    paths = [path for name in names for path in _matches(name)]
    titles = _whole_titles(paths)
    starts = {title[0]: title for title in titles}
    parts, discs = {path for title in titles for path in title}, {title[0].parent for title in titles}
    inputs = []
    for path in paths:
        is_menu = path.parent in discs and _is_vob(path) and not group_titles([path])
        if path in starts:
            inputs.append(Input.of_title(starts[path]))
        elif os.path.isdir(path):  # noqa: PTH112
            inputs += _in_folder(path)
        elif path not in parts and not is_menu:
            inputs.append(Input.of(path))
    return inputs
