"""A user's own preset in a job's record, where it stands as its ``repr``."""

import ast
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from vsr.reconstruct.presets import PRESETS
from vsr.reconstruct.presets.check import checked_preset
from vsr.reconstruct.presets.schedule import Preset

_NUMPY_NUMBER = re.compile(r"np\.(float|u?int)\d+")


def preset_text(preset: str | Preset) -> str:
    """A built-in preset's name, which stays when it is tuned again, or else all of the preset."""
    if not isinstance(preset, Preset):
        return str(preset)
    return preset.name if checked_preset(preset) == PRESETS.get(preset.name) else repr(preset)


def has_name(text: str, preset: Preset) -> bool:
    """Whether the text is that of a user's preset with this one's name."""
    return text.partition("(")[2].startswith(f"name={preset.name!r},")


def rebuild(text: str, like: str | Preset) -> Preset | None:
    """The preset whose ``repr`` this is, or None if it cannot be told.

    The text is parsed, never run. It can name only the classes that ``like`` and the built-in presets are made of.
    """
    classes = {each.__name__: each for each in _classes_in([*PRESETS.values(), like])}
    try:
        preset = _build(ast.parse(text, mode="eval").body, classes)
    except (KeyError, RecursionError, SyntaxError, TypeError, ValueError):
        return None
    return preset if isinstance(preset, Preset) else None


def _classes_in(value: Any) -> Iterator[type]:
    if is_dataclass(value) and not isinstance(value, type):
        yield type(value)
        value = [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _classes_in(item)


def _build(node: Any, classes: dict[str, type]) -> Any:
    match node:
        case ast.Call(args=[]):
            values = {str(keyword.arg): _build(keyword.value, classes) for keyword in node.keywords}
            return classes[ast.unparse(node.func).rpartition(".")[2]](**values)
        case ast.Call(args=[number]) if _NUMPY_NUMBER.fullmatch(ast.unparse(node.func)):
            return ast.literal_eval(number)
        case ast.Call(func=ast.Name(id="range")):
            return range(*map(ast.literal_eval, node.args))
        case ast.Name(id="inf"):
            return math.inf
        case ast.Tuple():
            return tuple(_build(item, classes) for item in node.elts)
        case ast.List():
            return [_build(item, classes) for item in node.elts]
        case ast.Dict():
            pairs = zip(node.keys, node.values, strict=True)
            return {_build(key, classes): _build(value, classes) for key, value in pairs}
    return ast.literal_eval(node)
