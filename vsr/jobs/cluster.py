"""Making segments on Dask workers. They read the input and write the job's folder through storage that all share."""

import hashlib
import importlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import vsr
from vsr.compute.workers import available_cores
from vsr.errors import VsrError
from vsr.jobs.job import Job
from vsr.jobs.memory import check_memory
from vsr.jobs.output import Report
from vsr.jobs.segments import Segment, part_name
from vsr.media.files import writing

_CONNECT = 10  # seconds to reach the scheduler
_BEAT = 1.0  # seconds between a worker's reports of progress
_LOST = "lost the scheduler: start it again, and repeat the command"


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


def _unpack(name: str, digest: str) -> Job:
    """The digest comes through the scheduler, so that write access to the folder is not enough to run code."""
    data = Path(name).read_bytes()
    if hashlib.sha256(data).hexdigest() != digest:
        raise VsrError(f"{name} has changed on its way to a worker: check the shared storage")
    return pickle.loads(data)


def _make(packed: tuple[str, str], needs: tuple[Any, ...], topic: str, digest: str, start: int, stop: int) -> None:
    """One segment, on a worker. The job stays packed until the worker is known to be fit for it."""
    from distributed import get_worker

    worker, segment = get_worker(), Segment(Path(packed[0]).parent, digest, range(start, stop))
    if problem := _inspector()(*needs):
        raise VsrError(f"worker {worker.address} {problem}")
    job = _unpack(*packed)
    check_memory(job.memory)
    key, due = worker.get_current_task(), 0.0

    def advance(segment: Segment, frames: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _BEAT
            if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                raise VsrError("the job was stopped")
            worker.log_event(topic, [start, frames])

    share = max(available_cores() // (worker.state.nthreads * (job.options.workers or 1)), 1)
    job = job.with_threads(job.options.settings.threads or share)
    segment.make(job, lambda line: worker.log_event(topic, line), advance)


@contextmanager
def _connected(job: Job) -> Iterator[Any]:
    """A client of the user's scheduler or of a local cluster. Dask's log is silent meanwhile."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        names = [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado"))]
        for logger in map(logging.getLogger, [*names, "asyncio"]):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        address: Any = job.options.scheduler
        if address is None:
            local = LocalCluster(
                n_workers=job.options.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL + 1,
            )
            address = stack.enter_context(local)
        try:
            client = Client(address, timeout=_CONNECT, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            remedy = "check the address, and that dask scheduler is running there"
            raise VsrError(f"cannot reach the scheduler at {address}: {remedy}") from error
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT)


def _check_workers(client: Any, needs: tuple[Any, ...], report: Report) -> None:
    answers = client.run(_inspector(), *needs, on_error="return")
    if not answers:
        report("the scheduler has no workers yet: waiting for one (dask worker ADDRESS)")
    for address, answer in answers.items():
        if answer and not isinstance(answer, OSError):  # a worker that has just been lost is no error
            problem = answer if isinstance(answer, str) else f"cannot run vsr ({answer!r}): use one version of Python"
            raise VsrError(f"worker {address} {problem}")


def _failure(future: Any, segment: Segment) -> Exception:
    from distributed import KilledWorker

    error = None if future.cancelled() else future.exception()
    frames = f"frames {segment.numbers.start} to {segment.numbers.stop - 1}"
    if isinstance(error, VsrError):
        return error
    if isinstance(error, KilledWorker):
        return VsrError(f"several workers died on {frames}, perhaps for lack of memory: see their logs")
    if error is None:
        return VsrError(_LOST)
    return VsrError(f"a worker failed on {frames} ({' '.join(repr(error).split())}): check that it has this vsr")


def make_on_cluster(job: Job, segments: list[Segment], report: Report, advance: Callable[[Segment, int], None]) -> None:
    """Return when every segment is whole. Dask gives a lost worker's segment to another."""
    files, folder, digest = job.source.files, str(segments[0].folder), segments[0].job
    needs = vsr.__version__, {str(path): path.stat().st_size for path in (files[0], files[-1])}, folder
    by_start = {segment.numbers.start: segment for segment in segments}
    events: SimpleQueue[Any] = SimpleQueue()
    with _connected(job) as client:
        topic = f"vsr-{client.id}"
        try:
            _check_workers(client, needs, report)
            client.subscribe_topic(topic, lambda event: events.put(event[1]))
            packed = _pack(job, Path(folder))
            waiting = {}
            for start, segment in by_start.items():
                arguments = packed, needs, topic, digest, start, segment.numbers.stop
                future = client.submit(_make, *arguments, pure=False, priority=-start)
                future.add_done_callback(events.put)
                waiting[future.key] = future, segment
            while waiting:
                try:
                    event = events.get(timeout=_BEAT)
                except Empty:
                    if client.status == "closed":
                        raise ConnectionError from None
                    continue
                if isinstance(event, str):
                    report(event)
                elif isinstance(event, list | tuple):
                    advance(by_start[event[0]], event[1])
                else:
                    _, segment = waiting.pop(event.key)
                    if not segment.is_whole():
                        lost = VsrError(f"a worker's {segment.path} is not here: share the output's folder")
                        raise lost if event.status == "finished" else _failure(event, segment)
                    event.release()  # or else Dask would redo it if its worker were lost
                    advance(segment, len(segment.numbers))
        except OSError as error:
            raise VsrError(_LOST) from error
