"""Making segments in several processes on this machine. Python runs on one core at a time, so threads cannot fill many.

A worker reads pickles from standard input and writes them to standard output. It ends when its input does, however
the job's own process has ended. Unlike those of multiprocessing, it needs no guard in the script that called vsr.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from multiprocessing import spawn
from queue import Empty, SimpleQueue
from typing import IO, Any

from vsr.compute.interpreter import same_imports
from vsr.compute.limits import available_cores
from vsr.errors import VsrError
from vsr.jobs.job import Job
from vsr.jobs.memory import available_memory
from vsr.jobs.segments import Advance, Segment
from vsr.jobs.sharing import best_processes
from vsr.reporting import Notice, Report

_WORKER = "from vsr.jobs.processes import serve; serve()"
_LONG = 100e6  # output pixels; fewer are made before the processes would have paid for their start
_MEMORY_SHARE = 0.8  # of what is available, that the workers may take
_BEAT = 1.0  # seconds; on Windows, Ctrl-C does not end a longer wait


def process_count(job: Job, segments: list[range]) -> int:
    """How many processes make these segments. 1 is the job's own."""
    options, pixels = job.options, sum(map(len, segments)) * math.prod(job.layout.target)
    if options.workers:
        return max(min(options.workers, len(segments)), 1)
    if options.scheduler or pixels < _LONG or not isinstance(options.preset, str):  # one's own may not pickle
        return 1
    free = available_memory()
    return best_processes(_cores(job), segments, int(_MEMORY_SHARE * free / job.memory) if free else 1)


def _cores(job: Job) -> int:
    return min(job.options.threads or sys.maxsize, available_cores())


def threads_each(job: Job, processes: int) -> int:
    """With ``--workers``, ``--threads`` is for each of them, and else for the whole job."""
    if job.options.workers and job.options.threads:
        return job.options.threads
    return math.ceil(_cores(job) / processes)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _received(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other process ends, perhaps in the middle of one."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def serve() -> None:
    """A worker's life. It answers a segment with counts of frames and notices, and then with None or an error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    orders, answers, nothing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1):  # libraries may print, and on Windows a pending read of standard input stalls their loading
        os.dup2(nothing, stream)
    spawn.prepare(pickle.load(orders))
    job, waiting, lock = pickle.load(orders), SimpleQueue[Segment](), threading.Lock()

    def listen() -> None:
        deque(map(waiting.put, _received(orders)), maxlen=0)
        os._exit(0)

    def answer(message: object) -> None:
        with lock:
            _send(answers, message)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            waiting.get().make(job, answer, lambda segment, frames: answer(frames))
        except VsrError as error:
            answer(error)
        except BaseException:  # the job's own process meets the same error, and can tell it better
            os._exit(1)
        else:
            answer(None)


class _Worker:
    """Puts itself into ``answers`` with each message, and with ``EOFError`` when it has ended."""

    def __init__(self, answers: SimpleQueue[tuple["_Worker", object]]) -> None:
        environment, pipe = same_imports() | {"OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _WORKER], env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
        self._listener = threading.Thread(target=self._listen, args=(answers,), daemon=True)
        self._listener.start()

    def _listen(self, answers: SimpleQueue[tuple["_Worker", object]]) -> None:
        try:
            for message in _received(self._process.stdout):
                answers.put((self, message))
        finally:
            answers.put((self, EOFError))

    def send(self, message: object) -> None:
        with suppress(OSError):  # its end is told among the answers
            _send(self._process.stdin, message)

    def close(self) -> None:
        with suppress(OSError):
            self._process.stdin.close()  # on Windows, the process that is killed may only be a launcher
        self._process.kill()
        self._process.wait()
        self._listener.join()
        self._process.stdout.close()


def _main_module(job: Job) -> dict[str, Any]:
    """What makes a worker import the caller's script, which may define parts of a preset."""
    if isinstance(job.options.preset, str):
        return {}
    return {key: value for key, value in spawn.get_preparation_data("vsr").items() if key.startswith("init_main")}


def make_in_processes(job: Job, segments: list[Segment], count: int, report: Report, advance: Advance) -> list[Segment]:
    """Gives the segments that are left, since their workers could not start or have died."""
    waiting, left, answers = deque(segments), [], SimpleQueue[tuple[_Worker, object]]()
    busy: dict[_Worker, Segment] = {}

    def hand_out(worker: _Worker) -> None:
        if waiting:
            busy[worker] = waiting.popleft()
            worker.send(busy[worker])

    with ExitStack() as stack:
        workers = []
        with suppress(OSError):
            for _ in range(count):
                workers.append(_Worker(answers))
                stack.callback(workers[-1].close)
        for worker in workers:
            worker.send(_main_module(job))
            worker.send(job.with_threads(threads_each(job, count)))
            hand_out(worker)
        while busy:
            try:
                worker, message = answers.get(timeout=_BEAT)
            except Empty:
                continue
            if isinstance(message, VsrError):
                raise message
            if isinstance(message, Notice):
                report(message)
            elif isinstance(message, int):
                advance(busy[worker], message)
            elif message is None:
                del busy[worker]
                hand_out(worker)
            elif worker in busy:
                left.append(busy.pop(worker))
                text = "one of the job's processes has died, perhaps for lack of memory, so its frames are made later"
                report(Notice("retrying", text, values={"cause": "job"}))
    return [*left, *waiting]
