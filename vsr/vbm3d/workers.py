"""Threads for kernels that release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

_PIECES_PER_THREAD = 4  # enough to even out uneven rows, few enough that handing them out costs nothing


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
        pieces = min(count, self.threads * _PIECES_PER_THREAD)
        queue = iter(range(pieces))

        def work() -> None:
            for piece in queue:
                function(count * piece // pieces, count * (piece + 1) // pieces, *arguments)

        others = [self._pool.submit(work) for _ in range(min(self.threads, pieces) - 1)]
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
