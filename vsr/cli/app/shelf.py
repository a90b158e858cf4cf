"""The inputs that the user has chosen, each with a place and a name for its output."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vsr.cli.app.browsing import usual_folder
from vsr.errors import InputError
from vsr.jobs.inputs import Input
from vsr.jobs.selection import expand
from vsr.media.files import is_writable
from vsr.media.images.names import WRITTEN_EXTENSIONS
from vsr.media.read.folders import is_on_medium

_NO_FILM = frozenset({*WRITTEN_EXTENSIONS, ".apng", ".gif", os.sep})
_NAMED = 5  # files that are passed over


def _folder_for(source: Input) -> Path:
    """Beside the input, unless that lies on a disc or a camera's card."""
    folder = source.files[0].parent if source.files else source.path.parent
    return usual_folder() if is_on_medium(folder) or not is_writable(folder) else folder


def _described(source: Input) -> dict[str, Any]:
    """A video has no extension here, since the page chooses one for all."""
    return {
        "path": str(source.path),
        "name": source.path.name if source.path.stem == source.stem else source.stem,
        "stem": source.stem,
        "folder": str(_folder_for(source)),
        "extension": source.extension if source.extension.lower() in _NO_FILM else None,
    }


class Chosen:
    def __init__(self) -> None:
        self._inputs: dict[str, dict[str, Any]] = {}

    @property
    def inputs(self) -> list[dict[str, Any]]:
        return list(self._inputs.values())

    def add(self, names: Sequence[str]) -> list[str]:
        """Take files, folders, discs and cards as a batch does, and say what was passed over."""
        selection = expand(names)
        if missing := [each.path for each in selection.inputs if not each.exists]:
            raise InputError(f"{missing[0]} does not exist")
        self._inputs |= {str(each.path): _described(each) for each in selection.inputs}
        lines = [f"passed over {path.name}: {why}" for path, why in selection.passed_over.items()]
        return lines[:_NAMED] + [f"and {len(lines) - _NAMED} more"] * (len(lines) > _NAMED)

    def remove(self, path: str) -> None:
        self._inputs.pop(path, None)
