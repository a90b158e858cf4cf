"""Keeping a decoder's complaints off the terminal, and out of a video on standard output."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from tempfile import TemporaryFile
from typing import Any

_LOCK = threading.Lock()
_STDERR = 2


class _OtherThreadsOnly:
    """Stands in for standard output, and drops what the thread that made it prints."""

    def __init__(self) -> None:
        self._real, self._thread = sys.stdout, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread or not self._real else self._real.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


@contextmanager
def _stderr_without(mark: bytes) -> Iterator[None]:
    try:
        held, real = TemporaryFile(), os.dup(_STDERR)  # noqa: SIM115
    except OSError:  # there is no standard error, or no place for a file
        yield
        return
    with held, os.fdopen(real, "wb") as stderr:
        os.dup2(held.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(real, _STDERR)
            held.seek(0)
            with suppress(OSError):
                stderr.writelines(line.partition(mark)[0] for line in held)


@contextmanager
def hushed(mark: bytes) -> Iterator[None]:
    """Drop what this thread prints, and C's messages that start with ``mark``. Other output is only delayed."""
    with _LOCK, redirect_stdout(_OtherThreadsOnly()), _stderr_without(mark):
        yield
