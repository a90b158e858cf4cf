"""What vsr raises. Every message is one line that names the cause and, where there is one, the remedy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PLACE = "it came near"
_LONGEST = 200  # letters that are quoted of another library's message


class VsrError(Exception):
    """Base class of every error that vsr raises. Its message is ``text: hint``.

    ``code`` and ``values`` are as in a notice. Without a code of its own, an error has that of its class.
    """

    code = "job"

    def __init__(self, *message: object, hint: str = "", code: str = "", **values: object) -> None:
        super().__init__(*([f"{message[0]}: {hint}"] if hint else message))
        self.text, self.hint, self.values = str(message[0]) if message else "", hint, values
        self.code = code or self.code


class OptionError(VsrError, ValueError):
    """An option, or a combination of options, that cannot work."""

    code = "option"


class InputError(VsrError, ValueError):
    """A frame or file that cannot be read or enlarged."""

    code = "input"


class OutputError(VsrError):
    """The result cannot be written."""

    code = "output"


def clock_time(seconds: float) -> str:
    """A time as ``--at`` and ``--start`` take it."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours = f"{minutes // 60}:{minutes % 60:02d}" if minutes >= 60 else str(minutes)
    return f"{hours}:{tenths / 10:04.1f}"


@contextmanager
def located(seconds: Callable[[], float]) -> Iterator[None]:
    """Add a note to an error that nobody foresaw, saying how far into the video the work had come."""
    try:
        yield
    except (VsrError, MemoryError):
        raise
    except Exception as error:
        if not any(note.startswith(_PLACE) for note in getattr(error, "__notes__", ())):
            error.add_note(f"{_PLACE} {clock_time(seconds())} in the video")
        raise


def summary(error: BaseException) -> str:
    """An error of any kind, with its notes, as one line."""
    words = " ".join(str(error).split())[:_LONGEST]
    return "; ".join([f"{type(error).__name__}: {words}".removesuffix(": "), *getattr(error, "__notes__", ())])
