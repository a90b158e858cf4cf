"""The names of the app's outputs."""

import os
from collections.abc import Callable, Container, Iterator
from itertools import count
from pathlib import Path

from vsr.cli.app.entries import place_of
from vsr.errors import OptionError
from vsr.jobs.inputs import WRITTEN, Input
from vsr.media.files import check_name

_LONGEST = 200  # bytes, which leaves room under the usual limit of 255 for a part's number and an extension
_ADDED = "_large"


def _suggestions(source: Input) -> Iterator[str]:
    stem, kind = source.stem.lstrip("."), source.path.suffix.lstrip(".")
    while len(os.fsencode(stem)) > _LONGEST // 2:
        stem = stem[:-1]
    yield stem + _ADDED
    if kind.isalnum():
        yield f"{stem}_{kind}{_ADDED}"
    yield from (f"{stem}_{number}{_ADDED}" for number in count(2))


def suggested_name(source: Input, is_free: Callable[[str], bool]) -> str:
    """Without an extension."""
    return next(filter(is_free, _suggestions(source)))


def checked_name(typed: str) -> str:
    """Without any extension that was typed, since that goes by the purpose."""
    name, dot, extension = typed.strip().rpartition(".")
    name = name if dot + extension.lower() in WRITTEN else typed.strip()
    if not name:
        raise OptionError("type a name")
    if Path(name).name != name or name.startswith("."):
        raise OptionError("a name cannot have a slash in it, or a dot at its start")
    if len(name.encode(errors="replace")) > _LONGEST:
        raise OptionError("this name is too long")
    check_name(f"{name}.mp4")
    return name


def free_path(path: Path, spoken_for: Container[str]) -> Path:
    """The same, or with a number if there is such a file or if its ``place_of`` is spoken for."""
    paths = (path.with_stem(f"{path.stem} ({number})") if number > 1 else path for number in count(1))
    return next(each for each in paths if not os.path.lexists(each) and place_of(str(each)) not in spoken_for)
