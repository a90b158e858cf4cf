"""What the app refuses, asked of one that the test has started."""

import json
import os
import sys

import psutil
import pytest

from tests.clips import make_clip
from vsr.cli.app.guard import MOST_BYTES

READ = ["", "page/app.js", "fields", "state"]
CHANGE = ["browse", "choose", "forget", "view", "command", "plan", "add", "pause", "resume", "remove"]


def statuses(app, base, **headers):
    return {app.request(base + route, "{}" if route in CHANGE else None, **headers)[0] for route in READ + CHANGE}


def test_it_listens_on_this_computer_alone(app):
    connections = psutil.Process(app.process.pid).net_connections()
    if sys.platform == "win32":  # that process is only a launcher
        connections = [each for each in psutil.net_connections("tcp") if each.laddr.port == app.port]
    listening = [each.laddr for each in connections if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", app.port)] and app.address.startswith(f"http://127.0.0.1:{app.port}/")


def test_its_own_page_is_answered(app):
    assert statuses(app, app.base, Origin=f"http://127.0.0.1:{app.port}") == {200, 400}
    assert "default-src 'none'" in app.request(app.base)[2]["Content-Security-Policy"]


def test_every_request_needs_the_token(app):
    token = app.base.strip("/")
    assert len(token) >= 32
    for base in ("/", f"/{token[:-1]}/", f"/{token}x/", f"/x/{token}/", "/%C3%A9/"):
        assert statuses(app, base) == {403}
        assert token.encode() not in app.request(base)[1]


@pytest.mark.parametrize("host", ["other.example", "other.example:{}", "127.0.0.1:1", "127.0.0.1.other.example:{}"])
def test_a_foreign_host_is_refused(app, host):
    assert statuses(app, app.base, Host=host.format(app.port)) == {403}


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1", "https://127.0.0.1:{}"])
def test_a_foreign_origin_is_refused(app, origin):
    assert statuses(app, app.base, Origin=origin.format(app.port)) == {403}


def test_a_request_has_a_limit_of_size(app):
    assert app.request(app.base + "browse", "{}".ljust(MOST_BYTES - 1))[0] == 200
    assert app.request(app.base + "browse", "", Content_Length=str(MOST_BYTES + 1))[0] == 413


@pytest.mark.parametrize("name", ["..%2Fguard.py", "../guard.py", "guard.py"])
def test_only_the_page_s_own_files_are_served(app, name):
    assert app.request(f"{app.base}page/{name}")[0] == 404


@pytest.mark.parametrize("body", ["", "[", "[]", '{"paths": "a"}', '{"paths": [1]}', '{"paths": ["a\\u0000"]}'])
def test_a_malformed_request_gets_an_error(app, body):
    status, answer, _ = app.request(app.base + "choose", body)
    assert status == 400 and json.loads(answer)["error"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"input": "-y"}, "not a whole path"),
        ({"folder": "."}, "not a whole path"),
        ({"name": "../b.mkv"}, "cannot be a file's name"),
        ({"name": "a.mkv", "replace": True}, "is the input"),
        ({"values": {"overwrite": True}}, "no option"),
        ({"values": {"scheduler": "x"}}, "no option"),
        ({"values": {"codec": True}}, "--codec cannot be"),
        ({"values": {"crf": "fine"}}, "--crf"),
        ({"values": {"sharpness": "9"}}, "from -2 to 2"),
    ],
)
def test_a_wrong_job_is_not_queued(app, change, cause):
    make_clip(app.folder / "a.mkv", 2)
    assert cause in app.ask("add", **app.job("a.mkv", "b.mkv") | change)["error"]
    assert app.jobs == []


@pytest.mark.posix
def test_only_its_user_can_read_the_address(app):
    assert (app.folder / ".app" / "address").stat().st_mode & 0o077 == 0


@pytest.mark.posix
def test_a_pipe_is_not_opened(app):
    os.mkfifo(app.folder / "pipe")
    assert "is a pipe" in app.ask("view", **app.job("pipe", "b.mkv"))["error"]
