"""The app's own files: JSON with a ``format``. docs/app.md describes them."""

import json
import secrets
import shutil
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from vsr.errors import VsrError
from vsr.media.files import whole_file, writing

T = TypeVar("T")

DAMAGE = (AttributeError, KeyError, RecursionError, TypeError, ValueError)
"""What making something of a damaged part raises."""


class Stored:
    """One file, as it was read. A later release's is refused. Of a damaged one, a copy is kept."""

    def __init__(self, path: Path, format: int) -> None:
        self._path, self._format = path, format
        self.problem = ""
        """What the user should know."""
        self.content: dict[str, Any] = {"format": format}
        try:
            content = json.loads(path.read_bytes())
            if content["format"] > format:
                raise VsrError(f"{path} was written by a later vsr", hint="use that one, or move the file away")
            self.content = content
        except FileNotFoundError:
            pass
        except DAMAGE:
            self._keep_a_copy()

    def _keep_a_copy(self) -> None:
        if not self.problem:
            with writing(self._path):
                copy = shutil.copy(self._path, self._path.with_suffix(f".damaged-{secrets.token_hex(3)}"))
            self.problem = f"some of {self._path.name} was damaged, and is left out; the file is kept as {copy}"

    def part(self, make: Callable[[], T]) -> T | None:
        try:
            return make()
        except DAMAGE:
            self._keep_a_copy()
            return None

    def each(self, key: str, make: Callable[[Any], T]) -> list[T]:
        """What is made of a list's items. A damaged one costs only itself."""
        items = self.part(lambda: list(self.content.get(key, ()))) or []
        return [made for item in items if (made := self.part(partial(make, item)))]

    def save(self, **content: object) -> None:
        with whole_file(self._path) as temporary:
            temporary.write_text(json.dumps({"format": self._format, **content}))


def known(kind: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of some stored values that are fields of a dataclass."""
    return {each.name: values[each.name] for each in fields(kind) if each.name in values}


def require(condition: bool) -> None:
    if not condition:
        raise ValueError("not what the app stores")


def are_texts(*values: object) -> bool:
    return all(isinstance(each, str) and "\0" not in each for each in values)
