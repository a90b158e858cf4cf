"""Processor time, without what was spent on compiling and loading kernels."""

import threading
import time
from typing import Any

from numba.core import event


class _Compiling(threading.local):
    depth, began, seconds = 0, 0.0, 0.0


class _Listener(event.Listener):
    """Numba holds one lock for both, and may take it again while it does."""

    seconds = 0.0
    """Of all threads. They take turns under that lock."""

    def on_start(self, _: Any) -> None:
        if not _compiling.depth:
            _compiling.began = time.thread_time()
        _compiling.depth += 1

    def on_end(self, _: Any) -> None:
        if _compiling.depth == 1:
            spent = time.thread_time() - _compiling.began
            _compiling.seconds += spent
            self.seconds += spent
        _compiling.depth = max(_compiling.depth - 1, 0)


_compiling, _listener = _Compiling(), _Listener()
event.register("numba:compiler_lock", _listener)


def working_seconds() -> float:
    """Only differences on one thread mean anything."""
    return time.thread_time() - _compiling.seconds


def process_seconds() -> float:
    """That of all threads, since the process began."""
    return time.process_time() - _listener.seconds
