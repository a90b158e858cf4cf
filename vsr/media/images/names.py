"""Which files a folder, a glob or a numbered pattern stands for."""

import glob
import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from vsr.errors import InputError
from vsr.media.files import natural_order
from vsr.media.images.signatures import kind_by_content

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

_FIRST_FRAMES = 4 << 20  # bytes
_NEXT_JPEG = re.compile(rb"\xff\xd9\xff\xd8\xff")
_WILDCARD = re.compile(r"[*?]|\[\w-\w\]")
_FIELD = re.compile(r"(.*)%(0\d{1,2})?d(?![^\W\d_])(.*)", re.DOTALL)  # not the "%d" of "50%darker"


class NoImages(InputError):
    """A folder or a pattern that stands for no image."""


def kind_of(path: Path) -> str | None:
    """The image format that a name's extension stands for, if vsr writes it."""
    return KINDS.get(path.suffix.lower())


def _is_readable(path: Path) -> bool:
    return path.suffix.lower() in READ_EXTENSIONS


def is_picture(path: Path) -> bool:
    """Whether a file is an image, whatever its name. A Motion JPEG stream only starts like one."""
    kind = kind_by_content(path)
    if kind != "JPEG" or _is_readable(path):
        return kind is not None
    if path.suffix.lower() in (".mjpg", ".mjpeg"):
        return False
    with path.open("rb") as file:
        start = file.read(_FIRST_FRAMES)
    return b"MPF\0" in start[: 1 << 17] or not _NEXT_JPEG.search(start)  # MPF announces a photo's further pictures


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
    """The extension only settles ties."""
    return natural_order(path.with_suffix("")), str(path)


def _is_frame(path: Path) -> bool:
    """One that is named as an image counts even if it is damaged, so that it is not passed over in silence."""
    return not path.is_dir() if _is_readable(path) else path.is_file() and is_picture(path)


def _images_in(folders: list[Path], wanted: Callable[[str], bool]) -> list[Path]:
    try:
        paths = [path for folder in folders for path in folder.iterdir() if not path.name.startswith(".")]
        return sorted((path for path in paths if wanted(path.name) and _is_frame(path)), key=_natural)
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


def frames_among(images: list[Path]) -> list[Path]:
    """Scans and renders often have previews beside them, in an everyday format. The larger group is the frames.

    Images under other names, such as a camera's thumbnails, are the frames only if there is no such group.
    """
    everyday = [path for path in images if kind_of(path)]
    others = [path for path in images if _is_readable(path) and not kind_of(path)]
    return max(everyday, others, key=len) or images


def find_images(path: Path) -> list[Path] | None:
    """The images that ``path`` stands for, in natural order. None for one file, or for a name that is no pattern."""
    if path.is_dir():
        if files := _images_in([path], lambda name: True):
            return files
        raise NoImages(f"the folder {path} holds no video, and no {READ_NAMES} images")
    if path.exists() or not (Numbering.parse(path.name) or _WILDCARD.search(str(path))):
        return None
    if files := _matching(path):
        return files
    if _is_readable(path) or path.name.endswith("*"):
        raise NoImages(f"no {READ_NAMES} image matches {path}")
    return None


def count_gaps(files: list[Path]) -> int:
    """How many numbers are missing from names that differ only in their last number."""
    found = [re.fullmatch(r"(.*?)(\d+)(\D*)", str(path.with_suffix(""))) for path in files]
    if not all(found) or len({(match[1], match[3]) for match in found if match}) != 1:
        return 0
    numbers = {int(match[2]) for match in found if match}
    return max(numbers) - min(numbers) + 1 - len(numbers)
