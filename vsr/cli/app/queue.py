"""The jobs that wait, run and have ended. Each change is saved."""

import os
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from vsr.cli.app.entries import Entry, State, load, save
from vsr.cli.app.process import Process
from vsr.errors import OutputError
from vsr.jobs.state import Folder
from vsr.reporting import Notice

_MOST_NOTES = 30
_PARTING = 3.0  # seconds by which a system that shuts down may end a job before it ends the app


def _place(output: Path) -> str:
    return os.path.realpath(output).casefold()


class Queue:
    """One video runs at a time, in order. So does one still, which therefore never waits for hours."""

    def __init__(self, path: Path) -> None:
        self._path, self._changed = path, threading.Condition()
        self._entries, self._damage = load(path)
        self._unsaved, self._is_closed = "", False
        self._running: dict[str, tuple[Entry, Process]] = {}
        """By command. An entry that was paused or removed stays here until its process has ended."""
        with self._changed:
            for entry in self._entries:
                entry.state = "waiting" if entry.state == "running" else entry.state
            self._go_on()

    def described(self) -> dict[str, Any]:
        with self._changed:
            left = {entry.id: process.seconds_left for entry, process in self._running.values()}
            jobs = [
                each.stored | {"output": str(each.output), "name": each.output.name, "left": left.get(each.id)}
                for each in self._entries
            ]
            return {"jobs": jobs, "problem": self._unsaved or self._damage}

    def check_free(self, output: Path) -> None:
        with self._changed:
            if any(each.state != "done" and _place(each.output) == _place(output) for each in self._entries):
                raise OutputError(f"{output} is already the output of a job in the queue", hint="choose another name")

    def add(self, argv: list[str]) -> None:
        with self._changed:
            entry = Entry(argv)
            self.check_free(entry.output)
            save(self._path, [*self._entries, entry])
            self._entries.append(entry)
            self._go_on()

    def pause(self, id: str) -> None:
        self._move(id, ("waiting", "running"), "paused")

    def resume(self, id: str) -> None:
        self._move(id, ("paused", "failed"), "waiting")

    def remove(self, id: str) -> None:
        """Its unfinished work goes too. A finished output stays."""
        with self._changed:
            for entry in [each for each in self._entries if each.id == id]:
                self._entries.remove(entry)
                if not self._stop(entry):
                    self._discard(entry)
            self._go_on()

    def close(self) -> None:
        """Stop the jobs, to go on at the next start."""
        with self._changed:
            self._is_closed = True
            for entry, _ in self._running.values():
                self._stop(entry)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._running)

    def _move(self, id: str, old: tuple[State, ...], new: State) -> None:
        with self._changed:
            for entry in self._entries:
                if entry.id == id and entry.state in old:
                    self._stop(entry)
                    entry.state, entry.error = new, ""
            self._go_on()

    def _stop(self, entry: Entry) -> bool:
        """False if it has no process."""
        own, process = self._running.get(entry.command, (None, None))
        if process and own is entry:
            process.stop()
        return own is entry

    def _discard(self, entry: Entry) -> None:
        if entry.total and entry.state != "done":  # or else any work in that folder is another command's
            Folder.of(entry.output).discard()

    def _go_on(self) -> None:
        for entry in self._entries:
            if entry.state == "waiting" and entry.command not in self._running and not self._is_closed:
                self._start(entry)
        try:
            save(self._path, self._entries)
            self._unsaved = ""
        except OutputError as error:
            self._unsaved = f"the queue goes on, but is not saved: {error}"

    def _start(self, entry: Entry) -> None:
        try:
            process = Process(entry.argv)
        except (OSError, ValueError) as error:
            entry.state, entry.error = "failed", f"cannot start the job: {error}"
            return
        entry.state, entry.notes = "running", []
        self._running[entry.command] = entry, process
        threading.Thread(target=self._follow, args=(entry, process), daemon=True).start()

    def _follow(self, entry: Entry, process: Process) -> None:
        error = process.follow(partial(self._note, entry), partial(self._advance, entry))
        with self._changed:
            if process.was_killed:
                self._changed.wait_for(lambda: process.is_stopped, _PARTING)
            del self._running[entry.command]
            if error is None:
                entry.state = "done"
            elif not process.is_stopped:
                entry.state, entry.error = "failed", error
            if not any(entry is each for each in self._entries):
                self._discard(entry)
            self._go_on()
            self._changed.notify_all()

    def _note(self, entry: Entry, notice: Notice) -> None:
        with self._changed:
            entry.notes = [*entry.notes, str(notice)][-_MOST_NOTES:]

    def _advance(self, entry: Entry, done: int, total: int) -> None:
        with self._changed:
            is_new, entry.done, entry.total = not entry.total, done, total
            if is_new:
                with suppress(OutputError):
                    save(self._path, self._entries)
