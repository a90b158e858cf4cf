"""One job of the queue, as the command in a process of its own. All that is known of it comes from its events."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from vsr.cli.console import COMPILING
from vsr.cli.supervised import VARIABLE
from vsr.compute.interpreter import same_imports
from vsr.reporting import Notice, Report

_SETTLED = 3.0  # seconds of steady work that tell a rate


def _events(lines: Iterable[bytes]) -> Iterator[dict[str, Any]]:
    """A process that is killed may leave half a line, and a library may print one of its own."""
    for line in lines:
        with suppress(ValueError):
            if isinstance(event := json.loads(line), dict):
                yield event


class Process:
    def __init__(self, argv: Sequence[str], reached: int = 0) -> None:
        """An earlier run has ``reached`` so many frames, of which this one repeats those that were not saved."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "vsr", *argv, "--json"],
            env=same_imports() | {VARIABLE: "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the app, which stops its jobs in order
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # on Windows, its own console does that
        )
        self._counts: list[tuple[float, int]] = []
        """When, and how many frames were done: at the start, at the first new frame, and last."""
        self._total, self._reached = 0, reached
        self._look: dict[str, Any] | None = None
        self.is_stopped = False
        self.was_killed = False
        """Whether it has ended without success, and without a word."""

    def stop(self) -> None:
        assert self._process.stdin
        self.is_stopped = True
        self._process.stdin.close()

    @property
    def frame_seconds(self) -> float | None:
        if len(counts := self._counts) < 3:
            return None
        (began, first), (now, done) = counts[1:]
        return (now - began) / (done - first) if now - began >= _SETTLED else None

    @property
    def news(self) -> dict[str, Any]:
        """What only a running job has: its seconds ``left``, the step of its first ``look``, and whether it repeats."""
        if not self._counts:
            return {"left": None, "look": self._look or {}}
        done, pace = self._counts[-1][1], self.frame_seconds
        return {"left": pace and pace * (self._total - done), "repeats": done < self._reached}

    def follow(self, report: Report, progress: Callable[[int, int], None]) -> Notice | None:
        """Wait for its end, and give its error if it has failed."""
        assert self._process.stdout
        error = None
        with self._process:
            for event in _events(self._process.stdout):
                match event:
                    case {"event": "progress", "done": done, "total": total}:
                        self._total = total or 0
                        if not self._counts or done > self._counts[-1][1]:
                            self._counts = [*self._counts[:2], (time.monotonic(), done)]
                        progress(done, self._total)
                    case {"event": "notice", "code": "looking", "text": text, "share": share}:
                        self._look = {"text": text, "share": share}
                    case {"event": "notice", "code": code, "text": text, "hint": hint} if code != COMPILING.code:
                        report(Notice(code, text, hint))
                    case {"event": "error", "code": code, "text": text, "hint": hint}:
                        error = Notice(code, text, hint)
            status = self._process.wait()
        if not status:
            return None
        self.was_killed = error is None
        text = f"the job was ended from outside or crashed (code {status}), perhaps for lack of memory"
        return error or Notice("job", text)
