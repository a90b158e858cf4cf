"""Many inputs into one folder."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from vsr.errors import InputError, OptionError, OutputError
from vsr.jobs.output import Report
from vsr.jobs.plan import plan_job
from vsr.jobs.run import Progress, run_job
from vsr.jobs.state import Folder
from vsr.media.files import writing
from vsr.media.images.names import READ_EXTENSIONS, WRITTEN_EXTENSIONS
from vsr.media.read.sources import PIPE
from vsr.media.write.containers import BY_EXTENSION
from vsr.options import Options

# Video that vsr reads and does not write.
_MPEG = {".m2ts", ".m2v", ".mod", ".mpeg", ".mpg", ".mts", ".tod", ".ts", ".vob"}
_OTHER_VIDEO = _MPEG | {".3gp", ".asf", ".divx", ".dv", ".flv", ".mxf", ".ogv", ".rm", ".rmvb", ".wmv"}
_VIDEO = {*BY_EXTENSION, *_OTHER_VIDEO}
_WRITTEN = {*BY_EXTENSION, *WRITTEN_EXTENSIONS}


def _matches(name: str) -> list[Path]:
    """What a name with * or ? stands for, since the shells of Windows pass those on. Brackets are ordinary."""
    if os.path.lexists(name) or not {"*", "?"} & set(name):
        return [Path(name)]
    found = glob.glob(name.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if not found:
        return [Path(name)]
    return sorted(map(Path, found))


def expand(names: Iterable[str]) -> Iterator[Path]:
    """A folder that holds videos stands for those, and any other folder for an image sequence."""
    for name in names:
        if name in (PIPE, ""):
            raise OptionError(f"a batch takes files and folders, not {name!r}")
        for path in _matches(name):
            inside = sorted(path.glob("[!.]*")) if os.path.isdir(path) else []  # noqa: PTH112 (it never raises)
            yield from [each for each in inside if each.suffix.lower() in _VIDEO] or [path]


def written_extension(source: Path) -> str:
    """An input's own extension if vsr writes that format, or else that of MKV or PNG, which hold the most."""
    if source.suffix.lower() in _WRITTEN:
        return source.suffix
    return ".png" if source.suffix.lower() in READ_EXTENSIONS else ".mkv"


class Batch:
    """Gives each input its output, and never the same one to two inputs."""

    def __init__(self, inputs: list[Path], folder: Path, extension: str | None, options: Options) -> None:
        self._folder, self._options = folder, options
        self._extension = extension and "." + extension.lstrip(".")
        if self._extension and self._extension.lower() not in _WRITTEN:
            raise OptionError(f"unknown extension {extension!r}: use one of {', '.join(sorted(_WRITTEN))}")
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._owners: dict[str, Path] = {}
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def _destination(self, source: Path) -> str:
        if source.is_dir():
            return str(self._folder / source.resolve().name) + (self._extension or os.sep)
        return str(self._folder / (source.stem + (self._extension or written_extension(source))))

    def run(self, source: Path, report: Report, progress: Progress) -> bool:
        """Enlarge one input, or return False if its output is there already."""
        if {"*", "?"} & set(str(source)) and not os.path.lexists(source):
            raise InputError("no file matches this")
        with writing(self._folder):
            name = self._destination(source)
            path = Path(name)
            if os.path.realpath(path) in self._inputs:
                raise OutputError(f"{path} is an input: choose another output folder")
            if (owner := self._owners.setdefault(name.casefold(), source)).resolve() != source.resolve():
                raise OutputError(f"{path} is already the output of {owner}: enlarge this one into another folder")
            there = any(path.iterdir()) if path.is_dir() else path.exists()
            unfinished = Folder.of(path).path.exists()
            if there and source.exists() and not unfinished and not self._options.overwrite:
                return False
        run_job(plan_job(source, name, self._options, report), report, progress)
        return True
