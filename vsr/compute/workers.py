"""Threads for kernels that release the GIL.

Waking a thread can take longer than a kernel does on a small frame. So work is shared at two levels: whole tasks, such
as one frame's iteration, keep the threads busy, and a kernel's rows are split only among threads that are left idle.

Ctrl-C can end the calling thread's work between any two bytecodes, and a lock that it held then would stay locked. So
there are none. The threads share deques, lists and sets, whose single operations are atomic, and each sleeps on a queue
of its own, its bell. A thread first says that it will sleep or help, and only then checks that it should; the other
side first changes the state, and only then looks for threads to wake or wait for. So neither can miss the other.
"""

import math
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

from vsr.compute.limits import available_cores

T = TypeVar("T")
Bell = SimpleQueue[object]

# Handing out a piece takes serial time. So a piece is at least this fraction of a thread's work, and lasts this long.
_SMALLEST_SHARE = 6
_SHORTEST_SECONDS = 200e-6


@lru_cache(maxsize=256)
def _pieces(count: int, threads: int, smallest: int) -> list[tuple[int, int]]:
    """Large pieces first and small ones last, so that the threads finish together."""
    pieces, start = [], 0
    while start < count:
        size = max((count - start) // (2 * threads), smallest)
        pieces.append((start, min(start + size, count)))
        start += size
    return pieces


class _Batch:
    """Calls that any thread may make. Those of a ``leaf`` batch share no work of their own."""

    def __init__(self, calls: list[Callable[[], Any]], leaf: bool) -> None:
        self.waiting = deque(enumerate(calls))
        self.results: list[Any] = [None] * len(calls)
        self.leaf = leaf
        self.owner: Bell = SimpleQueue()
        self.helpers: set[Bell] = set()
        """The threads, its owner aside, that may be making one of its calls."""


class _Crew:
    """The state that the threads share. The first error ends all its work, for good."""

    def __init__(self) -> None:
        self.batches: list[_Batch] = []
        self.idle: set[Bell] = set()
        self.error: BaseException | None = None

    def serve(self, bell: Bell, owner: Callable[[], object]) -> None:
        """Help until an error, or until the weak reference ``owner`` dies."""

        def wanted() -> bool:
            return self.error is None and owner() is not None

        while wanted():
            self._help_or_sleep(bell, wanted)

    def finish(self, batch: _Batch, first: Callable[[], Any] | None = None) -> Any:
        """Offer a batch, call ``first`` on this thread, then work until the batch is done.

        Kernels hold raw addresses, so no call of the batch outlives this one, even after an error or Ctrl-C.
        """
        try:
            self._offer(batch)
            result = self._attempt(first) if first else None
            while self._call_next(batch):
                pass
            self._wait_for_helpers(batch)
        except BaseException as interrupt:
            self._fail(interrupt)
            for other in list(self.batches):  # this thread may have been about to leave one, or to wake its owner
                other.helpers.discard(batch.owner)
                other.owner.put(None)
            self._wait_for_helpers(batch)
            raise
        if self.error:
            raise self.error
        return result

    def _offer(self, batch: _Batch) -> None:
        self.batches.append(batch)
        asleep = [bell for bell in list(self.idle) if bell.empty()]
        for bell in asleep[: len(batch.results)]:
            bell.put(None)

    def _fail(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error
        for bell in list(self.idle):
            bell.put(None)

    def _attempt(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except BaseException as error:
            self._fail(error)

    def _call_next(self, batch: _Batch) -> bool:
        """Make one of a batch's calls. False if none is left to make."""
        if self.error:
            return False
        try:
            number, call = batch.waiting.popleft()
        except IndexError:
            return False
        batch.results[number] = self._attempt(call)
        return True

    def _open_batch(self) -> _Batch | None:
        """The oldest batch that has calls left."""
        if not self.error:
            for batch in list(self.batches):
                if batch.waiting:
                    return batch
        return None

    def _help_or_sleep(self, bell: Bell, still_waiting: Callable[[], Any]) -> None:
        """Make one call of another thread's batch or, if there is none, sleep until the bell rings."""
        if batch := self._open_batch():
            batch.helpers.add(bell)
            self._call_next(batch)
            batch.helpers.discard(bell)
            if not batch.helpers:
                batch.owner.put(None)
            return
        self.idle.add(bell)
        if still_waiting() and not self._open_batch():
            bell.get()
        self.idle.discard(bell)

    def _wait_for_helpers(self, batch: _Batch) -> None:
        while batch.helpers:
            if batch.leaf:  # this thread may hold a lock, so it must not take up a task that could need it
                batch.owner.get()
            else:
                self._help_or_sleep(batch.owner, lambda: batch.helpers)
        if batch in self.batches:
            self.batches.remove(batch)


class Workers:
    """A number of threads, the calling one included. The others end when this object is dropped."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._crew = _Crew()
        self._seconds: dict[tuple[int, int], float] = {}  # how much work each kernel was last time, by its count
        for _ in range(self.threads - 1):
            bell: Bell = SimpleQueue()
            owner = weakref.ref(self, bell.put)  # a finaliser written in Python would swallow a Ctrl-C that fell in it
            threading.Thread(target=self._crew.serve, args=(bell, owner), name="vsr", daemon=True).start()

    def run(self, function: Callable[..., Any], count: int, *arguments: Any) -> None:
        """Call a kernel as ``function(start, stop, *arguments)`` on pieces of ``range(count)``, and wait for them all.

        An item's result must not depend on the piece that it falls in: that keeps the output the same for any
        thread count.
        """
        crew = self._crew
        if crew.error:
            raise crew.error
        key, began = (id(function), count), time.perf_counter()
        worthwhile = min(self._seconds.get(key, math.inf) / _SHORTEST_SECONDS, count)  # pieces
        threads = int(min(len(crew.idle) + 1, self.threads, worthwhile))
        if threads <= 1:
            function(0, count, *arguments)
            self._seconds[key] = time.perf_counter() - began
            return
        pieces = _pieces(count, threads, math.ceil(count / min(worthwhile, _SMALLEST_SHARE * threads)))
        crew.finish(_Batch([partial(function, *piece, *arguments) for piece in pieces], leaf=True))
        self._seconds[key] = (time.perf_counter() - began) * threads

    def each(self, task: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """``task(item)`` for each item, on any thread. A task may use these workers in turn."""
        calls: list[Callable[[], Any]] = [partial(task, item) for item in items]
        if self.threads == 1 or len(calls) <= 1:
            return [call() for call in calls]
        batch = _Batch(calls, leaf=False)
        self._crew.finish(batch)
        return batch.results

    def beside(self, task: Callable[[], Any], here: Callable[[], T]) -> T:
        """Call ``task`` on any thread while this one calls ``here``, whose result is returned."""
        if self.threads == 1:
            task()
            return here()
        return self._crew.finish(_Batch([task], leaf=False), here)
