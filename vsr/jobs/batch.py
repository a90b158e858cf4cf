"""Many inputs into one folder."""

import os
from contextlib import suppress
from pathlib import Path

from vsr.errors import InputError, OptionError, OutputError
from vsr.jobs.earlier.batches import as_begun
from vsr.jobs.inputs import WRITTEN, Input, Selection
from vsr.jobs.job import Job
from vsr.jobs.planning import plan_job
from vsr.jobs.state import Folder
from vsr.media.files import is_taken, writing
from vsr.options import Options
from vsr.reporting import Report


class Batch:
    """Gives each input its output, and never the same one to two inputs."""

    def __init__(self, selection: Selection, folder: Path, extension: str | None, options: Options) -> None:
        self._folder, self._options = folder, options
        self._extension = extension and "." + extension.lstrip(".")
        if self._extension and self._extension.lower() not in WRITTEN:
            raise OptionError(f"unknown extension {extension!r}", hint=f"use one of {', '.join(sorted(WRITTEN))}")
        self.selection = as_begun(selection, self._has_begun)
        self._inputs = {os.path.realpath(path) for each in selection.inputs for path in (each.path, *each.files)}
        self._owners: dict[str, Path] = {}
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def name_for(self, source: Input) -> str:
        return str(self._folder / source.stem) + (self._extension or source.extension)

    def _has_begun(self, source: Input) -> bool:
        """Whether a job on this one file is unfinished. Every disc has a VTS_01_1, so its length must agree too."""
        with suppress(OSError, OutputError):
            record = Folder.of(Path(self.name_for(source))).begun()
            return record is not None and record.work["input"][1:] == [source.path.stat().st_size]
        return False

    def plan(self, source: Input, report: Report) -> Job | None:
        """One input's job, or None if its output is there already."""
        if not source.exists and {"*", "?"} & set(str(source.path)):
            raise InputError("no file matches this")
        name = self.name_for(source)
        path = Path(name)
        with writing(self._folder):
            if os.path.realpath(path) in self._inputs:
                raise OutputError(f"{path} is an input", hint="choose another output folder")
            owner = self._owners.setdefault(name.casefold(), source.path)
            if os.path.realpath(owner) != os.path.realpath(source.path):
                raise OutputError(
                    f"{path} is already the output of {owner}", hint="enlarge this one into another folder"
                )
            there = is_taken(path)
            unfinished = Folder.of(path).path.exists()
            if there and source.exists and not unfinished and not self._options.overwrite:
                return None
        return plan_job(source.path, name, self._options, report)
