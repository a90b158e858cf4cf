"""How work tells its caller what it is doing."""

from collections.abc import Callable

Report = Callable[[str], None]
"""Gets one line for each thing that the user should know."""
Progress = Callable[[int, int | None], None]
"""Gets the frames that are done, and the total if it is known."""


def ignore(*anything: object) -> None:
    """The report or progress of a caller that gave none."""
