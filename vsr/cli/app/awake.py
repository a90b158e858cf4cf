"""Keeping the computer from falling asleep, where the system allows it. The screen may still go dark."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# Each holds for as long as its command runs, and cat ends with its input: so also when the app is killed.
_ON_MACOS = ["caffeinate", "-i", "cat"]
_ELSEWHERE = ["systemd-inhibit", "--what=sleep:idle", "--who=vsr", "--why=A video is being enlarged", "cat"]
_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 1


@contextmanager
def awake() -> Iterator[None]:
    """On Windows it belongs to the calling thread."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            import ctypes

            set_state = ctypes.windll.kernel32.SetThreadExecutionState
            set_state(ctypes.c_uint(_CONTINUOUS | _SYSTEM_REQUIRED))
            stack.callback(set_state, ctypes.c_uint(_CONTINUOUS))
        else:
            command, nothing = _ON_MACOS if sys.platform == "darwin" else _ELSEWHERE, subprocess.DEVNULL
            with suppress(OSError):
                stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nothing, stderr=nothing))
        yield
