"""The queue's entries, as they are stored."""

import os
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, get_args

from vsr.cli.app.stored import are_texts, known, require

FORMAT = 2

State = Literal["waiting", "running", "paused", "done", "failed"]

# Format 1 kept only the words of errors and notices.
_EARLIER_ERRORS = {
    "already exists": "output-exists",
    "holds unfinished work": "other-job",
    "has changed": "input-changed",
}
_EARLIER_WARNING = re.compile("damaged|dropped|is cut off|disk space")


def stamp_of(path: Path) -> list[int] | None:
    """What tells a file from a later one of its name."""
    with suppress(OSError):
        status = path.stat()
        return [status.st_size, status.st_mtime_ns]
    return None


@lru_cache(maxsize=4096)
def place_of(path: str) -> str:
    """The same for all names of one output."""
    return os.path.realpath(path).casefold()


@dataclass(eq=False)
class Entry:
    argv: list[str]
    """A command's name, its input, its output, and its flags. Every later release takes them."""
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    state: State = "waiting"
    done: int = 0
    total: int = 0
    """Frames. It is 0 until the job has got hold of its folder."""
    error: str = ""
    code: str = ""
    """The error's, as in docs/events.md."""
    notes: list[dict[str, str]] = field(default_factory=list)
    """The ``code`` and ``text`` of each notice."""
    pixels: float = 0
    """Roughly how many it has to make, or 0 if that is not known."""
    replaces: list[int] | None = None
    """The ``stamp_of`` the file that the user has agreed to lose."""
    restarts: bool = False
    """Whether its next run throws away the work in its folder."""
    first_output: str = ""
    """The one that was asked for, if it has got another since."""

    def __post_init__(self) -> None:
        require(isinstance(self.argv, list) and len(self.argv) >= 3 and self.command in ("upscale", "still"))
        require(
            are_texts(*self.argv, self.id, self.error, self.code, self.first_output) and self.state in get_args(State)
        )
        require(all(isinstance(each, int | float) for each in (self.done, self.total, self.pixels)))
        require(isinstance(self.notes, list) and all(are_texts(each["code"], each["text"]) for each in self.notes))

    @classmethod
    def of(cls, stored: dict[str, Any], format: int) -> "Entry":
        """A key that this release does not know is passed over."""
        values = _from_format_1(stored) if format == 1 else stored
        return cls(**known(cls, values) | {"argv": values["words"]})

    @property
    def command(self) -> str:
        return self.argv[0]

    @property
    def output(self) -> Path:
        return Path(self.argv[2])

    @property
    def place(self) -> str:
        return place_of(self.argv[2])

    @property
    def wish(self) -> tuple[str, str]:
        """The input, and the output that was asked for."""
        return self.argv[1], self.first_output or self.argv[2]

    def redirect(self, output: Path) -> None:
        self.first_output, self.replaces = self.wish[1], None
        self.argv = [*self.argv[:2], str(output), *self.argv[3:]]

    @property
    def may_replace(self) -> bool:
        """An answer holds only for the file that it was about."""
        return self.replaces is not None and stamp_of(self.output) == self.replaces

    @property
    def stored(self) -> dict[str, Any]:
        values = dict(vars(self))
        return {"words": values.pop("argv"), **values}


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Its answer of Replace was a last word, which held for any file."""
    words, error = list(stored["words"]), stored.get("error", "")
    replaces = None
    if words[3:][-1:] == ["--overwrite"]:
        words, replaces = words[:-1], stamp_of(Path(words[2]))
    notes = [
        {"code": "warning" if _EARLIER_WARNING.search(text) else "", "text": text} for text in stored.get("notes", ())
    ]
    code = next((code for text, code in _EARLIER_ERRORS.items() if text in error), "")
    return stored | {"words": words, "replaces": replaces, "notes": notes, "code": code}
