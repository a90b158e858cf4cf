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

    def job(self, source, name, **values):
        return {"input": str(self.folder / source), "folder": str(self.folder), "name": name, "values": values}

    @property
    def jobs(self):
        return self.ask("state")["jobs"]

    def finished(self):
        def ended():
            jobs = self.jobs
            return all(job["state"] not in ("waiting", "running") for job in jobs) and jobs

        return until(ended)
