"""The queue's entries, and the file that keeps them. docs/app.md has its format."""

import json
import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from vsr.errors import VsrError
from vsr.media.files import whole_file

FORMAT = 1

State = Literal["waiting", "running", "paused", "done", "failed"]


@dataclass
class Entry:
    argv: list[str]
    """A command's name, its input, its output, and its flags. Every later release takes them."""
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    state: State = "waiting"
    done: int = 0
    total: int = 0
    """Frames. It is 0 until the job has got hold of its folder."""
    error: str = ""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        lists, counts = (self.argv, self.notes), (self.done, self.total)
        fits = all(isinstance(each, list) for each in lists) and all(isinstance(each, int) for each in counts)
        fits = fits and all(isinstance(text, str) for text in (*self.argv, *self.notes, self.id, self.error))
        if not fits or len(self.argv) < 3 or self.command not in ("upscale", "still"):
            raise ValueError("not a job")
        if self.state not in get_args(State):
            raise ValueError("not a state")

    @property
    def command(self) -> str:
        return self.argv[0]

    @property
    def output(self) -> Path:
        return Path(self.argv[2])

    @property
    def stored(self) -> dict[str, Any]:
        values = asdict(self)
        return {"words": values.pop("argv"), **values}


def load(path: Path) -> tuple[list[Entry], str]:
    """The entries, and what the user should know. A damaged file is set aside, and a later release's is refused."""
    try:
        stored = json.loads(path.read_bytes())
        if isinstance(stored["format"], int) and stored["format"] > FORMAT:
            raise VsrError(f"{path} holds the queue of a later vsr", hint="use that one, or move the file away")
        return [Entry(each.pop("words"), **each) for each in stored["jobs"]], ""
    except FileNotFoundError:
        return [], ""
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        aside = path.replace(path.with_suffix(f".damaged-{secrets.token_hex(3)}"))
        return [], f"the queue's file was damaged, and is kept as {aside}; a job that is added again goes on"


def save(path: Path, entries: Iterable[Entry]) -> None:
    with whole_file(path) as temporary:
        temporary.write_text(json.dumps({"format": FORMAT, "jobs": [entry.stored for entry in entries]}, indent=1))
