"""Reading what the page has sent, and wording a refusal."""

from pathlib import Path
from typing import Any

from flask import abort, request
from werkzeug.exceptions import HTTPException

from vsr.cli.app.browsing import unquoted
from vsr.cli.events import event_of, explain
from vsr.errors import OptionError, VsrError

Answer = dict[str, Any]


def given(name: str, kind: type, optional: bool = False) -> Any:
    body = request.get_json()
    value = body.get(name) if isinstance(body, dict) else None
    if not (isinstance(value, kind) or (optional and value is None)) or (isinstance(value, str) and "\0" in value):
        abort(400, f"the request needs {name}, as {kind.__name__}")
    return value


def absolute(name: Any) -> str:
    """So that no name can pass for a flag or a pipe, or mean another file after a restart."""
    if not isinstance(name, str) or "\0" in name or not Path(name := unquoted(name)).is_absolute():
        raise OptionError(f"{name!r} is not a whole path")
    if Path(name).is_fifo():
        raise OptionError(f"{name} is a pipe", hint="choose a file")
    return name


def refusal(error: Exception) -> tuple[Answer, int]:
    """The hint stays apart, since it may name a flag."""
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    explained = explain(error)
    return {"error": explained.text, **event_of(explained)}, 400 if isinstance(error, VsrError | OSError) else 500
