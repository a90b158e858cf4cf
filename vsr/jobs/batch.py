"""Many inputs into one folder."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from vsr.errors import InputError, OptionError, OutputError
from vsr.jobs.earlier.batches import as_begun
from vsr.jobs.inputs import WRITTEN, Input
from vsr.jobs.job import Job
from vsr.jobs.planning import plan_job
from vsr.jobs.selection import Search, expand
from vsr.jobs.state import Folder
from vsr.media.files import is_taken
from vsr.media.images.names import find_images
from vsr.media.marks import mark_for, read_mark
from vsr.media.write.containers import BY_EXTENSION
from vsr.options import Options
from vsr.reporting import Report

EXTENSIONS = {"tv": ".mp4", "archive": ".mkv"}
"""Of a video, by its purpose."""


def extension_for(source: Input, purpose: str | None) -> str:
    """That of an output that vsr names. A picture stays a picture."""
    return EXTENSIONS[purpose] if purpose and not source.is_picture else source.extension


def _other_stems(source: Input, rival: Input) -> Iterator[str]:
    """With what tells it from the input that has its name: its extension, or else its folder."""
    kind, folder = source.path.suffix.lstrip("."), source.path.absolute().parent.name
    if kind.lower() != rival.path.suffix.lstrip(".").lower():
        yield f"{source.stem}_{kind or 'frames'}"
    if folder and source.path.parent != rival.path.parent:
        yield f"{folder}_{source.stem}"
    yield from (f"{source.stem}_{number}" for number in count(2))


class Batch:
    """Gives each input its output, and never the same one to two inputs. Making one writes nothing."""

    def __init__(
        self, names: Sequence[str], folder: Path, extension: str | None, options: Options, recursive: bool = False
    ) -> None:
        self._folder, self._options = folder, replace(options, makes_folders=True)
        self._extension = extension and "." + extension.lstrip(".")
        if self._extension and self._extension.lower() not in WRITTEN:
            raise OptionError(f"unknown extension {extension!r}", hint=f"use one of {', '.join(sorted(WRITTEN))}")
        self._is_moving = (self._extension or "").lower() in (*BY_EXTENSION, ".apng")
        selection = expand(names, Search(recursive, folder, wants_films=self._is_moving))
        self.selection = as_begun(selection, lambda source: self._has_begun(source, self._usual_name(source)))
        self._inputs = {os.path.realpath(path) for each in selection.inputs for path in (each.path, *each.files)}
        self._names = self._named(self.selection.inputs)

    def name_for(self, source: Input) -> str:
        return self._names[source]

    def _usual_name(self, source: Input) -> str:
        stays_a_picture = source.album is not None and source.is_picture and self._is_moving
        asked = None if stays_a_picture else self._extension
        return str(self._folder / source.place / source.stem) + (asked or extension_for(source, self._options.purpose))

    def _named(self, inputs: Sequence[Input]) -> dict[Input, str]:
        """Of inputs with one name, the first keeps it, unless an earlier run has given it to another."""
        names, rivals = {each: self._usual_name(each) for each in inputs}, defaultdict[str, list[Input]](list)
        for each, name in names.items():
            rivals[name.casefold()].append(each)
        owners = {key: self._owner({each: names[each] for each in group}) for key, group in rivals.items()}
        for key, group in rivals.items():
            for each in group:
                stems = _other_stems(each, owners[key])
                while os.path.realpath(owners[names[each].casefold()].path) != os.path.realpath(each.path):
                    name = names[each] = self._usual_name(replace(each, stem=next(stems)))
                    if name.casefold() not in owners:
                        owners[name.casefold()] = self._owner(dict.fromkeys([each, *group], name))
        return names

    def _owner(self, rivals: Mapping[Input, str]) -> Input:
        """Each has the name in its own case."""
        for each, name in rivals.items() if len(rivals) > 1 else ():
            if read_mark(Path(name)) == mark_for(each.files) or self._has_begun(each, name):
                return each
        return next(iter(rivals))

    def _has_begun(self, source: Input, name: str) -> bool:
        """Whether a job on this input is unfinished. Every disc has a VTS_01_1, so its length must agree too."""
        with suppress(OSError, InputError, OutputError):
            if record := Folder.of(Path(name)).begun():
                if not source.files:  # an image sequence's length is its count of frames
                    return bool(record.work["input"][1] <= len(find_images(source.path) or ()))
                return bool(record.work["input"][1:] == [sum(path.stat().st_size for path in source.files)])
        return False

    def is_finished(self, source: Input) -> bool:
        path = Path(self.name_for(source))
        with suppress(OSError):  # planning will say what is wrong
            is_there = is_taken(path) and not Folder.of(path).path.exists()
            return is_there and source.exists and not self._options.overwrite
        return False

    def plan(self, source: Input, report: Report) -> Job | None:
        """One input's job, or None if its output is there already."""
        if not source.exists and {"*", "?"} & set(str(source.path)):
            raise InputError("no file matches this")
        name = self.name_for(source)
        if os.path.realpath(name) in self._inputs:
            raise OutputError(f"{Path(name)} is an input", hint="choose another output folder")
        return None if self.is_finished(source) else plan_job(source.path, name, self._options, report)
