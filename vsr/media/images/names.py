"""Which files a folder, a glob or a numbered pattern stands for."""

import glob
import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from vsr.errors import InputError

KINDS = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WebP",
    ".bmp": "BMP",
}
WRITTEN_EXTENSIONS = frozenset(KINDS)
READ_EXTENSIONS = WRITTEN_EXTENSIONS | {".apng", ".avif", ".dpx", ".exr", ".heic", ".heif", ".hif", ".tga"}
WRITTEN_NAMES = "PNG, JPEG, TIFF, WebP or BMP"
READ_NAMES = "PNG, JPEG, TIFF, WebP, BMP, HEIC, AVIF, DPX, TGA or EXR"

_WILDCARD = re.compile(r"[*?]|\[\w-\w\]")
_FIELD = re.compile(r"(.*)%(0\d{1,2})?d(?![^\W\d_])(.*)", re.DOTALL)  # not the "%d" of "50%darker"


def kind_of(path: Path) -> str | None:
    """The image format that a name's extension stands for, if vsr writes it."""
    return KINDS.get(path.suffix.lower())


def _is_readable(path: Path) -> bool:
    return path.suffix.lower() in READ_EXTENSIONS


@dataclass(frozen=True)
class Numbering:
    """A file name with a ``%d`` or ``%04d`` in it. Any other percent sign is an ordinary character."""

    before: str
    digits: int
    after: str

    @classmethod
    def parse(cls, name: str) -> "Numbering | None":
        found = _FIELD.fullmatch(name)
        return cls(found[1], int(found[2] or 0), found[3]) if found else None

    def name(self, number: int) -> str:
        return f"{self.before}{number:0{self.digits}d}{self.after}"

    def matches(self, name: str) -> bool:
        digits = name[len(self.before) : len(name) - len(self.after)]
        return digits.isdecimal() and _lower_suffix(self.name(int(digits))) == _lower_suffix(name)


def _lower_suffix(name: str) -> str:
    stem, dot, suffix = name.rpartition(".")
    return stem + dot + suffix.lower() if dot else name


def _natural(path: Path) -> tuple[list[int | str], str]:
    """Sorts 2 before 10, whatever the case and the extension."""
    parts = re.split(r"(\d+)", str(path.with_suffix("")).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def _images_in(folders: list[Path], wanted: Callable[[str], bool]) -> list[Path]:
    try:
        paths = [path for folder in folders for path in folder.iterdir() if not path.name.startswith(".")]
        return sorted(
            (path for path in paths if _is_readable(path) and wanted(path.name) and not path.is_dir()), key=_natural
        )
    except OSError as error:
        raise InputError(f"cannot read the folder {error.filename}: {error.strerror}") from error


def _literal_brackets(pattern: str) -> str:
    return pattern.replace("[", "[[]")


def _matching(pattern: Path) -> list[Path]:
    """Brackets are ordinary characters if that finds anything, and otherwise a set of characters."""
    numbering = Numbering.parse(pattern.name)
    for escape in _literal_brackets, str:
        parents = glob.glob(escape(str(pattern.parent)))  # noqa: PTH207 - Path.glob takes no absolute pattern
        folders = (
            [pattern.parent] if pattern.parent.is_dir() else [path for path in map(Path, parents) if path.is_dir()]
        )
        wildcard = escape(_lower_suffix(pattern.name))

        def wanted(name: str, wildcard: str = wildcard) -> bool:
            return numbering.matches(name) if numbering else fnmatchcase(_lower_suffix(name), wildcard)

        if files := _images_in(folders, wanted):
            return files
    return []


def _frames_among(images: list[Path]) -> tuple[list[Path], list[Path]]:
    """Scans and renders often have previews beside them, in an everyday format. The larger group is the frames."""
    everyday, others = [path for path in images if kind_of(path)], [path for path in images if not kind_of(path)]
    return (everyday, others) if len(everyday) >= len(others) else (others, everyday)


def find_sequence(path: Path) -> tuple[list[Path], list[Path]] | None:
    """The frames that ``path`` stands for, in natural order, and the images that are left out.

    None for one file, or for a name that is no pattern.
    """
    if path.is_dir():
        if files := _images_in([path], lambda name: True):
            return _frames_among(files)
        raise InputError(f"the folder {path} holds no {READ_NAMES} images")
    if path.exists() or not (Numbering.parse(path.name) or _WILDCARD.search(str(path))):
        return None
    if files := _matching(path):
        return _frames_among(files)
    if _is_readable(path) or path.name.endswith("*"):
        raise InputError(f"no {READ_NAMES} image matches {path}")
    return None


def count_gaps(files: list[Path]) -> int:
    """How many numbers are missing from names that differ only in their last number."""
    found = [re.fullmatch(r"(.*?)(\d+)(\D*)", str(path.with_suffix(""))) for path in files]
    if not all(found) or len({(match[1], match[3]) for match in found if match}) != 1:
        return 0
    numbers = {int(match[2]) for match in found if match}
    return max(numbers) - min(numbers) + 1 - len(numbers)
