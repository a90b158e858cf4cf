"""How work tells its caller what it is doing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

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
