"""How work tells its caller what it is doing."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Literal, TypeVar

T = TypeVar("T")

COLON, SEMICOLON = "{text}: {hint}", "{text}; {hint}"


@dataclass(frozen=True)
class Notice:
    """One thing that the user should know. ``str`` gives it as one line."""

    code: str
    """Its kind, for programs. It never changes. docs/events.md lists those that ``--json`` can give."""
    text: str
    """What was found or done, in plain words that name no flag."""
    hint: str = ""
    """What the user can do about it, with any flag."""
    values: Mapping[str, object] = field(default_factory=dict, compare=False)
    """What the text is about, by name, as JSON can hold it."""
    form: str = "{text} ({hint})"
    """How the line holds both."""

    def __str__(self) -> str:
        return self.form.format(text=self.text, hint=self.hint) if self.hint else self.text


Report = Callable[[Notice], None]
Progress = Callable[[int, int | None], None]
"""Gets the frames that are done, and the total if it is known."""


def spoken(seconds: float) -> str:
    """A duration, no more exact than an estimate is."""
    for unit, length, limit in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds / length < limit:
            return f"{seconds / length:.1f} h" if unit == "h" else f"{math.ceil(seconds / length)} {unit}"
    return f"{seconds / 86400:.1f} days"


def spoken_bytes(size: float) -> str:
    """A size, likewise."""
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{float(f'{size / unit:.2g}'):g} {name}"


def once(report: Report) -> Report:
    """It passes on each notice only the first time. Every scene and every segment makes the same choices again."""
    said: set[Notice] = set()

    def report_if_new(notice: Notice) -> None:
        if notice not in said:
            said.add(notice)
            report(notice)

    return report_if_new


def ignore(*anything: object) -> None:
    """The report or progress of a caller that gave none."""


Look = Literal["frames", "fields", "borders", "sound", "picture"]
"""What a step of the first look at an input is about."""

looking: ContextVar[Callable[[Look, float], None]] = ContextVar("looking", default=ignore)
"""Gets the share that is done of each such step. They run deep inside a source, whenever it first needs them."""


@contextmanager
def watched(watcher: Callable[[Look, float], None]) -> Iterator[None]:
    """For this thread. The watcher may end a step by raising."""
    token = looking.set(watcher)
    try:
        yield
    finally:
        looking.reset(token)


def counted(look: Look, items: Iterable[T], count: int) -> Iterator[T]:
    """The same items, about so many of which make up a step."""
    for done, item in enumerate(items):
        looking.get()(look, done / count)
        yield item
