"""The folder that lets a job go on after a crash: its lock, its record of the job, and its segments."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from vsr.errors import OutputError
from vsr.jobs.job import Job
from vsr.jobs.output import ImageOutput
from vsr.jobs.record import Record, UnknownFormat, digest
from vsr.jobs.segments import Segment, part_name
from vsr.media.files import is_writable, whole_file, writing

SUFFIX = ".vsr-job"
_RECORD, _SURVEY, _LOCK, _JOINED, _REJECTED = "job.json", "fields.npz", "lock", "joined", "rejected"
_OURS = re.compile(r"\d{9}\.segment|[0-9a-f]{16}\.part|rejected(\.\w+)?")
_LONGEST_NAME = 200  # bytes, which leaves room under the usual limit of 255
_UNREADABLE = "in a form that this vsr cannot read"


@dataclass(frozen=True)
class Folder:
    """Where an output's unfinished work is kept, whichever job it belongs to."""

    path: Path

    @classmethod
    def of(cls, output: Path) -> "Folder":
        """Beside the output, on its drive. An output that is a drive itself, or the user's only folder, holds it."""
        path = Path(os.path.realpath(output.parent)) / output.name
        if os.path.isdir(path):  # noqa: PTH112 (it never raises)
            path = path.resolve()
            # Before Python 3.12, Path.is_mount raises on Windows.
            if os.path.ismount(path) or not is_writable(path.parent):
                return cls(path / SUFFIX)
        name = path.name if len(os.fsencode(path.name)) <= _LONGEST_NAME else digest(path.name)
        return cls(path.with_name(name + SUFFIX))

    def files(self, suffix: str = "") -> list[Path]:
        """Segments, files in the making, and a result that was set aside."""
        with suppress(OSError):
            return [path for path in self.path.iterdir() if _OURS.fullmatch(path.name) and path.name.endswith(suffix)]
        return []

    def has_work(self) -> bool:
        return bool(self.files(".segment"))

    def begun(self) -> Record | None:
        """The record of unfinished work. None if there is no such work, or if its record is lost or torn."""
        if not self.has_work() and not os.path.exists(self.path / _JOINED):  # noqa: PTH110 (it never raises)
            return None
        try:
            return Record.parse((self.path / _RECORD).read_bytes())
        except UnknownFormat:
            raise self.refusal(_UNREADABLE) from None
        except (OSError, RecursionError, ValueError):
            return None

    def survey(self) -> bytes:
        """What the job found out about its input's fields. Empty if it kept nothing, as up to 0.3.0."""
        with suppress(OSError):
            return (self.path / _SURVEY).read_bytes()
        return b""

    def remove(self, suffix: str) -> None:
        for path in self.files(suffix):
            with suppress(OSError):
                path.unlink()

    def remove_whole(self, lock: IO[bytes]) -> None:
        """Files that vsr did not make stay, and the folder with them."""
        if sys.platform == "win32":  # it cannot remove an open file
            lock.close()
        with suppress(OSError):
            for name in (_RECORD, _SURVEY, _JOINED, _LOCK):
                (self.path / name).unlink(missing_ok=True)
            self.path.rmdir()

    def discard(self) -> None:
        """Throw the unfinished work away, unless a job is going on with it."""
        with suppress(OSError), (self.path / _LOCK).open("ab") as lock:
            if try_lock(lock):
                self.remove("")
                self.remove_whole(lock)

    def refusal(self, why: str) -> OutputError:
        return OutputError(
            f"{self.path} holds unfinished work {why}",
            hint="repeat the first command, or start again with --restart",
            code="other-job",
            path=str(self.path),
        )


def try_lock(file: IO[bytes]) -> bool:
    """The system frees the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # a network drive without locks; segments still cannot mix, since each names its job
        pass
    return True


class State:
    """One job in its folder. Only ``locked`` and the methods used within it write."""

    def __init__(self, job: Job) -> None:
        assert job.record and job.output.path
        self._folder = Folder.of(job.output.path)
        self._output, self._record, self._restart = job.output, job.record, job.options.restart
        self.folder, self._survey = self._folder.path, job.survey
        self._rejected = self.folder / (_REJECTED + job.output.path.suffix)
        name = job.record.name
        self.segments = [Segment(self.folder, name, numbers) for numbers in job.segments]

    def check(self) -> None:
        """Refuse to go on from, or to throw away, the work of another job."""
        if self._restart or not self._folder.has_work():
            return
        found = self._folder.begun()
        if found is None:
            if not any(segment.is_whole() for segment in self.segments):  # segments name their job too
                raise self._folder.refusal(_UNREADABLE)
        elif found.name != self._record.name:
            raise self._folder.refusal("of a job that began while this one was planned")

    def check_still_there(self) -> None:
        """A file that is open can be written for minutes after its folder has gone."""
        if not os.path.isdir(self.folder):  # noqa: PTH112 (it never raises)
            gone = self.folder if os.path.isdir(self.folder.parent) else self.folder.parent  # noqa: PTH112
            hint = "put it back, or make it anew, and repeat the command"
            raise OutputError(
                f"the folder {gone} has gone during the job", hint=hint, code="folder-missing", path=str(gone)
            )

    def finished(self) -> list[Segment]:
        """The segments that need no more work."""
        if self._restart:
            return []
        return [segment for segment in self.segments if segment.is_whole() or self.is_placed(segment)]

    def missing(self, finished: Iterable[Segment]) -> list[Segment]:
        done = set(finished)
        return [segment for segment in self.segments if segment not in done]

    def is_placed(self, segment: Segment) -> bool:
        """A sequence's join removes each segment once its images are out, so as not to need the space twice."""
        if not isinstance(self._output, ImageOutput) or segment.path.exists() or not self.is_joined():
            return False
        return all(self._output.target.path(number).exists() for number in segment.numbers)

    def mark_joined(self, whole: Path | None = None) -> None:
        """Note that outputs are about to get their names, so that a later run knows them for its own."""
        with whole_file(self.folder / _JOINED, part_name(self.folder)) as temporary:
            temporary.write_text(self._mark(whole))

    def is_joined(self, whole: Path | None = None) -> bool:
        """Whether ``mark_joined`` was called for this job and, if one is given, this very file."""
        with suppress(OSError, ValueError):
            return not self._restart and (self.folder / _JOINED).read_text() == self._mark(whole)
        return False

    def set_aside(self, faulty: Path) -> Path:
        """Keep a result that failed its check, until the next run. Days of work may be in it."""
        return faulty.replace(self._rejected)

    def _mark(self, whole: Path | None) -> str:
        if whole is None:
            return digest((self._record.stored, None))
        status = whole.stat()
        return digest((self._record.stored, (status.st_size, status.st_mtime_ns)))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the job. On leaving, the folder goes unless the job failed with finished segments in it."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = (self.folder / _LOCK).open("ab")
        with lock:
            if not try_lock(lock) or not os.fstat(lock.fileno()).st_nlink:
                raise OutputError(
                    f"another vsr is working on this output (in {self.folder})",
                    hint="wait for it, or stop it",
                    code="locked",
                    path=str(self.folder),
                )
            self.check()
            try:
                self._folder.remove(".part")
                with suppress(OSError):
                    self._rejected.unlink()
                if self._restart:
                    self._folder.remove(".segment")
                    (self.folder / _JOINED).unlink(missing_ok=True)
                    self._restart = False
                with whole_file(self.folder / _RECORD, part_name(self.folder)) as temporary:
                    temporary.write_bytes(self._record.data)
                if self._survey:
                    with suppress(OSError):  # it only saves time, and a torn one is known by its checksums
                        (self.folder / _SURVEY).write_bytes(self._survey)
                yield
            except BaseException as error:
                if self._folder.has_work():
                    error.add_note("the finished segments are kept, and the same command goes on from them")
                raise
            else:
                self._folder.remove(".segment")
            finally:
                self._folder.remove(".part")
                if not self._folder.has_work():
                    self._folder.remove_whole(lock)
