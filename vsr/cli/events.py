"""What a command tells a program: notices and errors as data, and ``--json``. docs/events.md has the format."""

import errno
import json
import sys
import threading
import traceback
from collections.abc import Mapping
from typing import Any

from vsr.errors import VsrError, summary
from vsr.reporting import COLON, SEMICOLON, Notice

FORMAT = 1


def event_of(notice: Notice) -> dict[str, Any]:
    return {"code": notice.code, "text": notice.text, "hint": notice.hint, **notice.values}


def explain(error: BaseException, with_traceback: bool = False) -> Notice:
    """An error's cause and remedy, in the form of a notice. Any traceback is printed at once."""
    if with_traceback:
        traceback.print_exception(error)
    notes = list(getattr(error, "__notes__", ()))

    def with_notes(code: str, text: str, hint: str = "", values: Mapping[str, object] | None = None) -> Notice:
        return Notice(code, text, "; ".join(filter(None, [hint, *notes])), values or {}, COLON if hint else SEMICOLON)

    if isinstance(error, VsrError):
        return with_notes(error.code, error.text, error.hint, error.values)
    if isinstance(error, KeyboardInterrupt):
        return with_notes("interrupted", "interrupted")
    if isinstance(error, MemoryError):
        return with_notes("memory", "out of memory", "use a smaller scale, or the preset fast")
    # The system's, such as a closed pipe. FFmpeg's errors may pass for these too.
    if isinstance(error, OSError) and error.errno is not None and type(error).__module__ == "builtins":
        return with_notes("system", str(error), values={"errno": errno.errorcode.get(error.errno)})
    hint = "add --traceback for the details that a bug report needs"
    return Notice("unexpected", f"unexpected {summary(error)}", hint, form=SEMICOLON)


class EventLog:
    """One JSON object on each line of standard output. Any thread may write."""

    def __init__(self) -> None:
        self._lock, self._opening = threading.Lock(), {"format": FORMAT}

    def write(self, event: str, values: Mapping[str, Any]) -> None:
        """Raises ``OSError`` once nobody reads, which ends the job."""
        with self._lock:
            line, self._opening = json.dumps({**self._opening, "event": event, **values}, default=str), {}
            sys.stdout.write(f"{line}\n")
            sys.stdout.flush()
