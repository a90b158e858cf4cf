"""Many inputs into one folder."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from vsr.errors import OptionError, OutputError
from vsr.jobs.output import Report
from vsr.jobs.plan import plan_job
from vsr.jobs.run import Progress, run_job
from vsr.jobs.state import SUFFIX
from vsr.media.files import writing
from vsr.media.read.sources import PIPE
from vsr.media.write.containers import BY_EXTENSION
from vsr.options import Options

# Video that vsr reads and does not write.
_MPEG = {".m2ts", ".m2v", ".mod", ".mpeg", ".mpg", ".mts", ".tod", ".ts", ".vob"}
_OTHER_VIDEO = _MPEG | {".3gp", ".asf", ".divx", ".dv", ".flv", ".mxf", ".ogv", ".rm", ".rmvb", ".wmv"}
_STILLS = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp"}


def expand(names: Iterable[str]) -> Iterator[Path]:
    """A folder that holds videos stands for those, and any other folder for an image sequence."""
    for name in names:
        if name in (PIPE, ""):
            raise OptionError(f"a batch takes files and folders, not {name!r}")
        path = Path(name)
        inside = sorted(path.glob("[!.]*")) if os.path.isdir(path) else []  # noqa: PTH112 (it never raises)
        yield from [each for each in inside if each.suffix.lower() in {*BY_EXTENSION, *_OTHER_VIDEO}] or [path]


class Batch:
    """Gives each input its output, and never the same one to two inputs."""

    def __init__(self, inputs: list[Path], folder: Path, extension: str | None, options: Options) -> None:
        self._folder, self._options = folder, options
        self._extension = extension and "." + extension.lstrip(".")
        if self._extension and self._extension.lower() not in {*BY_EXTENSION, *_STILLS}:
            raise OptionError(
                f"unknown extension {extension!r}: use one of {', '.join([*BY_EXTENSION, *sorted(_STILLS)])}"
            )
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._owners: dict[str, Path] = {}
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def _destination(self, source: Path) -> str:
        """The input's name. A container that vsr does not write becomes MKV, which holds the most."""
        if source.is_dir():
            return str(self._folder / source.resolve().name) + (self._extension or os.sep)
        own = source.suffix if source.suffix.lower() in {*BY_EXTENSION, *_STILLS} else ".mkv"
        return str(self._folder / (source.stem + (self._extension or own)))

    def run(self, source: Path, report: Report, progress: Progress) -> bool:
        """Enlarge one input, or return False if its output is there already."""
        with writing(self._folder):
            name = self._destination(source)
            path = Path(name)
            if os.path.realpath(path) in self._inputs:
                raise OutputError(f"{path} is an input: choose another output folder")
            if (owner := self._owners.setdefault(name.casefold(), source)).resolve() != source.resolve():
                raise OutputError(f"{path} is already the output of {owner}: enlarge this one into another folder")
            there = any(path.iterdir()) if path.is_dir() else path.exists()
            unfinished = path.with_name(path.name + SUFFIX).exists()
            if there and source.exists() and not unfinished and not self._options.overwrite:
                return False
        run_job(plan_job(source, name, self._options, report), report, progress)
        return True
