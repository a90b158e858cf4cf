"""The folder that lets a job go on after a crash: its lock, its record of the job, and its segments."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from vsr.errors import InputError, OutputError
from vsr.jobs.job import Job, split
from vsr.jobs.output import ImageOutput, Output
from vsr.jobs.segments import Segment, checksum, part_name
from vsr.media.files import whole_file, writing
from vsr.media.read.video import VideoSource

FORMAT = 1
SUFFIX = ".vsr-job"
_RECORD, _LOCK, _JOINED = "job.json", "lock", "joined"
_OURS = re.compile(r"\d{9}\.segment|[0-9a-f]{16}\.part")
_LONGEST_NAME = 200  # bytes, which leaves room under the usual limit of 255


def _digest(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else ascii(value).encode()).hexdigest()[:12]


def folder_for(output: Output) -> Path:
    """Beside the output, and on its drive. A folder that is a drive of its own, or the user's only one, holds it."""
    assert output.path
    path = output.path.parent.resolve() / output.path.name
    if isinstance(output, ImageOutput) and path.is_dir():
        path = path.resolve()
        if path.is_mount() or not os.access(path.parent, os.W_OK):
            return path / SUFFIX
    return path.with_name((path.name if len(os.fsencode(path.name)) <= _LONGEST_NAME else _digest(path.name)) + SUFFIX)


def _identity(job: Job, segment_frames: int) -> dict[str, Any]:
    """What a job must share with the work that it goes on from, under the names that an error gives.

    The input is known by its content, and the options by plain values. Nothing here may depend on vsr's version or on
    its classes, since every later release has to go on from this record.
    """
    source, options, settings = job.source, job.options, job.options.settings
    if isinstance(source, VideoSource):
        index = source.prepare()
        content = _digest(index.fingerprints.tobytes() + index.clock.ticks.tobytes()), source.path.stat().st_size
    else:
        try:
            content = _digest([(path.name, checksum(path)) for path in source.files]), len(source.files)
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    return {
        "input": list(content),
        "size": list(job.layout.target[::-1]),
        "preset, kernel or denoising": [settings.asked, settings.denoise, settings.denoiser],
        "start or duration": [job.span.numbers.start, job.span.numbers.stop],
        "deinterlacing": options.deinterlace,
        "frame rate": str(source.rate),
        "encoding": job.output.identity,
        "segment length": segment_frames,
    }


def _try_lock(file: IO[bytes]) -> bool:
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
    """A job's folder. Only ``locked`` and the methods used within it write."""

    def __init__(self, job: Job) -> None:
        self.folder = folder_for(job.output)
        self._output = job.output
        self._restart = job.options.restart
        length = job.options.segment_frames or self._begun_length() or job.segment_frames
        self._record = {"format": FORMAT, **_identity(job, length)}
        name = _digest(json.dumps(self._record).encode())
        self.segments = [Segment(self.folder, name, numbers) for numbers in split(job.span.numbers, length)]

    def _begun_length(self) -> int | None:
        """Unfinished work keeps its segment length, though another release would choose another."""
        with suppress(OSError, TypeError, ValueError, KeyError):
            length = json.loads((self.folder / _RECORD).read_bytes())["segment length"]
            if isinstance(length, int) and length > 0 and self._has_work() and not self._restart:
                return length
        return None

    def check(self) -> None:
        """Refuse to go on from, or to throw away, the work of another job."""
        if self._restart or not self._has_work():
            return
        try:
            found = dict(json.loads((self.folder / _RECORD).read_bytes()))
        except (OSError, TypeError, ValueError):  # the segments still name their job
            if any(segment.is_whole() for segment in self.segments):
                return
            found = {}
        changed = [key for key, value in self._record.items() if found.get(key) != value]
        if changed:
            why = "in a form that this vsr cannot read" if changed[0] == "format" else f"with another {changed[0]}"
            raise OutputError(
                f"{self.folder} holds unfinished work {why}: repeat the first command, or start again with --restart"
            )

    def finished(self) -> list[Segment]:
        """The segments that need no more work."""
        return (
            []
            if self._restart
            else [segment for segment in self.segments if segment.is_whole() or self.is_placed(segment)]
        )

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

    def _mark(self, whole: Path | None) -> str:
        status = whole and whole.stat()
        return _digest((self._record, status and (status.st_size, status.st_mtime_ns)))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the job. On leaving, the folder goes unless the job failed with finished segments in it."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = (self.folder / _LOCK).open("ab")
        with lock:
            if not _try_lock(lock) or not os.fstat(lock.fileno()).st_nlink:
                raise OutputError(f"another vsr is working on this output (in {self.folder}): wait for it, or stop it")
            self.check()
            done = False
            try:
                self._remove("" if self._restart else ".part")
                if self._restart:
                    (self.folder / _JOINED).unlink(missing_ok=True)
                with whole_file(self.folder / _RECORD, part_name(self.folder)) as temporary:
                    temporary.write_text(json.dumps(self._record))
                yield
                done = True
            except BaseException as error:
                if self._has_work():
                    error.add_note("the finished segments are kept, and the same command goes on from them")
                raise
            finally:
                self._remove("" if done else ".part")
                if not self._has_work():
                    self._remove_folder(lock)

    def _remove_folder(self, lock: IO[bytes]) -> None:
        """Files that vsr did not make stay, and the folder with them."""
        if sys.platform == "win32":  # it cannot remove an open file
            lock.close()
        with suppress(OSError):
            for name in (_RECORD, _JOINED, _LOCK):
                (self.folder / name).unlink(missing_ok=True)
            self.folder.rmdir()

    def _files(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if _OURS.fullmatch(path.name)]

    def _has_work(self) -> bool:
        return any(path.suffix == ".segment" for path in self._files())

    def _remove(self, suffix: str) -> None:
        for path in self._files():
            if path.name.endswith(suffix):
                with suppress(OSError):
                    path.unlink()
