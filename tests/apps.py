"""vsr app in a process of its own, with its queue in a folder of the test."""

import json
import os
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.clips import ROOT

PATIENCE = 240  # seconds, in which a job may also compile


def until(condition):
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return result


class App:
    def __init__(self, folder, *arguments):
        variables = {"_VSR_APP_FOLDER": str(folder / ".app"), "HOME": str(folder), "USERPROFILE": str(folder)}
        (folder / ".bin").mkdir(exist_ok=True)
        if sys.platform != "win32":  # it finds no program of the desktop but those that a test puts there
            variables["PATH"] = str(folder / ".bin")
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, "-m", "vsr", "app", "--no-browser", *map(str, arguments)],
            env=os.environ | variables | {"PYTHONPATH": str(ROOT)},
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.address = self.process.stdout.readline().strip()
        self.port, self.base = urlsplit(self.address).port, urlsplit(self.address).path

    def end(self):
        """What it has said."""
        self.process.terminate()
        return self.process.communicate()[1]

    def request(self, path, body=None, **headers):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as connection:
            headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): v for name, v in headers.items()}
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def ask(self, route, **body):
        return json.loads(self.request(self.base + route, json.dumps(body) if body else None)[1])

    @property
    def shelf(self):
        """Once every header is read."""

        def read():
            shelf = self.ask("state")["shelf"]
            return all("used" in video or video["unreadable"] for video in shelf["videos"]) and shelf

        return until(read)

    def choose(self, source, **changes):
        """Put a file on the shelf, and give its id."""
        self.ask("choose", paths=[str(self.folder / source)])
        id = self.shelf["current"]
        assert self.ask("set", video=id, changes=changes) == {}
        return id

    def queue(self, source, name, parts=(("", ""),), answer=None, **values):
        """A job at twice the size to MKV, with options that are for all videos."""
        cleared = dict.fromkeys(self.shelf["choices"]["values"])
        self.ask("set", changes={"purpose": "custom", "format": ".mkv", "values": cleared | values})
        videos = [self.choose(source, name=name, parts=parts)]
        reply = self.ask("enlarge", videos=videos)
        return self.ask("enlarge", videos=videos, answer=answer, about=reply["exists"]) if answer else reply

    @property
    def jobs(self):
        return self.ask("state")["queue"]["jobs"]

    def finished(self):
        def ended():
            jobs = self.jobs
            return all(job["state"] not in ("waiting", "running") for job in jobs) and jobs

        return until(ended)
