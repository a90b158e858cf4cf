"""The routes that read a video: small pictures, before and after, and the plan. They take from moments to minutes."""

import base64
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from fractions import Fraction

from flask import Blueprint, Response, abort

from vsr.cli.app.form import options_of
from vsr.cli.app.orders import Order
from vsr.cli.app.requests import Answer, given, refusal
from vsr.cli.app.shelf import Shelf
from vsr.cli.app.turns import Turns
from vsr.cli.events import event_of
from vsr.cli.shells import command_line
from vsr.geometry import Region
from vsr.jobs.summary import dry_run
from vsr.parsing import parse_time
from vsr.tools.excerpt import overview
from vsr.tools.viewing import View, Viewing

STRIP = 10
"""Small pictures of a video."""


def _text(picture: bytes) -> str:
    return base64.b64encode(picture).decode()


def _shown(view: View) -> Answer:
    pictures = {name: _text(getattr(view, name)) for name in ("before", "after", "overview")}
    plain = {name: getattr(view, name) for name in ("corner", "aspect", "time", "last_time", "rate")}
    plain["notices"] = list(map(event_of, view.notices))
    return pictures | plain | {"region": str(view.region), "source": view.layout.source, "target": view.layout.target}


def asked_place() -> tuple[Fraction | None, Region | None]:
    time, region = given("time", str, optional=True), given("region", str, optional=True)
    return parse_time(time, "the time") if time else None, Region.parse(region) if region else None


def picture_routes(shelf: Shelf) -> Blueprint:
    routes, viewing, turns = Blueprint("pictures", __name__), Viewing(), Turns()

    def asked() -> Order:
        return shelf.orders([given("video", str)])[0]

    @routes.get("/small/<id>/<int:number>")
    def small(id: str, number: int) -> Response:
        if number >= STRIP:
            abort(404)
        planes, form = shelf.orders([id])[0].outline.picture_at((number + 0.5) / STRIP)
        return Response(overview(planes, form), mimetype="image/webp")

    @routes.post("/view")
    def view() -> Answer:
        order, place = asked(), asked_place()
        check = turns.take("picture", path := order.video.path)
        with turns.about(path):
            return _shown(viewing.view(path, options_of(order.values), *place, check))

    @routes.post("/play")
    def play() -> Response:
        """A line of JSON for each frame, or for an error."""
        order, place = asked(), asked_place()
        check = turns.take("picture", path := order.video.path)

        def answers() -> Iterator[Answer]:
            try:
                with turns.about(path):
                    frames = viewing.moving(path, options_of(order.values), *place, check)
                for frame in frames:
                    yield vars(frame) | {"before": _text(frame.before), "after": _text(frame.after)}
            except Exception as error:
                yield refusal(error)[0]

        return Response((f"{json.dumps(each, default=str)}\n" for each in answers()), mimetype="application/x-ndjson")

    @routes.post("/plan")
    def plan() -> Answer:
        """That of the first part. ``times`` as much is the work of all."""
        order = asked()
        entries, check = order.entries(), turns.take("plan", path := order.video.path)
        options = replace(options_of({**order.values, **order.spans[0]}), overwrite=True)
        with turns.about(path):
            job, found = viewing.job(path, str(order.outputs[0]), options, check)
            summary, notices = dry_run(job, quick=True)
        return {
            "plan": asdict(summary),
            "times": sum(each.pixels for each in entries) / entries[0].pixels,
            "notices": list(map(event_of, [*found, *notices])),
        }

    @routes.post("/command")
    def command() -> Answer:
        return {"commands": [command_line(entry.argv) for entry in asked().entries()]}

    return routes
