"""The declared options as the page's fields, and the page's values as a command's arguments."""

from collections.abc import Mapping
from typing import Any

import click

from vsr.cli import options
from vsr.cli.upscale import upscale
from vsr.errors import OptionError
from vsr.options import DECLARED, Options, flags_of
from vsr.reconstruct.presets.tuned import TUNED

_NOT_FOR_STILLS = ("scale", "size", "preset")
_IN_VIEW = (*_NOT_FOR_STILLS, "sharpness")
# The page asks before it replaces anything. A job is one process, which Remove starts afresh.
_LEFT_OUT = ("overwrite", "restart", "workers", "scheduler")

Values = Mapping[str, Any]
"""By option: True for a flag, and else text."""


def further_fields() -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "flag": flags_of(name)[-1],
            "help": " ".join(declared.help.split()),
            "switch": declared.kind is bool,
            "choices": declared.kind if isinstance(declared.kind, tuple) else None,
            "default": declared.default,
            "example": declared.metavar,
        }
        for name, declared in DECLARED.items()
        if name not in (*_IN_VIEW, *_LEFT_OUT)
    ]


def presets() -> dict[str, Any]:
    """The tuned ones, from the quickest."""
    return {"names": [preset.name for preset in TUNED], "default": DECLARED["preset"].default}


def argv_of(values: Values) -> list[str]:
    argv: list[str] = []
    for name, value in values.items():
        if name not in DECLARED or name in _LEFT_OUT:
            raise OptionError(f"the app has no option {name!r}")
        kind = DECLARED[name].kind
        if not (value is True if kind is bool else isinstance(value, str)):
            raise OptionError(f"{flags_of(name)[-1]} cannot be {value!r}")
        for each in value.split() if kind is dict else [value]:
            argv += options.argv({name: each})
    return argv


def still_values(values: Values) -> Values:
    """A still keeps its own scale and preset, which make the most of one moment."""
    return {
        name: value for name, value in values.items() if "still" in DECLARED[name].also and name not in _NOT_FOR_STILLS
    }


def options_of(values: Values) -> Options:
    """As the command upscale reads them, with its errors."""
    try:
        with upscale.make_context("upscale", ["INPUT", "OUTPUT", *argv_of(values)]) as context:
            return options.parsed({name: value for name, value in context.params.items() if name in DECLARED})
    except click.UsageError as error:
        raise OptionError(error.format_message().rstrip(".")) from error
