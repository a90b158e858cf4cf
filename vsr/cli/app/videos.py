"""What the shelf stores: the user's choices for all videos, and for each one. They stay as typed, even if wrong."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vsr.cli.app.form import OF_ALL, OF_ONE_VIDEO, Values, fits
from vsr.cli.app.stored import are_texts, require

FORMAT = 1

PURPOSES = ("tv", "archive", "custom")
FORMATS = (".mp4", ".mkv", ".mov", ".webm")
_MOST_PARTS = 99


def _are_values(values: Any, names: tuple[str, ...]) -> bool:
    return all(name in names and fits(name, value) for name, value in values.items())


@dataclass(frozen=True)
class Choices:
    purpose: str = "tv"
    size: str = ""
    """For a custom purpose: a scale such as ``3``, or a size such as ``x1080``."""
    format: str = ".mp4"
    """Likewise."""
    folder: str = ""
    """Empty leaves each output in its video's own."""
    values: Values = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(self.purpose in PURPOSES and self.format in FORMATS and are_texts(self.size, self.folder))
        require(_are_values(self.values, OF_ALL) and (not self.folder or Path(self.folder).is_absolute()))


@dataclass(frozen=True)
class Video:
    """Or a photograph, or the frames of a film."""

    path: str
    label: str
    folder: str
    """Where its output goes by default."""
    name: str
    """Its output's."""
    extension: str = ""
    """That of a picture's output."""
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    values: Values = field(default_factory=dict)
    parts: list[list[str]] = field(default_factory=lambda: [["", ""]])
    """The start and the end of each one that becomes a file. Empty is the video's own."""
    time: str = ""
    region: str = ""
    """Where the user has last looked."""

    def __post_init__(self) -> None:
        require(
            are_texts(self.path, self.label, self.folder, self.name, self.extension, self.id, self.time, self.region)
        )
        require(Path(self.path).is_absolute() and Path(self.folder).is_absolute())
        require(isinstance(self.parts, list) and 1 <= len(self.parts) <= _MOST_PARTS)
        require(all(isinstance(part, list) and len(part) == 2 and are_texts(*part) for part in self.parts))
        require(_are_values(self.values, OF_ONE_VIDEO))
