"""How long vsr app makes its user wait."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from benchmark.codecs import repeated
from benchmark.harness import ROOT, SPREAD, Run, python, ratios, seconds, section, spread
from benchmark.results import Table
from benchmark.speed import FOOTAGE
from benchmark.tapes import broadcast


def _ask(address: str, route: str, **body: object) -> Any:
    parts, headers = urlsplit(address), {"Content-Type": "application/json"}
    with closing(HTTPConnection(parts.netloc)) as connection:
        connection.request("POST" if body else "GET", parts.path + route, json.dumps(body) if body else None, headers)
        if "error" in (answer := json.load(connection.getresponse())):
            raise RuntimeError(answer["error"])
        return answer


def _view(address: str, sharpness: str) -> None:
    _ask(address, "set", changes={"values": {"sharpness": sharpness}})
    _ask(address, "view", video=_ask(address, "state")["shelf"]["current"])


def _waits(source: Path, folder: Path) -> tuple[float, float]:
    """From the app's start to its first pictures, and from a change of sharpness to the next."""
    command = [sys.executable, "-m", "vsr", "app", str(source), "--no-browser"]
    environment, began = os.environ | {"PYTHONPATH": str(ROOT), "_VSR_APP_FOLDER": str(folder)}, time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as app:
        try:
            view = partial(_view, app.stdout.readline().decode().strip())
            view("0")
            return time.perf_counter() - began, seconds(partial(view, "1"))
        finally:
            app.terminate()


@section("app", timed=True)
def app(run: Run) -> Iterator[Table]:
    """The app's first before-and-after and a change of sharpness, against a job of five frames."""
    table = Table(
        "The app's waits",
        "On 576i MPEG-2, with a warm cache: from the start of `vsr app` until it has sent the first pictures, and from "
        "a change of sharpness until it has sent the next, against `vsr upscale --for tv` on five frames "
        f"of it. {SPREAD} {FOOTAGE}",
        ["File", "Wait", "Seconds", "Five frames, s", "Times their time:3", "Lowest:3", "Highest:3"],
        keys=2,
    )
    frames, folder = run.size(50, 5), run.scratch / "app"
    clip = broadcast(run, 2 * frames, interlaced=True)
    flags = "--for", "tv", "--duration", 0.2, "--quiet", "--overwrite"
    _waits(clip, folder)
    for length, turns in (("One minute", run.size(30, 2)), ("One hour", 1800))[: run.size(2, 1)]:
        source = repeated(clip, frames, turns, run.scratch / f"tape-{turns}.ts")
        job = partial(python, "-m", "vsr", "upscale", source, run.scratch / "five.mp4", *flags)
        five, *waits = zip(*((seconds(job), *_waits(source, folder)) for _ in range(run.size(3, 1))), strict=True)
        for name, own in zip(("first pictures", "sharpness"), waits, strict=True):
            table.add(length, name, spread(own).median, spread(five).median, *ratios(own, five))
        yield table
