"""Threads for kernels that release the GIL.

Waking a thread can take longer than a kernel does on a small frame. So work is shared at two levels: whole tasks, such
as one frame's iteration, keep the threads busy, and a kernel's rows are split only among threads that are left idle.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, TypeVar

T = TypeVar("T")

_SMALLEST_SHARE = 8  # a piece is at least this fraction of a thread's work, so that handing it out costs little


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@lru_cache(maxsize=256)
def _pieces(count: int, threads: int) -> list[tuple[int, int]]:
    """Large pieces first and small ones last, so that the threads finish together."""
    pieces, start = [], 0
    while start < count:
        size = max((count - start) // (2 * threads), count // (_SMALLEST_SHARE * threads), 1)
        pieces.append((start, min(start + size, count)))
        start += size
    return pieces


class _Batch:
    """Calls that any thread may make. Those of a ``leaf`` batch share no work of their own."""

    def __init__(self, calls: list[Callable[[], Any]], leaf: bool) -> None:
        self.waiting, self.results, self.leaf = deque(enumerate(calls)), [None] * len(calls), leaf
        self.running: set[int] = set()


class _Crew:
    """The state that the threads share. The first error ends all its work, for good."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.batches: list[_Batch] = []
        self.idle = 0
        self.error: BaseException | None = None
        self.dismissed = False

    def dismiss(self) -> None:
        with self.changed:
            self.dismissed = True
            self.changed.notify_all()

    def serve(self) -> None:
        while not self.dismissed:
            self._work(None)

    def _work(self, own: _Batch | None) -> None:
        """Make one call, of ``own`` if it has any left, or wait for a change."""
        with self.changed:
            # A thread that waits for a leaf may hold a lock, so it must not take up a task that could need it.
            others = self.batches if own is None or not own.leaf else []
            batch = next((b for b in (own, *others) if b and b.waiting and not self.error), None)
            if batch is None:
                if own.running if own else not self.dismissed:
                    free = own is None or not own.leaf
                    self.idle += free
                    try:
                        self.changed.wait()
                    finally:
                        self.idle -= free
                return
            number, call = batch.waiting.popleft()
            batch.running.add(number)
        try:
            batch.results[number] = call()
        except BaseException as error:
            self.error = self.error or error
        finally:
            with self.changed:
                batch.running.discard(number)
                if not batch.running:
                    self.changed.notify_all()

    def finish(self, batch: _Batch, first: Callable[[], Any] | None = None) -> Any:
        """Offer a batch, call ``first`` on this thread, then work until the batch is done."""
        result = None
        try:
            with self.changed:
                self.batches.append(batch)
                self.changed.notify(len(batch.waiting))
            if first:
                result = first()
            while batch.running or (batch.waiting and not self.error):
                self._work(batch)
        except BaseException as error:
            self.error = self.error or error
        with self.changed:
            self.batches.remove(batch)
            # Kernels hold raw addresses, so none may outlive this call, even after Ctrl-C.
            self.changed.wait_for(lambda: not batch.running)
        if self.error:
            self.dismiss()
            raise self.error
        return result


class Workers:
    """A number of threads, the calling one included. The others end when this object is dropped."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._crew = _Crew()
        for _ in range(self.threads - 1):
            threading.Thread(target=self._crew.serve, name="vsr", daemon=True).start()

    def __del__(self) -> None:
        self._crew.dismiss()

    def run(self, function: Callable[..., Any], count: int, *arguments: Any) -> None:
        """Call a kernel as ``function(start, stop, *arguments)`` on pieces of ``range(count)``, and wait for them all.

        An item's result must not depend on the piece that it falls in: that keeps the output the same for any
        thread count.
        """
        if self._crew.error:
            raise self._crew.error
        if count <= 1 or not self._crew.idle:
            function(0, count, *arguments)
            return
        pieces = _pieces(count, min(self._crew.idle + 1, self.threads))
        self._crew.finish(_Batch([partial(function, *piece, *arguments) for piece in pieces], leaf=True))

    def each(self, task: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        """``task(item)`` for each item, on any thread. A task may use these workers in turn."""
        calls: list[Callable[[], Any]] = [partial(task, item) for item in items]
        if self.threads == 1 or len(calls) <= 1:
            return [call() for call in calls]
        batch = _Batch(calls, leaf=False)
        self._crew.finish(batch)
        return batch.results  # type: ignore[return-value]

    def beside(self, task: Callable[[], Any], here: Callable[[], T]) -> T:
        """Call ``task`` on any thread while this one calls ``here``, whose result is returned."""
        if self.threads == 1:
            task()
            return here()
        return self._crew.finish(_Batch([task], leaf=False), here)
