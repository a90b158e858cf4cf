"""A DVD's titles. Each is one stream, which the disc cuts into files of a gigabyte at any byte."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from vsr.errors import InputError
from vsr.media.files import natural_order
from vsr.reporting import COLON, Notice

_PART = re.compile(r"(VTS_\d\d)_(\d)\.VOB", re.IGNORECASE)  # part 0 is the title's menu
_SECTOR = 2048
_LOOKED_AT = 256  # sectors of each file


def is_menu(path: Path) -> bool:
    part = _PART.fullmatch(path.name)
    return path.name.upper() == "VIDEO_TS.VOB" or (part is not None and part[2] == "0")


def _vobs_in(folder: Path) -> list[Path]:
    paths = [path for path in folder.iterdir() if path.suffix.lower() == ".vob" and not path.name.startswith(".")]
    return [path for path in paths if path.is_file()]


def group_titles(files: Iterable[Path]) -> list[list[Path]]:
    """VOB files as titles, each with its parts in order. Menus are left out, and a file of another name is alone."""
    titles = defaultdict(list)
    for path in sorted(set(files), key=natural_order):
        if not is_menu(path):
            part = _PART.fullmatch(path.name)
            titles[path.parent, part[1].upper() if part else path.name].append(path)
    return list(titles.values())


def titles_in(folder: Path) -> list[list[Path]]:
    """The titles in a folder, or in the VIDEO_TS folder inside it."""
    inner = [path for path in folder.iterdir() if path.name.upper() == "VIDEO_TS" and path.is_dir()]
    return group_titles(path for each in (folder, *inner) for path in _vobs_in(each))


def title_pattern(title: Sequence[Path]) -> Path:
    """The name that ``open_source`` takes for just this title."""
    first = title[0]
    return first.with_name(f"{first.stem[:-1]}*{first.suffix}") if len(title) > 1 else first


def _matching(pattern: Path) -> list[Path]:
    """The VOB files that a glob names, in any case."""
    folders = [pattern.parent]
    if not pattern.parent.is_dir():
        folders = [Path(name) for name in glob.glob(str(pattern.parent))]  # noqa: PTH207 - the pattern may be absolute
    paths = [path for folder in folders if folder.is_dir() for path in _vobs_in(folder)]
    return [path for path in paths if fnmatchcase(path.name.lower(), pattern.name.lower())]


def _described(title: Sequence[Path]) -> str:
    megabytes = sum(path.stat().st_size for path in title) / 1e6
    return f'"{title_pattern(title)}" ({megabytes:,.{0 if megabytes >= 10 else 1}f} MB)'


def find_title(path: Path) -> list[Path] | None:
    """The files of the one title that a folder or a glob stands for. None if it stands for no VOB file."""
    if path.is_dir():
        titles = titles_in(path)
    elif path.exists() or not re.search(r"[*?[]", str(path)):
        return None
    else:
        files = _matching(path)
        titles = group_titles(files)
        if titles and not any(_PART.fullmatch(file.name) for file in files):  # renamed parts, which the user chose
            return [file for title in titles for file in title]
        if not titles and path.suffix.lower() == ".vob":
            raise InputError(f"no VOB file of a title matches {path}")
    if len(titles) > 1:
        raise InputError(f"{path} holds {len(titles)} titles, so name one: {', '.join(map(_described, titles))}")
    if not titles:
        return None
    (title,) = titles
    numbers = [int(part[2]) for file in title if (part := _PART.fullmatch(file.name))]
    if missing := set(range(min(numbers, default=0), max(numbers, default=0))) - set(numbers):
        raise InputError(
            f"part {min(missing)} of {title_pattern(title)} is missing", hint="copy it from the disc again"
        )
    return title


def one_of_parts(path: Path, count: int, name: str) -> Notice:
    """For an input that is only one file of a title or a recording, all of which ``name`` stands for."""
    text, values = f"{path.name} is one of {count} parts", {"parts": count, "whole": name}
    return Notice("one-part", text, f'"{name}" takes them all', values, COLON)


def notices_of_title(path: Path) -> list[Notice]:
    if not _PART.fullmatch(path.name):
        return []
    titles = [title for title in group_titles(_vobs_in(path.parent)) if path in title and len(title) > 1]
    return [one_of_parts(path, len(title), str(title_pattern(title))) for title in titles]


def _is_scrambled(sector: bytes) -> bool:
    """Whether this is an MPEG-2 pack of picture or sound, whose packet says that it is."""
    if len(sector) < _SECTOR or not sector.startswith(b"\0\0\1\xba") or sector[4] >> 6 != 1:
        return False
    packet = sector[14 + (sector[13] & 7) :]
    holds_media = packet.startswith(b"\0\0\1") and (packet[3] == 0xBD or 0xC0 <= packet[3] <= 0xEF)
    return holds_media and packet[6] >> 6 == 2 and bool(packet[6] & 0x30)


def check_not_scrambled(files: Iterable[Path]) -> None:
    """FFmpeg would decode a protected disc into noise."""
    for path in files:
        sectors = path.stat().st_size // _SECTOR
        with path.open("rb") as file:
            if file.read(4) != b"\0\0\1\xba":
                continue
            marks = []
            for sector in range(0, sectors, max(sectors // _LOOKED_AT, 1)):
                file.seek(sector * _SECTOR)
                marks.append(_is_scrambled(file.read(_SECTOR)))
        if sum(marks) > max(1, 0.02 * len(marks)):  # fewer may be damage
            raise InputError(
                f"{path} is scrambled (copy-protected), and vsr decrypts nothing", hint="use an unscrambled copy"
            )
