"""The app's life: one for each user, on this computer's own address."""

import errno
import json
import logging
import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from types import FrameType
from urllib.parse import urlsplit

import av
import click
import platformdirs
from waitress.server import create_server

from vsr.cli.app.guard import HOST, MOST_BYTES
from vsr.cli.app.queue import Queue
from vsr.cli.app.routes import make_site
from vsr.cli.app.shelf import Shelf
from vsr.cli.console import Console, say
from vsr.errors import VsrError
from vsr.jobs.state import try_lock
from vsr.media.files import writing

_THREADS = 16  # a picture and an estimate take seconds, and the queue must answer meanwhile
_PATIENCE = 30  # seconds for a running app to answer


def _own_folder() -> Path:
    return Path(os.environ.get("_VSR_APP_FOLDER") or platformdirs.user_state_dir("vsr", appauthor=False))


def serve(inputs: Sequence[str], port: int, browse: bool) -> None:
    """Until the process is told to end."""
    folder, names = _own_folder(), [str(Path(name).absolute()) for name in inputs]
    with writing(folder):
        folder.mkdir(0o700, parents=True, exist_ok=True)
        lock = (folder / "lock").open("ab")
    with lock:
        if not try_lock(lock):
            address = _hand_over(folder / "address", names)
            say("the app is running already")
            _show(address, browse)
            return
        (folder / "address").unlink(missing_ok=True)  # another program may have that port by now
        shelf, token = Shelf(folder / "shelf.json"), secrets.token_urlsafe(24)
        for line in shelf.add(names):
            say(line)
        with _listening(port) as listener, closing(Queue(folder / "queue.json")) as queue, Console(quiet=True):
            port = listener.getsockname()[1]
            address = f"http://{HOST}:{port}/{token}/"
            _quieten_libraries()
            server = create_server(
                make_site(port, token, shelf, queue),
                sockets=[listener],
                threads=_THREADS,
                max_request_body_size=MOST_BYTES,
                ident="vsr",
            )
            _keep_secret(folder / "address", address)
            _show(address, browse)
            say("leave this window open while vsr works; Ctrl-C ends it, and the queue is kept")
            with _closed_at_a_signal(queue):
                server.run()


def _quieten_libraries() -> None:
    """While one request captures FFmpeg's log, all threads log. PyAV prints an error if that ends in mid-line."""
    logging.getLogger("waitress").setLevel(logging.ERROR)
    logging.getLogger("libav").addHandler(logging.NullHandler())
    av.logging.set_level(av.logging.PANIC)


@contextmanager
def _closed_at_a_signal(queue: Queue) -> Iterator[None]:
    """The server waits for its requests before it returns. No job must fail or start meanwhile."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def close(number: int, frame: FrameType | None) -> None:
        queue.close()
        if callable(handler := handlers[signal.Signals(number)]):
            handler(number, frame)

    for number in (each for each, handler in handlers.items() if callable(handler)):
        signal.signal(number, close)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        why = "it is in use" if error.errno == errno.EADDRINUSE else str(error.strerror).partition(" (while")[0]
        raise VsrError(f"cannot listen on port {port} ({why})", hint="choose another, or leave out --port") from error


def _keep_secret(path: Path, text: str) -> None:
    with writing(path):
        path.touch(0o600)
        path.write_text(text)


def _show(address: str, browse: bool) -> None:
    click.echo(address)
    if browse:  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=(address,)).start()


def _hand_over(path: Path, names: Sequence[str]) -> str:
    """Give the inputs to the app that is running, and return its address."""
    with suppress(OSError, ValueError, HTTPException):
        address = urlsplit(path.read_text())
        with closing(HTTPConnection(HOST, address.port, timeout=_PATIENCE)) as connection:
            body, headers = json.dumps({"paths": names}), {"Content-Type": "application/json"}
            connection.request("POST", f"{address.path}choose", body, headers)
            answer = json.load(connection.getresponse())
        if "error" in answer:
            raise VsrError(answer["error"])
        return address.geturl()
    raise VsrError("another vsr app is running, and does not answer", hint="wait a moment, or end it")
