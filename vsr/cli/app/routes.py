"""What the page may ask. Requests and answers are JSON, and plans, notices and errors are those of ``--json``."""

import base64
import os
from dataclasses import asdict, replace
from fractions import Fraction
from importlib.resources import files
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from vsr.cli.app.browsing import listing, unquoted
from vsr.cli.app.form import argv_of, further_fields, options_of, presets, still_values
from vsr.cli.app.guard import guard
from vsr.cli.app.queue import Queue
from vsr.cli.app.shelf import Chosen
from vsr.cli.events import event_of, explain
from vsr.cli.shells import command_line
from vsr.errors import OptionError, VsrError
from vsr.geometry import Region
from vsr.jobs.summary import dry_run
from vsr.media.files import check_name, check_output, is_taken
from vsr.media.read.revisiting import revisit
from vsr.options import Options
from vsr.parsing import parse_time
from vsr.tools.viewing import View, Viewing

Answer = dict[str, Any]

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def _given(name: str, kind: type, optional: bool = False) -> Any:
    body = request.get_json()
    value = body.get(name) if isinstance(body, dict) else None
    if not (isinstance(value, kind) or (optional and value is None)) or (isinstance(value, str) and "\0" in value):
        abort(400, f"the request needs {name}, as {kind.__name__}")
    return value


def _absolute(name: Any) -> str:
    """So that no name can pass for a flag or a pipe, or mean another file after a restart."""
    if not isinstance(name, str) or "\0" in name or not Path(name := unquoted(name)).is_absolute():
        raise OptionError(f"{name!r} is not a whole path")
    if Path(name).is_fifo():
        raise OptionError(f"{name} is a pipe", hint="choose a file")
    return name


def _output() -> str:
    name = _given("name", str)
    if Path(name).name != name.removesuffix(os.sep) or name.startswith("."):
        raise OptionError(f"{name!r} cannot be a file's name", hint="leave out any slash, and a dot at its start")
    output = os.path.join(unquoted(_given("folder", str)), name)  # noqa: PTH118 (a Path would lose a folder's slash)
    check_name(output)
    return _absolute(output)


def _command() -> tuple[list[str], Options]:
    """The job that the request describes, and its checked options. With a ``time``, it is a still."""
    paths, values = [_absolute(_given("input", str)), _output()], _given("values", dict)
    options = options_of(values)
    if (time := _time()) is None:
        return ["upscale", *paths, *argv_of(values)], options
    crop = str(Region.parse(_given("region", str)))
    return ["still", *paths, "--at", f"{float(time):.4f}", "--crop", crop, *argv_of(still_values(values))], options


def _time() -> Fraction | None:
    text = _given("time", str, optional=True)
    return None if text is None else parse_time(text, "the time")


def _shown(view: View) -> Answer:
    pictures = {name: base64.b64encode(getattr(view, name)).decode() for name in ("before", "after", "overview")}
    plain = {name: getattr(view, name) for name in ("corner", "aspect", "time", "last_time", "rate")}
    plain["notices"] = list(map(event_of, view.notices))
    region = {"corner": view.region.corner, "size": view.region.size}
    return pictures | plain | {"region": region, "source": view.layout.source, "target": view.layout.target}


def _refusal(error: Exception) -> tuple[Answer, int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    explained = explain(error)
    return {"error": str(explained), **event_of(explained)}, 400 if isinstance(error, VsrError) else 500


def make_site(port: int, token: str, chosen: Chosen, queue: Queue) -> Flask:
    site, routes, viewing = Flask(__name__, static_folder=None), Blueprint("app", __name__), Viewing()
    folders = files("vsr.quality") / "page", files("vsr.cli.app") / "page"
    assets = {each.name: each for folder in folders for each in folder.iterdir()}

    @routes.get("/")
    @routes.get("/page/<name>")
    def asset(name: str = "app.html") -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name].read_bytes(), mimetype=_TYPES.get(Path(name).suffix))

    @routes.get("/fields")
    def fields() -> Answer:
        return {"fields": further_fields(), "presets": presets()}

    @routes.get("/state")
    def state() -> Answer:
        return queue.described() | {"inputs": chosen.inputs}

    @routes.post("/browse")
    def browse() -> Answer:
        return listing(_given("path", str, optional=True))

    @routes.post("/choose")
    def choose() -> Answer:
        lines = chosen.add([_absolute(each) for each in _given("paths", list)])
        return state() | {"lines": lines}

    @routes.post("/forget")
    def forget() -> Answer:
        chosen.remove(_given("input", str))
        return state()

    @routes.post("/view")
    def view() -> Answer:
        region, options = _given("region", str, optional=True), options_of(_given("values", dict))
        name = _absolute(_given("input", str))
        return _shown(viewing.view(name, options, _time(), Region.parse(region) if region else None))

    @routes.post("/command")
    def command() -> Answer:
        return {"command": command_line(_command()[0])}

    @routes.post("/plan")
    def plan() -> Answer:
        (_, name, output, *_), options = _command()
        summary, notices = dry_run(viewing.job(name, output, replace(options, overwrite=True)), quick=True)
        return {"plan": asdict(summary), "notices": list(map(event_of, notices))}

    @routes.post("/add")
    def add() -> Answer:
        """An output that exists is only named, until the request says to replace it."""
        argv, options = _command()
        output, source = Path(argv[2]), revisit(argv[1], options.reading)
        queue.check_free(output)
        if not output.is_dir():
            check_output([output], source.files, overwrite=True)
        exists = is_taken(output)
        if exists and not _given("replace", bool, optional=True):
            return {"exists": str(output)}
        queue.add(argv + ["--overwrite"] * exists)
        return state()

    @routes.post("/<any(pause, resume, remove):action>")
    def act(action: str) -> Answer:
        getattr(queue, action)(_given("id", str))
        return state()

    guard(site, port, token)
    site.register_error_handler(Exception, _refusal)
    site.register_blueprint(routes, url_prefix=f"/{token}")
    return site
