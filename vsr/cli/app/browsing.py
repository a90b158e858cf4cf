"""This computer's folders, as the page lists them."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from vsr.errors import InputError, OptionError
from vsr.jobs.state import SUFFIX
from vsr.media.files import check_name, natural_order, writing
from vsr.media.images.names import READ_EXTENSIONS
from vsr.media.read.folders import NAMED_AS_VIDEO

_MOST_ENTRIES = 2000
_MEDIA_MOUNTS = ("/media/", "/run/media/", "/mnt/", "/Volumes/")


def usual_folder() -> Path:
    videos = platformdirs.user_videos_path()
    return videos if videos.is_dir() else Path.home()


def _drives() -> list[Path]:
    """Discs, cards and disks. On Windows, every drive."""
    with suppress(Exception):  # on a system newer than itself, psutil fails in ways of its own
        import psutil

        mounts = {partition.mountpoint for partition in psutil.disk_partitions()}
        return [Path(each) for each in sorted(mounts) if sys.platform == "win32" or each.startswith(_MEDIA_MOUNTS)]
    return []


def _places() -> list[dict[str, str]]:
    own = platformdirs.user_videos_path(), platformdirs.user_pictures_path(), platformdirs.user_desktop_path()
    places = {Path.home(): "Home"} | {path: path.name or str(path) for path in (*own, *_drives())}
    return [{"name": name, "path": str(path)} for path, name in places.items() if os.path.isdir(path)]  # noqa: PTH112


def _entry(found: os.DirEntry[str]) -> dict[str, Any]:
    kind = "media" if Path(found.name).suffix.lower() in NAMED_AS_VIDEO | READ_EXTENSIONS else "other"
    with suppress(OSError):
        kind = "folder" if found.is_dir() else kind
    return {"name": found.name, "path": found.path, "kind": kind}


def _is_listed(found: os.DirEntry[str]) -> bool:
    """Windows and macOS also hide a file by an attribute."""
    with suppress(OSError):
        status = found.stat(follow_symlinks=False)
        attributes, flags = getattr(status, "st_file_attributes", 0), getattr(status, "st_flags", 0)
        if attributes & stat.FILE_ATTRIBUTE_HIDDEN or flags & stat.UF_HIDDEN:
            return False
    return not found.name.startswith(".") and not found.name.endswith(SUFFIX)


def unquoted(path: str) -> str:
    """Explorer's "Copy as path" puts quotes around it."""
    text = path.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else path


def _order(entry: dict[str, Any]) -> tuple[Any, ...]:
    return ("folder", "media", "other").index(entry["kind"]), natural_order(entry["name"])


def listing(name: str | None) -> dict[str, Any]:
    """Of a folder, by default the user's own for videos. Hidden files and jobs' folders are left out.

    A file's name gives its folder, and comes back as ``file``.
    """
    folder = Path(os.path.abspath(os.path.expanduser(unquoted(name)))) if name else usual_folder()  # noqa: PTH100, PTH111
    folder, file = (folder.parent, str(folder)) if os.path.isfile(folder) else (folder, None)  # noqa: PTH113
    try:
        with os.scandir(folder) as found:
            entries = sorted((_entry(each) for each in found if _is_listed(each)), key=_order)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    return {
        "path": str(folder),
        "file": file,
        "parent": str(folder.parent),
        "places": _places(),
        "entries": entries[:_MOST_ENTRIES],
        "more": max(len(entries) - _MOST_ENTRIES, 0),
    }


def new_folder(parent: Path, name: str) -> Path:
    """One that is there already will do."""
    if not (name := name.strip()) or Path(name).name != name or name.startswith("."):
        raise OptionError("type a name with no slash in it, and no dot at its start")
    check_name(name)
    with writing(parent / name):
        (parent / name).mkdir(exist_ok=True)
    return parent / name
