"""What the page may ask. Requests and answers are JSON. A change answers with little, and ``state`` with everything."""

from importlib.resources import files
from pathlib import Path

import click
from flask import Blueprint, Flask, Response, abort, send_file

from vsr.cli.app.browsing import listing, new_folder
from vsr.cli.app.enqueueing import enqueue, enqueue_still
from vsr.cli.app.form import described_fields
from vsr.cli.app.guard import guard
from vsr.cli.app.pictures import STRIP, asked_place, picture_routes
from vsr.cli.app.queue import Queue
from vsr.cli.app.requests import Answer, absolute, given, refusal
from vsr.cli.app.shelf import Shelf
from vsr.errors import OptionError, OutputError

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_RESULT_TYPES = {".mp4": "video/mp4", ".mov": "video/mp4", ".mkv": "video/webm", ".webm": "video/webm"}
_RESULT_TYPES |= {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".webp": "image/webp"}


def _page_routes(shelf: Shelf, queue: Queue) -> Blueprint:
    routes = Blueprint("page", __name__)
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
        return described_fields() | {"strip": STRIP}

    @routes.get("/state")
    def state() -> Answer:
        return {"shelf": shelf.described(), "queue": queue.described()}

    @routes.post("/browse")
    def browse() -> Answer:
        return listing(given("path", str, optional=True))

    @routes.post("/new-folder")
    def make_folder() -> Answer:
        return listing(str(new_folder(Path(absolute(given("path", str))), given("name", str))))

    return routes


def _shelf_routes(shelf: Shelf, queue: Queue) -> Blueprint:
    routes = Blueprint("shelf", __name__)

    @routes.post("/choose")
    def choose() -> Answer:
        return {"lines": shelf.add([absolute(each) for each in given("paths", list)])}

    @routes.post("/show")
    def show() -> Answer:
        shelf.show(given("video", str))
        return {}

    @routes.post("/forget")
    def forget() -> Answer:
        shelf.remove(given("videos", list))
        return {}

    @routes.post("/set")
    def change() -> Answer:
        shelf.change(given("video", str, optional=True), given("changes", dict))
        return {}

    @routes.post("/enlarge")
    def enlarge() -> Answer:
        answer, about = given("answer", str, optional=True), given("about", dict, optional=True)
        return enqueue(shelf.orders(given("videos", list)), queue, answer, about or {})

    @routes.post("/still")
    def still() -> Answer:
        time, region = asked_place()
        if time is None or region is None:
            raise OptionError("a still needs a time and a part of the picture")
        return {"name": enqueue_still(shelf.orders([given("video", str)])[0].still(time, region), queue).name}

    return routes


def _queue_routes(queue: Queue) -> Blueprint:
    routes = Blueprint("queue", __name__)

    def result_of(id: str) -> Path:
        """The page names a job, and never a file."""
        path = queue.result(id)
        if path is None:
            abort(404, "the queue has no such finished job")
        if not path.is_file():
            abort(404, f"{path} is not there any more")
        return path

    @routes.post("/<any(pause, remove):action>")
    def act(action: str) -> Answer:
        getattr(queue, action)(given("id", str))
        return {}

    @routes.post("/resume")
    def resume() -> Answer:
        folder = given("folder", str, optional=True)
        queue.resume(given("id", str), given("remedy", str, optional=True), Path(absolute(folder)) if folder else None)
        return {}

    @routes.post("/move")
    def move() -> Answer:
        queue.move(given("id", str), given("before", str, optional=True))
        return {}

    @routes.post("/clear")
    def clear() -> Answer:
        queue.clear()
        return {}

    @routes.get("/result/<id>")
    def result(id: str) -> Response:
        path = result_of(id)
        kind = _RESULT_TYPES.get(path.suffix.lower(), "application/octet-stream")
        return send_file(path, kind, download_name=f"result{path.suffix}", etag=False)

    @routes.post("/<any(reveal, launch):action>")
    def open_outside(action: str) -> Answer:
        path = result_of(given("id", str))
        if click.launch(str(path), locate=action == "reveal") and action == "launch":
            raise OutputError(f"this computer has no program that opens {path}")
        return {"path": str(path)}

    return routes


def make_site(port: int, token: str, shelf: Shelf, queue: Queue) -> Flask:
    site = Flask(__name__, static_folder=None)
    guard(site, port, token)
    site.register_error_handler(Exception, refusal)
    for routes in _page_routes(shelf, queue), _shelf_routes(shelf, queue), picture_routes(shelf), _queue_routes(queue):
        site.register_blueprint(routes, url_prefix=f"/{token}")
    return site
