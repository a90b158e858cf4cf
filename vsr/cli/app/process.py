"""One job of the queue, as the command in a process of its own."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence

from vsr.cli.shells import same_imports
from vsr.cli.supervised import PROGRESS, VARIABLE
from vsr.reporting import Report

_NOTICE, _ERROR = "vsr: ", "vsr: error: "
_SETTLED = 3.0  # seconds of steady work that tell a rate


class Process:
    def __init__(self, words: Sequence[str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "vsr", *words],
            env=same_imports() | {VARIABLE: "1", "PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the app, which stops its jobs in order
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # on Windows, its own console does that
        )
        self._counts: list[tuple[float, int]] = []
        """When, and how many frames were done: at the start, at the first new frame, and last."""
        self._total = 0
        self.is_stopped = False
        self.was_killed = False
        """Whether it has ended without success, and without a word."""

    def stop(self) -> None:
        assert self._process.stdin
        self.is_stopped = True
        self._process.stdin.close()

    @property
    def seconds_left(self) -> float | None:
        if len(counts := self._counts) < 3:
            return None
        (began, first), (now, done) = counts[1:]
        return (self._total - done) * (now - began) / (done - first) if now - began >= _SETTLED else None

    def follow(self, report: Report, progress: Callable[[int, int], None]) -> str | None:
        """Wait for its end, and give its error if it has failed."""
        assert self._process.stderr
        error = None
        with self._process:
            for line in (each.decode(errors="replace").rstrip() for each in self._process.stderr):
                words = line.split()
                if len(words) == 3 and words[0] == PROGRESS and (words[1] + words[2]).isdecimal():
                    done, self._total = map(int, words[1:])
                    if not self._counts or done > self._counts[-1][1]:
                        self._counts = [*self._counts[:2], (time.monotonic(), done)]
                    progress(done, self._total)
                elif line.startswith(_ERROR):
                    error = line.removeprefix(_ERROR)
                elif line.startswith(_NOTICE):
                    report(line.removeprefix(_NOTICE))
            code = self._process.wait()
        if not code:
            return None
        self.was_killed = error is None
        return error or f"the job was ended from outside or crashed (code {code}), perhaps for lack of memory"
