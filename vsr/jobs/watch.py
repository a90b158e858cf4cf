"""Noticing that a job's input changes while the job runs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from vsr.errors import InputError, VsrError
from vsr.jobs.record import Record, input_of
from vsr.media.stream import Source

Check = Callable[[], None]
"""Called when the work has read all that it needs, and before its result gets a name."""

_TRIES = 3  # of work during which the input was written to, and is the same
_REMEDY = "put it back as it was, or start again with --restart once it is whole"


class _Stamp(NamedTuple):
    """Times are in microseconds, which machines that share a drive mostly agree on."""

    size: int
    written: int
    changed: int
    """It also tells a replacement that kept the size and the time. A new tag or owner moves it too."""

    @classmethod
    def of(cls, path: Path) -> "_Stamp":
        try:
            status = path.stat()
        except OSError as error:
            raise _Changed(f"cannot read {path} any more ({error.strerror})", hint="put it back as it was") from error
        return cls(status.st_size, status.st_mtime_ns // 1000, status.st_ctime_ns // 1000)


class _Changed(InputError):
    """The input is not the one that was planned."""

    code = "input-changed"


class _Disturbed(Exception):
    """The input is the same, but need not have been so all the time."""


class Watch:
    """An input's files, as they were before they were read through. It pickles.

    A file's stamp only raises the question. The answer is its content, by which a resumed job knows its input too.
    """

    def __init__(self, source: Source, reopen: Callable[[], Source] | None = None) -> None:
        """``reopen`` opens the input's name again, which may stand for more files by then."""
        self._source, self._reopen = source, reopen
        self._stamps = {path: _Stamp.of(path) for path in source.files}

    def guard(self, work: Callable[[Check], None], record: Record | None, numbers: range | None = None) -> None:
        """Do work that reads these pictures, by default all. If the input has changed, that is its error."""
        source = self._source
        files = source.files[numbers.start : numbers.stop] if numbers and source.name(0) else source.files
        for _ in range(_TRIES):
            check = partial(self._check, self._verified(files, record), record, numbers is None)
            with suppress(_Disturbed):
                try:
                    return work(check)
                except (_Changed, _Disturbed):
                    raise
                except Exception:
                    check()
                    raise
        raise InputError(f"another program keeps writing to {files[0]}", hint="stop it")

    def verify(self, record: Record | None) -> None:
        """Raise if the input has changed."""
        self._verified(self._source.files, record)

    def _check(self, before: dict[Path, _Stamp], record: Record | None, whole: bool) -> None:
        now = self._verified(list(before), record)
        if any(now[path].written != stamp.written for path, stamp in before.items()):
            raise _Disturbed
        if whole and self._reopen and self._source.files:
            found: set[Path] = set()
            with suppress(VsrError):  # such as a folder that has got a second video
                found.update(self._reopen().files)
            if found > before.keys():
                added = min(found - before.keys())
                raise _Changed(f"the input has got more files during the job, such as {added}", hint=_REMEDY)

    def _verified(self, files: Sequence[Path], record: Record | None) -> dict[Path, _Stamp]:
        """The stamps of some files, once the input is known to be the same."""
        now = {path: _Stamp.of(path) for path in files}
        changed = [path for path, stamp in now.items() if stamp != self._stamps[path]]
        if not changed:
            return now
        if record is None:  # nothing tells what the content was
            if written := [path for path in changed if now[path][:2] != self._stamps[path][:2]]:
                raise _Changed(f"{written[0]} has changed during the job", hint="repeat the command once it is whole")
            return now
        stamps = {path: _Stamp.of(path) for path in self._stamps}
        if any(now[path].size != self._stamps[path].size for path in changed) or not self._has_content(record):
            raise _Changed(f"{changed[0]} has changed during the job", hint=_REMEDY)
        self._stamps = stamps
        return {path: stamps[path] for path in files}

    def _has_content(self, record: Record) -> bool:
        with suppress(Exception):  # another file may lack even the stream, and fail in any way
            return input_of(self._source, anew=True) == record.work["input"]
        return False
