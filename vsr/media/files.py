"""Writing files so that a name never holds half a result."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vsr.errors import OutputError, VsrError


def check_output(paths: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse outputs that are inputs under any name, that are not ordinary files, or that exist unless allowed."""
    taken = {(status.st_dev, status.st_ino) for status in map(Path.stat, inputs)}
    for path in paths:
        with writing(path):
            if not path.exists():
                continue
            status = path.stat()
        if (status.st_dev, status.st_ino) in taken:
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
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error


def sync(path: Path) -> None:
    """Make a file's contents survive a power cut."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def whole_file(path: Path, temporary: Path | None = None) -> Iterator[Path]:
    """Give a temporary name to write to, by default beside ``path``. It becomes ``path`` if the block succeeds."""
    temporary = temporary or path.with_name(f".vsr-{secrets.token_hex(4)}{path.suffix}")
    try:
        with writing(path):
            temporary.touch()
            yield temporary
            sync(temporary)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()
