"""Notices and the progress bar, on standard error."""

import sys
import traceback
from contextlib import ExitStack, suppress
from typing import Any, Self

from vsr.cli.supervised import is_supervised, tell_progress
from vsr.errors import VsrError, summary

_LOG_INTERVAL = 30  # seconds between updates of the bar when it goes to a file
_BAR = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} frames, {rate_noinv_fmt}, {remaining} left"
_KERNELS = "{percentage:3.0f}%|{bar}| {n_fmt} of about {total_fmt} kernels"
_COUNTER = "{n_fmt} frames, {rate_noinv_fmt}"


def printable(line: str) -> str:
    """One line, whatever a file's name or tags hold."""
    return "".join(
        letter if letter.isprintable() or letter in "\u00a0\u3000\u200c\u200d" else ascii(letter)[1:-1]
        for letter in line
    )


def say(line: str) -> None:
    """Print one line above any progress bar."""
    from tqdm import tqdm

    with suppress(OSError):
        tqdm.write(f"vsr: {printable(line)}", file=sys.stderr)


def _is_the_systems(error: Exception) -> bool:
    """Such as a closed pipe. FFmpeg's errors may pass for these too."""
    return isinstance(error, OSError) and error.errno is not None and type(error).__module__ == "builtins"


def explain(error: Exception, with_traceback: bool) -> str:
    """An error's cause and remedy. Any traceback is printed at once."""
    if with_traceback:
        traceback.print_exception(error)
    if not isinstance(error, VsrError | MemoryError) and not _is_the_systems(error):
        return f"unexpected {summary(error)}; add --traceback for the details that a bug report needs"
    text = "out of memory: use a smaller scale, or the preset fast" if isinstance(error, MemoryError) else str(error)
    return "; ".join([text, *getattr(error, "__notes__", ())])


def _pace() -> dict[str, Any]:
    """How often a bar is drawn."""
    least = 0.2 if sys.stderr.isatty() else _LOG_INTERVAL
    return {"miniters": 1, "mininterval": least, "maxinterval": 2 * _LOG_INTERVAL, "dynamic_ncols": True}


class Console:
    """Within ``with``, it also sees to a first run's compiling. ``quiet`` silences all but errors."""

    def __init__(self, quiet: bool = False, threads: int | None = None) -> None:
        self._quiet, self._threads = quiet, threads
        self._bar: Any = None
        self._kernels: Any = None
        """The bar of the compiling."""
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        from vsr.cli.compiling import Compiling

        self._stack.enter_context(Compiling(self._threads, self._compiled))
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()
        self.end_bar()

    def _compiled(self, ready: int, expected: int) -> None:
        if self._quiet or is_supervised():
            return
        if self._kernels is None:
            from tqdm import tqdm

            say("compiling for this processor, which takes a little while; later runs use the cache")
            self._kernels = tqdm(total=expected, bar_format=_KERNELS, leave=False, **_pace())
        self._kernels.total = expected
        self._kernels.update(ready - self._kernels.n)

    def _end_kernels(self) -> None:
        if self._kernels is not None:
            self._kernels.close()

    def notice(self, line: str) -> None:
        if not self._quiet:
            say(line)

    def progress(self, done: int, total: int | None) -> None:
        """Show how many frames are done. Frames that are done at the first call do not count towards the speed."""
        if self._quiet:
            return
        if is_supervised():
            tell_progress(done, total)
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=total,
                initial=done,
                unit=" frames",
                bar_format=_BAR if total else _COUNTER,
                smoothing=0.02,
                **_pace(),
            )
        if done > self._bar.n:
            self._end_kernels()
        self._bar.update(done - self._bar.n)

    def end_bar(self) -> None:
        """Leave the bar as it stands, so that the next job gets its own."""
        self._end_kernels()
        if self._bar is not None:
            self._bar.close()
            self._bar = None
