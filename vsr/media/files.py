"""Files' names, and writing files so that a name never holds half a result."""

import os
import re
import secrets
import time
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from vsr.errors import OutputError, VsrError

_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)  # seconds; a virus scanner or a thumbnailer lets go of a file within these


def _identity(path: Path) -> Hashable:
    """What all names of a file share. Some network and cloud drives give every file the number 0."""
    status = path.stat()
    if status.st_ino:
        return status.st_dev, status.st_ino
    # Such a drive may ignore case. If it does not, size and time tell apart two files whose names differ only so.
    return os.path.realpath(path).casefold(), status.st_size, status.st_mtime_ns


def natural_order(name: str | Path) -> list[int | str]:
    """A key that sorts 2 before 10, whatever the case."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(name).casefold())]


def is_taken(output: Path) -> bool:
    """Whether there is a file of this name, or a folder with anything in it."""
    return any(output.iterdir()) if output.is_dir() else output.exists()


def check_output(paths: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse outputs that are inputs under any name, that are not ordinary files, or that exist unless allowed."""
    taken = set(map(_identity, inputs))
    for path in paths:
        with writing(path):
            if not path.exists():
                continue
            identity = _identity(path)
        if identity in taken:
            raise OutputError(f"{path} is the input: choose another name for the output")
        if not path.is_file():
            raise OutputError(f"{path} is not an ordinary file: choose another name for the output")
        if not overwrite:
            raise OutputError(f"{path} already exists: choose another name, or replace it with -y (overwrite=True)")


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """Turn the system's refusals (a full disk, no permission) into an error that names ``path``."""
    try:
        yield
    except VsrError:
        raise
    except OSError as error:
        if error.errno is None:  # a library's own, such as one that could not be loaded
            raise
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error


def sync(path: Path) -> None:
    """Make a file's contents survive a power cut."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _replace(temporary: Path, path: Path) -> None:
    """Windows refuses while another program has either file open, which is often only for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(pause)
    temporary.replace(path)


def _set_aside(temporary: Path, path: Path) -> Path:
    """Give a finished file a free name beside ``path`` if it can be moved at all, and say where it is."""
    names = (path.with_stem(f"{path.stem} (new{'' if number == 1 else f' {number}'})") for number in count(1))
    try:
        return temporary.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return temporary


@contextmanager
def whole_file(path: Path, temporary: Path | None = None, keep: bool = False) -> Iterator[Path]:
    """Give a temporary name to write to, by default beside ``path``. It becomes ``path`` if the block succeeds.

    With ``keep``, a finished file that cannot get that name stays under another, which the error gives.
    """
    temporary = temporary or path.with_name(f".vsr-{secrets.token_hex(4)}{path.suffix}")
    kept = None
    try:
        with writing(path):
            temporary.touch()
            yield temporary
            sync(temporary)
            try:
                _replace(temporary, path)
            except OSError as error:
                if not keep:
                    raise
                kept = _set_aside(temporary, path)
                raise OutputError(
                    f"cannot replace {path} ({error.strerror}), perhaps because another program has it open: "
                    f"the finished result is {kept}"
                ) from error
    finally:
        if kept is None:
            with suppress(OSError):
                temporary.unlink()
