"""Keeping a codec from raising the priority of threads.

Run as root, SVT-AV1 gives real-time priority to its own threads and, for good, to the one that opens it. They then
starve every other program, and one that spins while it waits for an ordinary thread never ends.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def _threads() -> set[int]:
    return {int(path.name) for path in Path("/proc/self/task").glob("[0-9]*")}


@contextmanager
def priority_kept() -> Iterator[None]:
    """Afterwards, this thread and any that were started meanwhile are scheduled as this one was before."""
    if sys.platform != "linux":
        yield
        return
    policy, priority, others = os.sched_getscheduler(0), os.sched_getparam(0), _threads()
    try:
        yield
    finally:
        for thread in {threading.get_native_id()} | (_threads() - others):
            with suppress(OSError):  # it may have ended
                if os.sched_getscheduler(thread) == os.SCHED_FIFO:
                    os.sched_setscheduler(thread, policy, priority)
