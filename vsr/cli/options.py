"""The declared options as flags, and back."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from vsr.cli.console import Console, JsonConsole
from vsr.cli.events import EventLog
from vsr.errors import OptionError
from vsr.options import DECLARED, LEFT_TO_PURPOSE, Options, flags_of, parse_options

F = TypeVar("F", bound=Callable[..., Any])

_TRACEBACK, _EVENTS = "vsr.traceback", "vsr.events"


def reporting(function: F) -> F:
    """Give a command the flags that say how much it prints."""
    function = click.option(
        "--traceback",
        is_flag=True,
        expose_value=False,
        callback=lambda context, _, value: context.meta.update({_TRACEBACK: value}),
        help="Show where in vsr an error arose, for a bug report.",
    )(function)
    return click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors.")(function)


def wants_traceback(context: click.Context | None) -> bool:
    return bool(context and context.meta.get(_TRACEBACK))


def with_events(function: F) -> F:
    """Give a command ``--json``."""
    return click.option(
        "--json",
        "events",
        is_flag=True,
        expose_value=False,
        callback=lambda context, _, value: context.meta.update({_EVENTS: EventLog() if value else None}),
        help="For programs: print the plan, notices, progress and errors on standard output, one JSON object a line.",
    )(function)


def event_log(context: click.Context | None) -> EventLog | None:
    """None without ``--json``."""
    return context.meta.get(_EVENTS) if context else None


def console(quiet: bool, threads: int | None, destination: str = "") -> Console:
    """For the running command."""
    context = click.get_current_context()
    log = event_log(context)
    if log and _is_standard_output(destination):
        context.meta[_EVENTS] = None  # what reads the video cannot read this error
        raise OptionError("the video and --json cannot share standard output", hint="name a file, or leave out --json")
    return JsonConsole(log, quiet, threads) if log else Console(quiet, threads)


def _is_standard_output(name: str) -> bool:
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdout.fileno())
        if name and status.st_ino and os.path.samestat(status, Path(name).stat()):  # such as /dev/stdout
            return True
    return name == "-"


def _pairs(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if wrong := [value for value in values if "=" not in value.lstrip("=")]:
        raise click.BadParameter(f"{wrong[0]!r} is not KEY=VALUE")
    return dict(value.split("=", 1) for value in values)


def _negated(flag: str) -> str:
    return f"--no-{flag.removeprefix('--')}"


def _flag(name: str, default: Any) -> Callable[[F], F]:
    declared, flags = DECLARED[name], flags_of(name)
    how: dict[str, Any]
    if declared.kind is bool and name in LEFT_TO_PURPOSE:
        flags, how = (f"{flags[-1]}/{_negated(flags[-1])}",), {"default": False}
    elif declared.kind is bool:
        how = {"is_flag": True}
    elif declared.kind is dict:
        how = {"multiple": True, "callback": _pairs}
    else:
        kind = click.Choice(declared.kind) if isinstance(declared.kind, tuple) else declared.kind
        how = {"type": kind, "default": default, "show_default": default is not None}
    return click.option(*flags, name, metavar=declared.metavar, help=declared.help, **how)


def declared_for(command: str, **defaults: Any) -> Callable[[F], F]:
    """Give a command the options that are declared for it, some perhaps with defaults of its own."""

    def decorate(function: F) -> F:
        for name, declared in reversed(DECLARED.items()):
            if command in ("upscale", "batch", *declared.also):
                function = _flag(name, defaults.get(name, declared.default))(function)
        return function

    return decorate


def typed(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the running command's values that the user gave."""
    source_of = click.get_current_context().get_parameter_source
    return {name: value for name, value in given.items() if source_of(name) is not ParameterSource.DEFAULT}


def parsed(given: dict[str, Any]) -> Options:
    chosen = typed(given).keys()
    if {"scale", "size"} <= chosen:
        raise click.UsageError("give --scale or --size, not both")
    left_out = set(LEFT_TO_PURPOSE) - chosen if given.get("purpose") else ()
    return parse_options(**{name: value for name, value in given.items() if name not in left_out})


def argv(given: dict[str, Any]) -> Iterator[str]:
    """The arguments on a command line that give these values."""
    for name, value in given.items():
        flag = flags_of(name)[-1]
        if isinstance(value, dict):
            for pair in value.items():
                yield from (flag, "=".join(pair))
        elif value is True:
            yield flag
        elif value is False and name in LEFT_TO_PURPOSE:
            yield _negated(flag)
        elif isinstance(value, float):
            yield from (flag, str(value).removesuffix(".0"))
        elif value is not None and value is not False:
            yield from (flag, str(value))
