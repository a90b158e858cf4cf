"""The first run's compiling. Numba compiles one kernel at a time, so other processes fill its cache meanwhile."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import event

from vsr.compute.compiler import awaits_compiling, ready_kernels
from vsr.compute.interpreter import same_imports
from vsr.compute.limits import RUNTIME, available_cores
from vsr.jobs.memory import available_memory

_USUAL = 24  # kernels of a job with no flags
_HELPER = "import sys; from vsr.reconstruct.rehearsals import rehearse; rehearse(*sys.argv[1:])"


class Compiling(event.Listener):
    """Within ``with``, it calls ``show(ready, expected)`` whenever something is compiled, and starts the helpers."""

    def __init__(self, threads: int | None, show: Callable[[int, int], None]) -> None:
        self._threads, self._show = threads, show
        self._helpers: list[subprocess.Popen[bytes]] | None = None

    def __enter__(self) -> None:
        event.register("numba:compile", self)

    def __exit__(self, *error: object) -> None:
        event.unregister("numba:compile", self)
        for helper in self._helpers or ():
            helper.kill()
            helper.wait()

    def on_start(self, _: Any) -> None:
        """Numba raises the event only for code that is not in its cache."""
        ready = ready_kernels()
        self._show(ready, max(_USUAL, ready + 1))
        if self._helpers is None:
            self._helpers = []
            with suppress(OSError):  # the job compiles whatever they do not
                self._start(self._helpers)

    def on_end(self, _: Any) -> None:
        pass

    def _start(self, helpers: list[subprocess.Popen[bytes]]) -> None:
        from vsr.reconstruct.rehearsals import REHEARSALS

        wanted = [module for module in REHEARSALS if awaits_compiling(module)]
        count = min(min(self._threads or sys.maxsize, available_cores()) - 1, len(wanted))
        if (free := available_memory()) is not None:
            count = min(count, free // (4 * RUNTIME))
        environment = same_imports()
        for index in range(count):
            command, nothing = [sys.executable, "-P", "-c", _HELPER, *wanted[index::count]], subprocess.DEVNULL
            helpers.append(subprocess.Popen(command, env=environment, stdin=nothing, stdout=nothing, stderr=nothing))
