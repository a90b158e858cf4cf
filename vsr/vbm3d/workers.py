"""Threads for kernels that release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from typing import Any

_SMALLEST_SHARE = 16  # a piece is at least this fraction of a thread's work, so that handing it out costs little


@lru_cache(maxsize=256)
def _pieces(count: int, threads: int) -> list[tuple[int, int]]:
    """Large pieces first and small ones last, so that the threads finish together."""
    pieces, start = [], 0
    while start < count:
        size = max((count - start) // (2 * threads), count // (_SMALLEST_SHARE * threads), 1)
        pieces.append((start, min(start + size, count)))
        start += size
    return pieces


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Shares a range of independent items among threads. The calling thread is one of them.

    The other threads end when the object is dropped.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._pool = ThreadPoolExecutor(max(self.threads - 1, 1), thread_name_prefix="vsr")

    def run(self, function: Callable[..., Any], count: int, *arguments: Any) -> None:
        """Call ``function(start, stop, *arguments)`` on pieces of ``range(count)``, and wait for them all.

        An item's result must not depend on the piece that it falls in: that keeps the output the same for any
        thread count.
        """
        if self.threads == 1 or count <= 1:
            function(0, count, *arguments)
            return
        pieces = _pieces(count, self.threads)
        queue = iter(pieces)

        def work() -> None:
            for start, stop in queue:
                function(start, stop, *arguments)

        others = [self._pool.submit(work) for _ in range(min(self.threads, len(pieces)) - 1)]
        try:
            work()
        finally:
            # Kernels hold raw addresses, so none may outlive this call, even after Ctrl-C.
            for _ in queue:
                pass
            started = [other for other in others if not other.cancel()]
            wait(started)
        for other in started:
            other.result()
