"""The jobs that wait, run and have ended. Each change is saved."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from vsr.cli.app.awake import awake
from vsr.cli.app.entries import FORMAT, Entry, stamp_of
from vsr.cli.app.names import free_path
from vsr.cli.app.process import Process
from vsr.cli.app.stored import Stored
from vsr.errors import OptionError, OutputError
from vsr.jobs.state import Folder
from vsr.media.files import writing
from vsr.reporting import Notice

_MOST_NOTES = 30
_PARTING = 3.0  # seconds by which a system that shuts down may end a job before it ends the app


class Queue:
    """One video runs at a time, in order. So does one still, which therefore never waits for hours.

    A request about an entry that has gone, or is in another state by now, does nothing.
    """

    def __init__(self, path: Path) -> None:
        self._file, self._changed = Stored(path, FORMAT), threading.Condition()
        self._entries = self._file.each("jobs", partial(Entry.of, format=self._file.content["format"]))
        self._unsaved, self._is_closed, self._pace = "", False, 0.0
        self._running: dict[str, tuple[Entry, Process]] = {}
        """By command. An entry that was paused or removed stays here until its process has ended."""
        with self._changed:
            for entry in self._entries:
                entry.state = "waiting" if entry.state == "running" else entry.state
            self._go_on()

    def described(self) -> dict[str, Any]:
        with self._changed:
            news = {entry: process.news for entry, process in self._running.values()}
            jobs = [each.stored | {"name": each.output.name} | news.get(each, {}) for each in self._entries]
            return {"jobs": jobs, "left": self._seconds_left(), "problem": self._unsaved or self._file.problem}

    def _seconds_left(self) -> float | None:
        """For the videos that run and wait, at the last pace that was seen. One of unknown size is like the running."""
        entry, process = self._running.get("upscale", (None, None))
        if entry and process and process.frame_seconds and entry.total:
            self._pace = process.frame_seconds * entry.total / (entry.pixels or 1)
        usual = (entry and entry.pixels) or 1
        videos = [each for each in self._entries if each.command == "upscale" and each.state in ("waiting", "running")]
        pixels = sum((each.pixels or usual) * (1 - each.done / (each.total or 1)) for each in videos)
        return pixels * self._pace or None

    def unfinished(self) -> list[Entry]:
        with self._changed:
            return [each for each in self._entries if each.state != "done"]

    def places(self) -> set[str]:
        """Those that are spoken for."""
        return {each.place for each in self.unfinished()}

    def result(self, id: str) -> Path | None:
        """A finished job's output."""
        with self._changed:
            return next((each.output for each in self._entries if each.id == id and each.state == "done"), None)

    def add(self, entries: Sequence[Entry]) -> None:
        """One whose output is spoken for is left out. A finished entry makes way for a new one with its output."""
        with self._changed:
            taken = self.places()
            new = {entry.place: entry for entry in entries if entry.place not in taken}
            kept = [*(each for each in self._entries if each.place not in new), *new.values()]
            self._save(kept)
            self._entries = kept
            self._go_on()

    @contextmanager
    def _changing(self, id: str, *states: str) -> Iterator[list[Entry]]:
        with self._changed:
            try:
                yield [each for each in self._entries if each.id == id and (not states or each.state in states)]
            finally:
                self._go_on()

    def pause(self, id: str) -> None:
        with self._changing(id, "waiting", "running") as found:
            for entry in found:
                self._stop(entry)
                entry.state = "paused"

    def resume(self, id: str, remedy: str | None = None, folder: Path | None = None) -> None:
        """A failed job may first be given a remedy, or another folder."""
        with self._changing(id, "paused", "failed") as found:
            for entry in found:
                if entry.state == "failed":
                    self._mend(entry, remedy, folder)
                entry.state, entry.error, entry.code = "waiting", "", ""

    def _mend(self, entry: Entry, remedy: str | None, folder: Path | None) -> None:
        if folder or remedy == "keep-both":
            self._rename(entry, free_path((folder or entry.output.parent) / entry.output.name, self.places()))
        elif remedy == "replace":
            entry.replaces = stamp_of(entry.output)
        elif remedy == "restart":
            entry.restarts = True
        elif remedy == "make-folder":
            with writing(entry.output.parent):
                entry.output.parent.mkdir(parents=True, exist_ok=True)
        elif remedy == "quick":
            entry.argv, entry.restarts = [*entry.argv, "--preset", "fast"], True
        elif remedy:
            raise OptionError(f"the app has no remedy {remedy!r}")

    def _rename(self, entry: Entry, output: Path) -> None:
        """Its work goes with it, unless that would have to be copied to another drive."""
        if entry.total:
            with suppress(OSError):
                Folder.of(entry.output).path.rename(Folder.of(output).path)
            self._discard(entry)
        entry.redirect(output)

    def move(self, id: str, before: str | None) -> None:
        """In front of another entry, or else to the end. A job that is running is not stopped for it."""
        with self._changing(id) as found:
            rest = [each for each in self._entries if each not in found]
            at = next((at for at, each in enumerate(rest) if each.id == before), len(rest))
            self._entries = [*rest[:at], *found, *rest[at:]]

    def remove(self, id: str) -> None:
        """Its unfinished work goes too. A finished output stays."""
        with self._changing(id) as found:
            for entry in found:
                self._entries.remove(entry)
                if not self._stop(entry):
                    self._discard(entry)

    def clear(self) -> None:
        with self._changed:
            self._entries = [each for each in self._entries if each.state != "done"]
            self._go_on()

    def close(self) -> None:
        """Stop the jobs, to go on at the next start."""
        with self._changed:
            self._is_closed = True
            for entry, _ in self._running.values():
                self._stop(entry)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._running)

    def _stop(self, entry: Entry) -> bool:
        """False if it has no process."""
        own, process = self._running.get(entry.command, (None, None))
        if process and own is entry:
            process.stop()
        return own is entry

    def _discard(self, entry: Entry) -> None:
        if entry.total and entry.state != "done":  # or else any work in that folder is another command's
            Folder.of(entry.output).discard()

    def _save(self, entries: Sequence[Entry]) -> None:
        self._file.save(jobs=[entry.stored for entry in entries])

    def _go_on(self) -> None:
        for entry in self._entries:
            if entry.state == "waiting" and entry.command not in self._running and not self._is_closed:
                self._start(entry)
        try:
            self._save(self._entries)
            self._unsaved = ""
        except OutputError as error:
            self._unsaved = f"the queue goes on, but is not saved: {error}"

    def _start(self, entry: Entry) -> None:
        entry.replaces = entry.replaces if entry.may_replace else None
        flags = ["--overwrite"] * bool(entry.replaces) + ["--restart"] * (entry.restarts and entry.command == "upscale")
        try:
            process = Process([*entry.argv, *flags], reached=0 if entry.restarts else entry.done)
        except (OSError, ValueError) as error:
            entry.state, entry.error = "failed", f"cannot start the job: {error}"
            return
        entry.state, entry.notes = "running", []
        self._running[entry.command] = entry, process
        threading.Thread(target=self._follow, args=(entry, process), daemon=True).start()

    def _follow(self, entry: Entry, process: Process) -> None:
        with awake():
            error = process.follow(partial(self._note, entry), partial(self._advance, entry))
        with self._changed:
            if process.was_killed:
                self._changed.wait_for(lambda: process.is_stopped, _PARTING)
            del self._running[entry.command]
            if error is None:
                entry.state = "done"
            elif not process.is_stopped:
                entry.state, entry.error, entry.code = "failed", error.text, error.code
            if entry not in self._entries:
                self._discard(entry)
            self._go_on()
            self._changed.notify_all()

    def _note(self, entry: Entry, notice: Notice) -> None:
        with self._changed:
            entry.notes = [*entry.notes, {"code": notice.code, "text": notice.text}][-_MOST_NOTES:]

    def _advance(self, entry: Entry, done: int, total: int) -> None:
        with self._changed:
            is_new = not entry.total or entry.restarts
            entry.done, entry.total, entry.restarts = done, total, False
            if entry.replaces and done < total and entry.state == "running" and not entry.may_replace:
                self._stop(entry)  # it starts again at once, and then refuses the new file
                entry.state = "waiting"
            if is_new:
                with suppress(OutputError):
                    self._save(self._entries)
