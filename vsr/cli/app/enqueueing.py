"""From the shelf to the queue, with one question for all the outputs that exist."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vsr.cli.app.entries import Entry, stamp_of
from vsr.cli.app.names import free_path
from vsr.cli.app.orders import Order
from vsr.cli.app.queue import Queue
from vsr.errors import OptionError
from vsr.media.files import check_output

ANSWERS = ("replace", "keep-both", "skip")


def _move_aside(entry: Entry, spoken_for: set[str]) -> None:
    entry.redirect(free_path(entry.output, spoken_for))
    spoken_for.add(entry.place)


def _stamp_text(path: Path) -> str:
    """As text, since a page's numbers cannot hold nanoseconds."""
    return str(stamp_of(path))


def enqueue(orders: Sequence[Order], queue: Queue, answer: str | None, about: Mapping[str, Any]) -> dict[str, Any]:
    """Gives ``exists`` instead, by path, unless there is an ``answer`` that was ``about`` those very files.

    A job that is in the queue already is not added again, so a second click does nothing.
    """
    if wrong := next((order for order in orders if order.errors), None):
        raise OptionError(f"{wrong.video.label}: {next(iter(wrong.errors.values()))}")
    if answer not in (None, *ANSWERS):
        raise OptionError(f"the answer must be one of {', '.join(ANSWERS)}")
    queued, wishes, entries = queue.places(), {each.wish for each in queue.unfinished()}, list[Entry]()
    for order in orders:
        check_output(order.outputs, order.outline.files or [order.outline.path], overwrite=True)
        entries += [entry for entry in order.entries() if entry.wish not in wishes]
    spoken_for = queued | {entry.place for entry in entries}
    for entry in entries:
        if entry.place in queued:
            _move_aside(entry, spoken_for)
    exists = {str(entry.output): _stamp_text(entry.output) for entry in entries if entry.output.exists()}
    if exists and not (answer and exists.items() <= about.items()):
        return {"exists": exists}
    for entry in [each for each in entries if str(each.output) in exists]:
        if answer == "skip":
            entries.remove(entry)
        elif answer == "keep-both":
            _move_aside(entry, spoken_for)
        else:
            entry.replaces = stamp_of(entry.output)
    queue.add(entries)
    return {"added": len(entries)}


def enqueue_still(argv: list[str], queue: Queue) -> Path:
    """A still replaces nothing: a second one of a moment gets a number."""
    entry = Entry(argv)
    _move_aside(entry, queue.places())
    queue.add([entry])
    return entry.output
