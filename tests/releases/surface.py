"""All that a program can reach from vsr's public names: python surface.py FILE, with the release installed."""

import inspect
import json
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import vsr
from vsr.cli import cli

PRESETS = ["fast", "balanced", "best", "block-dct", "wavelet", "wavelet-one-stage", "sr-bm3d", "extrema"]


def parameters(function):
    """As a call spells them: those that can go by position in their order, then ``*``, and ``=`` after an optional."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            words.append(each.name + "=" * (each.default is not each.empty))
    return " ".join(words)


def _reached(value):
    """Each dataclass in a value."""
    if is_dataclass(value):
        yield value
        value = tuple(getattr(value, each.name) for each in fields(value))
    if isinstance(value, Mapping | tuple):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _reached(part)


def examples():
    """One object of each class in the built-in presets."""
    return {type(each).__name__: each for name in PRESETS for each in _reached(vsr.Preset.named(name))}


def _members(value):
    """Methods with their parameters, and None for other attributes."""
    found = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    return {name: parameters(member) if inspect.isroutine(member) else None for name, member in found.items()}


def _command(command):
    arguments = [each.name for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    flags = {
        flag: "switch" if each.is_flag else list(getattr(each.type, "choices", ())) or "value"
        for each in options
        for flag in (*each.opts, *each.secondary_opts)
    }
    return {
        "arguments": len(arguments),
        "required": [each.opts[0] for each in options if each.required],
        "flags": flags,
    }


def surface():
    public = {name: getattr(vsr, name) for name in vsr.__all__}
    errors = {name: each for name, each in public.items() if inspect.isclass(each) and issubclass(each, Exception)}
    return {
        "functions": {name: parameters(each) for name, each in public.items() if inspect.isfunction(each)},
        "errors": {name: [base.__name__ for base in each.__mro__] for name, each in errors.items()},
        "commands": {name: _command(each) for name, each in cli.commands.items()},
        "classes": {
            name: {"fields": parameters(type(each)), "members": _members(each)} for name, each in examples().items()
        },
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(surface(), indent=1) + "\n")
