"""Files' names, and writing files so that a name never holds half a result."""

import errno
import os
import re
import secrets
import sys
import time
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PureWindowsPath

from vsr.errors import OptionError, OutputError, VsrError

_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)  # seconds; a virus scanner or a thumbnailer lets go of a file within these
_ON_WINDOWS = sys.platform == "win32"
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')  # with a colon, the data would go to a hidden stream of another file
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def nearest_existing(path: Path) -> Path:
    """The path itself, or else the first folder above it that is there."""
    return next(each for each in (path, *path.absolute().parents) if each.exists())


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


def check_name(output: str | os.PathLike[str]) -> None:
    """Refuse a name that Windows would reject, or take for another."""
    path = PureWindowsPath(output)
    for name in path.parts[bool(path.anchor) :] if _ON_WINDOWS else ():
        if found := _FORBIDDEN.search(name):
            raise OptionError(f"Windows allows no {found[0]} in a name, as in {name}", hint="choose another")
        if _DEVICE.fullmatch(name):
            raise OptionError(f"to Windows, {name} is a device", hint="choose another name")
        if name != ".." and name.endswith((".", " ")):
            raise OptionError(
                f"Windows allows no dot or space at the end of a name, as in {name!r}", hint="choose another"
            )


def try_writing(folder: Path) -> None:
    """Make a file and remove it. Only trying tells, on Windows and on network and read-only drives."""
    probe = folder / f".vsr-{secrets.token_hex(4)}"
    probe.touch()
    probe.unlink()


def is_writable(folder: Path) -> bool:
    """Whether new files are allowed in a folder, full or not."""
    if not os.access(folder, os.W_OK):
        return False
    try:
        try_writing(folder)
    except OSError as error:
        return error.errno == errno.ENOSPC
    return True


def check_output(paths: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse outputs that are inputs under any name, that are not ordinary files, or that exist unless allowed."""
    taken = set(map(_identity, inputs))
    for path in paths:
        with writing(path):
            if not path.exists():
                continue
            identity = _identity(path)
        if identity in taken:
            raise OutputError(f"{path} is the input", hint="choose another name for the output")
        if not path.is_file():
            raise OutputError(f"{path} is not an ordinary file", hint="choose another name for the output")
        if not overwrite:
            raise OutputError(
                f"{path} already exists",
                hint="choose another name, or replace it with -y (overwrite=True)",
                code="output-exists",
                path=str(path),
            )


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
        code = "disk-full" if error.errno == errno.ENOSPC else "cannot-write"
        raise OutputError(f"cannot write {path}: {error.strerror or error}", code=code, path=str(path)) from error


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
                    f"cannot replace {path} ({error.strerror}), perhaps because another program has it open",
                    hint=f"the finished result is {kept}",
                    code="cannot-replace",
                    path=str(kept),
                ) from error
    finally:
        if kept is None:
            with suppress(OSError):
                temporary.unlink()
