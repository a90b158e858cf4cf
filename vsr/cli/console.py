"""How a command shows its work: as lines and a progress bar on standard error, or as events for a program."""

import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import click

from vsr.cli.events import EventLog, event_of
from vsr.reporting import Look, Notice, spoken, watched

if TYPE_CHECKING:
    from vsr.jobs.summary import Summary

COMPILING = Notice("compiling", "compiling for this processor, which takes a little while; later runs use the cache")

_LOG_INTERVAL = 30  # seconds between updates of the bar when it goes to a file
_BAR = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} frames, {rate_noinv_fmt}, {remaining} left{postfix}"
_KERNELS = "{percentage:3.0f}%|{bar}| {n_fmt} of about {total_fmt} kernels"
_LOOK = "vsr: {desc} {percentage:3.0f}%|{bar}|"
_LOOKS: dict[Look, str] = {
    "frames": "listing the frames",
    "fields": "looking for interlacing",
    "borders": "looking for borders",
    "sound": "checking the sound",
    "picture": "measuring the picture",
}
_PATIENCE, _LOOK_INTERVAL = 2.0, 0.5  # seconds of a first look before its progress is shown, and between its updates
_COUNTER = "{n_fmt} frames, {rate_noinv_fmt}"


def printable(line: str) -> str:
    """One line, whatever a file's name or tags hold."""
    return "".join(
        letter if letter.isprintable() or letter in "\u00a0\u3000\u200c\u200d" else ascii(letter)[1:-1]
        for letter in line
    )


def say(*lines: str) -> None:
    """Print above any progress bar."""
    from tqdm import tqdm

    with suppress(OSError):
        tqdm.write("\n".join(f"vsr: {printable(line)}" for line in lines), file=sys.stderr)


def _pace() -> dict[str, Any]:
    """How often a bar is drawn."""
    least = 0.2 if sys.stderr.isatty() else _LOG_INTERVAL
    return {"miniters": 1, "mininterval": least, "maxinterval": 2 * _LOG_INTERVAL, "dynamic_ncols": True}


class Console:
    """For a person. Within ``with``, it also sees to a first run's compiling. ``quiet`` silences all but errors."""

    def __init__(self, quiet: bool = False, threads: int | None = None) -> None:
        self._quiet, self._threads = quiet, threads
        self._bar: Any = None
        self._kernels: Any = None
        """The bar of the compiling."""
        self._look: Any = None
        """That of the first look at an input."""
        self._look_due = time.monotonic() + _PATIENCE
        self._failures: list[str] = []
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        from vsr.cli.compiling import Compiling

        self._stack.enter_context(Compiling(self._threads, self._compiling))
        self._stack.enter_context(watched(self._looked))
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()
        self._end_bar()
        for line in self._failures:
            say(line)

    def _compiling(self, ready: int, expected: int) -> None:
        self._look_due = time.monotonic() + _PATIENCE  # this wait is shown already
        self._compiled(ready, expected)

    def _compiled(self, ready: int, expected: int) -> None:
        if self._quiet:
            return
        if self._kernels is None:
            from tqdm import tqdm

            self.notice(COMPILING)
            self._kernels = tqdm(total=expected, bar_format=_KERNELS, leave=False, **_pace())
        self._kernels.total = expected
        self._kernels.update(ready - self._kernels.n)

    def _looked(self, look: Look, share: float) -> None:
        if not self._quiet and time.monotonic() >= self._look_due:
            self._look_due = time.monotonic() + _LOOK_INTERVAL
            self._show_look(look, min(max(share, 0), 1))

    def _show_look(self, look: Look, share: float) -> None:
        from tqdm import tqdm

        if self._look is None or self._look.desc != _LOOKS[look]:
            self._end_look()
            pace: dict[str, Any] = _pace() | {"miniters": 0}
            self._look = tqdm(total=1, initial=share, desc=_LOOKS[look], bar_format=_LOOK, leave=False, **pace)
        self._look.update(share - self._look.n)

    def _end_look(self) -> None:
        if self._look is not None:
            self._look.close()
            self._look = None

    def _end_kernels(self) -> None:
        if self._kernels is not None:
            self._kernels.close()

    def _end_bar(self) -> None:
        """Leave the bar as it stands, so that the next job gets its own."""
        self._end_kernels()
        self._end_look()
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def line(self, line: str) -> None:
        """Words that only a person needs."""
        if not self._quiet:
            say(line)

    def notice(self, notice: Notice) -> None:
        if not self._quiet:
            say(notice.text, *[f"  {notice.hint}"] * bool(notice.hint))

    def progress(self, done: int, total: int | None, batch_seconds: float | None = None) -> None:
        """Show how many frames are done. Frames that are done at the first call do not count towards the speed."""
        if self._quiet:
            return
        self._end_look()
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
        if batch_seconds is not None:
            self._bar.set_postfix_str(f"{spoken(batch_seconds)} for the whole batch", refresh=False)
        if done > self._bar.n:
            self._end_kernels()
        self._bar.update(done - self._bar.n)

    def plan(self, summary: "Summary") -> None:
        """A job is about to run. A person gets its notices instead."""

    def dry_run(self, summary: "Summary", notices: Sequence[Notice]) -> None:
        from vsr.cli.dry_run import labelled_lines

        self._end_bar()
        for label, text in labelled_lines(summary, notices):
            click.echo(f"{label:10}{printable(text)}")

    def listed(self, name: str, summary: "Summary", notices: Sequence[Notice]) -> None:
        """The dry run of one input of a batch."""
        from vsr.cli.dry_run import listed_line

        self._end_bar()
        click.echo(printable(listed_line(name, summary)))

    def totals(self, notices: Sequence[Notice], names: Sequence[str]) -> None:
        """The end of a batch's dry run, with the inputs that did not fail."""
        for notice in notices:
            click.echo(str(notice))

    def done(self, output: str | None) -> None:
        """A job has ended well. A dry run has no output."""
        self._end_bar()

    def begin(self, name: str, number: int, count: int) -> None:
        """What follows is about this input of a batch."""
        self._look_due = time.monotonic() + _PATIENCE
        self.line(f"[{number}/{count}] {name}")

    def failed(self, name: str, error: Notice) -> None:
        """An input of a batch has failed. The reasons come at the end, where they are seen."""
        self._failures.append(f"failed: {name}: {error}")
        self.line("failed; going on")
        self._end_bar()


class JsonConsole(Console):
    """For a program."""

    def __init__(self, log: EventLog, quiet: bool, threads: int | None) -> None:
        super().__init__(quiet, threads)
        self._log, self._is_compiling = log, False
        self._about: dict[str, str] = {}

    def _write(self, event: str, values: dict[str, Any]) -> None:
        if not self._quiet:
            self._log.write(event, self._about | values)

    def _compiled(self, ready: int, expected: int) -> None:
        if not self._is_compiling:
            self._is_compiling = True
            with suppress(OSError):  # this runs inside the compiler
                self.notice(COMPILING)

    def notice(self, notice: Notice) -> None:
        self._write("notice", event_of(notice))

    def _show_look(self, look: Look, share: float) -> None:
        self.notice(Notice("looking", _LOOKS[look], values={"step": look, "share": round(share, 3)}))

    def line(self, line: str) -> None:
        pass

    def progress(self, done: int, total: int | None, batch_seconds: float | None = None) -> None:
        batch = {} if batch_seconds is None else {"batch_seconds": round(batch_seconds, 1)}
        self._write("progress", {"done": done, "total": total, **batch})

    def plan(self, summary: "Summary") -> None:
        self._write("plan", asdict(summary))

    def dry_run(self, summary: "Summary", notices: Sequence[Notice]) -> None:
        """It is what was asked for, so ``quiet`` does not silence it."""
        self._quiet = False
        self.plan(summary)
        for notice in notices:
            self.notice(notice)

    def listed(self, name: str, summary: "Summary", notices: Sequence[Notice]) -> None:
        self.dry_run(summary, notices)

    def totals(self, notices: Sequence[Notice], names: Sequence[str]) -> None:
        """Each input's ``done`` comes only now, since one has to be the last line."""
        self._quiet, self._about = False, {}
        for notice in notices:
            self.notice(notice)
        for name in names:
            self._write("done", {"input": name, "output": None})

    def done(self, output: str | None) -> None:
        self._write("done", {"output": output})

    def begin(self, name: str, number: int, count: int) -> None:
        super().begin(name, number, count)
        self._about = {"input": name}

    def failed(self, name: str, error: Notice) -> None:
        self._log.write("error", {"input": name} | event_of(error))
