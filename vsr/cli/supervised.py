"""A command that vsr app has started. It gives way to the app, and stops when its standard input ends."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

VARIABLE = "_VSR_SUPERVISED"

_NICENESS = 10
_GRACE = 2.0  # seconds in which to tidy up; a job's folder is safe without that


def is_supervised() -> bool:
    return VARIABLE in os.environ


def lower_priority() -> None:
    """The page's pictures come first. The app cannot do this: on Windows it may know only a launcher's process."""
    with suppress(Exception):  # on a system newer than itself, psutil fails in ways of its own
        import psutil

        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", _NICENESS))


def stop_with_supervisor() -> None:
    """The pipe also ends if the app is killed, so no job is left holding its folder's lock."""
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)  # on Windows, a pending read of standard input can stall the loading of a library
    os.close(nothing)

    def watch() -> None:
        with suppress(OSError):
            os.read(pipe, 1)
        if sys.platform == "win32":  # where os.kill would end the process on the spot
            signal.raise_signal(signal.SIGTERM)
        else:
            os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE)
        os._exit(128 + signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
