"""Making segments on Dask workers. They read the input and write the job's folder through storage that all share."""

import hashlib
import importlib
import json
import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from vsr.compute.limits import available_cores
from vsr.errors import VsrError, summary
from vsr.jobs.job import Job
from vsr.jobs.memory import check_memory
from vsr.jobs.segments import Advance, Segment, part_name
from vsr.media.files import writing
from vsr.reporting import COLON, Notice, Report
from vsr.version import VERSION

_CONNECT = 10  # seconds to reach the scheduler
_ANSWER = 60  # seconds for it to answer; one that has vanished without a word never will
_BEAT = 1.0  # seconds between a worker's reports of progress
_TRIES = 3  # of one segment, before its error ends the job
_PAUSE = 2.0  # seconds before a segment is tried again, times the tries so far
_SHOW = 30.0  # seconds for another machine's file to show here
_WAITING = "waiting for one (dask worker ADDRESS); Ctrl-C keeps the finished work"


class _Unfit(VsrError):
    """A worker that can make no segment of this job, so that trying again is no use."""


def _scheduler_lost() -> VsrError:
    return VsrError("lost the scheduler", hint="start it again, and repeat the command", code="scheduler-lost")


def _shows(path: Path, is_there: Callable[[], bool]) -> bool:
    """Wait for a file that another machine wrote. NFS remembers that a name was absent, until its folder is listed."""
    deadline = time.monotonic() + _SHOW
    while not is_there():
        if time.monotonic() >= deadline:
            return False
        time.sleep(_BEAT / 4)
        with suppress(OSError):
            os.listdir(path.parent)  # noqa: PTH208 (iterdir may be lazy)
    return True


def _inspector() -> Callable[..., str | None]:
    """A function that says what is wrong with a worker. Being local, it is sent whole, and needs no vsr there."""

    def problem(version: str, sizes: dict[str, int], folder: str) -> str | None:
        try:
            found = importlib.import_module("vsr").__version__
        except (AttributeError, ImportError):
            return f"has no vsr: install vsr {version} there"
        if found != version:
            return f"has vsr {found}, and this machine has {version}: install the same version on both"
        for name, size in sizes.items():
            if not Path(name).is_file() or Path(name).stat().st_size != size:
                return f"cannot see the input {name}: share its folder under the same path on every machine"
        with suppress(OSError):  # NFS may remember that the folder was absent
            os.listdir(Path(folder).parent)  # noqa: PTH208
        if not Path(folder).is_dir():
            return f"cannot see {folder}: share the output's folder under the same path on every machine"
        return None

    return problem


def _pack(job: Job, folder: Path) -> tuple[str, str]:
    """Leave the job in its folder, and give the file's name and digest.

    A film's index is too large to send with each segment, and as a task of its own it would draw all the others to
    the worker that held it.
    """
    path, data = part_name(folder), pickle.dumps(job)
    with writing(folder):
        path.write_bytes(data)
    return str(path), hashlib.sha256(data).hexdigest()


@lru_cache(maxsize=1)  # so that a worker whose drive tells other times verifies the input only once
def _unpack(name: str, digest: str) -> Job:
    """The digest comes through the scheduler, so that write access to the folder is not enough to run code."""
    path = Path(name)
    if not _shows(path, path.is_file):
        raise _Unfit(
            f"a worker cannot see {name}", hint="share the output's folder under the same path on every machine"
        )
    data = path.read_bytes()
    if hashlib.sha256(data).hexdigest() != digest:
        raise VsrError(f"{name} has changed on its way to a worker", hint="check the shared storage")
    return pickle.loads(data)


def _make(
    packed: tuple[str, str], needs: tuple[Any, ...], topic: str, digest: str, start: int, stop: int, pause: float
) -> None:
    """One segment, on a worker. The job stays packed until the worker is known to be fit for it."""
    from distributed import get_worker

    time.sleep(pause)
    worker, segment = get_worker(), Segment(Path(packed[0]).parent, digest, range(start, stop))
    if problem := _inspector()(*needs):
        raise VsrError(f"worker {worker.address} {problem}")
    job = _unpack(*packed)
    share = max(available_cores() // worker.state.nthreads, 1)
    job = job.with_threads(job.settings.threads or share)
    check_memory(job.memory, job.settings.threads)
    key, due = worker.get_current_task(), 0.0

    def advance(segment: Segment, frames: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _BEAT
            if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                raise VsrError("the job was stopped")
            worker.log_event(topic, [start, frames])

    segment.make(job, lambda notice: worker.log_event(topic, json.dumps(asdict(notice))), advance)


@contextmanager
def _connected(job: Job) -> Iterator[Any]:
    """A client of the user's scheduler. Dask's log is silent meanwhile."""
    from distributed import Client

    with ExitStack() as stack:
        names = [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado"))]
        for logger in map(logging.getLogger, [*names, "asyncio"]):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        address = job.options.scheduler
        try:
            client = Client(address, timeout=_CONNECT, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            remedy = "check the address, and that dask scheduler is running there"
            raise VsrError(f"cannot reach the scheduler at {address}", hint=remedy) from error
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT)


def _check_workers(client: Any, needs: tuple[Any, ...], report: Report) -> bool:
    """Refuse workers that cannot do the job, and tell whether there are any."""
    answers = client.run(_inspector(), *needs, on_error="return")
    if not answers:
        report(Notice("no-workers", "the scheduler has no workers yet", _WAITING, form=COLON))
    for address, answer in answers.items():
        if answer and not isinstance(answer, OSError):  # a worker that has just been lost is no error
            problem = answer if isinstance(answer, str) else f"cannot run vsr ({answer!r}): use one version of Python"
            raise VsrError(f"worker {address} {problem}")
    return bool(answers)


class _Dispatch:
    """Hands segments to a scheduler, and hears how they fare."""

    def __init__(self, client: Any, job: Job, segments: list[Segment], report: Report) -> None:
        self._client, self._job, self._report = client, job, report
        job.watch.verify(job.record)
        files, folder = job.source.files, segments[0].folder
        needs = VERSION, {str(path): path.stat().st_size for path in (files[0], files[-1])}, str(folder)
        self._has_workers = _check_workers(client, needs, report)
        self._events: SimpleQueue[Any] = SimpleQueue()
        topic = f"vsr-{client.id}"
        client.subscribe_topic(topic, lambda event: self._events.put(event[1]))
        self._arguments = _pack(job, folder), needs, topic
        self._by_start = {segment.numbers.start: segment for segment in segments}
        self._tries = dict.fromkeys(segments, 0)
        self._waiting: dict[str, tuple[Any, Segment]] = {}

    def run(self, advance: Advance) -> None:
        for segment in self._by_start.values():
            self._submit(segment)
        while self._waiting:
            try:
                event = self._events.get(timeout=_BEAT)
            except Empty:
                self._look_at_cluster()
                continue
            if isinstance(event, str):
                self._report(Notice(**json.loads(event)))
            elif isinstance(event, list | tuple):
                start, frames = event
                advance(self._by_start[start], frames)
            else:
                future, segment = self._waiting.pop(event.key)
                if self._is_made(future, segment):
                    advance(segment, len(segment.numbers))
                else:
                    self._submit(segment)
                future.release()  # or else Dask would redo it if its worker were lost

    def _submit(self, segment: Segment) -> None:
        start, stop, pause = segment.numbers.start, segment.numbers.stop, _PAUSE * self._tries[segment]
        self._tries[segment] += 1
        arguments = *self._arguments, segment.job, start, stop, pause
        future = self._client.submit(_make, *arguments, pure=False, priority=-start)
        future.add_done_callback(self._events.put)
        self._waiting[future.key] = future, segment

    def _look_at_cluster(self) -> None:
        if self._client.status == "closed":
            raise ConnectionError
        if self._client.status != "running":  # it is trying to reach the scheduler again
            return
        had_workers, self._has_workers = self._has_workers, bool(self._client.nthreads(callback_timeout=_ANSWER))
        if had_workers and not self._has_workers:
            self._report(Notice("no-workers", "the last worker is lost", _WAITING, form=COLON))

    def _is_made(self, future: Any, segment: Segment) -> bool:
        """Whether a task that has ended left its segment. False asks for another try; if that is no use, it raises."""
        from distributed import KilledWorker

        if future.status == "finished":
            if _shows(segment.path, segment.is_whole):
                return True
            raise VsrError(f"a worker's {segment.path} is not here", hint="share the output's folder")
        if segment.is_whole():
            return True
        error = None if future.cancelled() else future.exception()
        frames = f"frames {segment.numbers.start} to {segment.numbers.stop - 1}"
        if error is None:
            raise _scheduler_lost()
        if isinstance(error, KilledWorker):  # Dask has tried several already
            raise VsrError(f"several workers died on {frames}, perhaps for lack of memory", hint="see their logs")
        if not isinstance(error, VsrError):
            error = VsrError(f"a worker failed on {frames} ({summary(error)})", hint="its log has the traceback")
        self._job.watch.verify(self._job.record)
        if isinstance(error, _Unfit) or self._tries[segment] >= _TRIES:
            raise error
        text, values = f"{frames} will be tried again, after this: {error.text}", {"cause": error.code}
        self._report(Notice("retrying", text, error.hint, values, COLON))
        return False


def make_on_cluster(job: Job, segments: list[Segment], report: Report, advance: Advance) -> None:
    """Return when every segment is whole. Dask gives a lost worker's segment to another."""
    with _connected(job) as client:
        try:
            _Dispatch(client, job, segments, report).run(advance)
        except OSError as error:
            raise _scheduler_lost() from error
