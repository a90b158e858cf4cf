"""What the app refuses, asked of one that the test has started."""

import json
import os
import sys

import psutil
import pytest

from tests.clips import make_clip
from vsr.cli.app.guard import MOST_BYTES
from vsr.cli.app.routes import make_site

READ = ["", "page/app.js", "fields", "state", "small/0/0", "result/0"]
CHANGE = [
    "browse",
    "new-folder",
    "choose",
    "show",
    "forget",
    "set",
    "enlarge",
    "still",
    "view",
    "play",
    "plan",
    "command",
]
CHANGE += ["pause", "resume", "remove", "move", "clear", "reveal", "launch"]


def statuses(app, base, **headers):
    return {app.request(base + route, "{}" if route in CHANGE else None, **headers)[0] for route in READ + CHANGE}


def test_these_are_all_the_routes():
    routes = make_site(1, "token", None, None).url_map.bind("")
    asked = {
        routes.match(f"/token/{route}", "POST" if route in CHANGE else "GET", return_rule=True)[0].rule
        for route in READ + CHANGE
    }
    assert asked == {rule.rule for rule in routes.map.iter_rules()}


def test_it_listens_on_this_computer_alone(app):
    connections = psutil.Process(app.process.pid).net_connections()
    if sys.platform == "win32":  # that process is only a launcher
        connections = [each for each in psutil.net_connections("tcp") if each.laddr.port == app.port]
    listening = [each.laddr for each in connections if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", app.port)] and app.address.startswith(f"http://127.0.0.1:{app.port}/")


def test_its_own_page_is_answered(app):
    assert statuses(app, app.base, Origin=f"http://127.0.0.1:{app.port}") == {200, 400, 404}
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
    "changes",
    [
        {"path": "/other.mkv"},
        {"folder": "/"},
        {"name": 7},
        {"parts": []},
        {"parts": [["1"]]},
        {"values": []},
        {"values": {"overwrite": True}},
        {"values": {"scheduler": "x"}},
        {"values": {"title": True}},
        {"values": {"title": "a\0"}},
    ],
)
def test_only_what_a_field_can_give_is_stored(app, changes):
    make_clip(app.folder / "a.mkv", 2)
    id, before = app.choose("a.mkv"), app.shelf
    assert app.ask("set", video=id, changes=changes)["code"] == "option" and app.shelf == before


@pytest.mark.parametrize(
    "changes", [{"folder": "."}, {"purpose": "x"}, {"format": "/../a"}, {"values": {"workers": "2"}}]
)
def test_nor_anything_else_for_all_videos(app, changes):
    assert app.ask("set", changes=changes)["code"] == "option"


@pytest.mark.parametrize(("name", "cause"), [("../b", "slash"), ("a", "has this name"), ("link", "is the input")])
def test_a_job_that_would_write_where_it_must_not_is_not_queued(app, name, cause):
    if not (app.folder / "link.mkv").exists():
        os.link(make_clip(app.folder / "a.mkv", 2), app.folder / "link.mkv")
    assert cause in app.queue("a.mkv", name)["error"] and app.jobs == []


@pytest.mark.parametrize("name", ["-y", "a.mkv"])
def test_a_path_must_be_whole(app, name):
    assert "not a whole path" in app.ask("choose", paths=[name])["error"]
    assert "not a whole path" in app.ask("new-folder", path=name, name="a")["error"]


@pytest.mark.parametrize("name", ["../a", "a/b", "..", " "])
def test_a_new_folder_is_made_only_where_the_dialog_is(app, name):
    assert "type a name" in app.ask("new-folder", path=str(app.folder), name=name)["error"]


def test_only_a_finished_job_s_own_output_is_served(start, tmp_path):
    app = start()
    make_clip(tmp_path / "a.mkv", 2)
    (tmp_path / "c.mkv").write_text("mine")
    app.queue("a.mkv", "b", preset="fast")
    app.queue("a.mkv", "c", answer="replace", preset="fast")
    app.ask("pause", id=app.jobs[1]["id"])
    done, paused = (f"{app.base}result/{job['id']}" for job in app.finished())
    status, data, headers = app.request(done, Range="bytes=10-29")
    assert (status, data, headers["X-Content-Type-Options"]) == (
        206,
        (tmp_path / "b.mkv").read_bytes()[10:30],
        "nosniff",
    )
    for path in (paused, f"{app.base}result/b.mkv", f"{app.base}result/..%2Fa.mkv"):
        assert app.request(path)[0] == 404
    assert "no such finished job" in app.ask("launch", id=app.jobs[1]["id"])["error"]
    app.request(f"{app.base}clear", "{}")
    assert app.request(done)[0] == 404


@pytest.mark.posix
def test_only_its_user_can_read_the_address(app):
    assert (app.folder / ".app" / "address").stat().st_mode & 0o077 == 0


@pytest.mark.posix
def test_a_pipe_is_not_opened(app):
    os.mkfifo(app.folder / "pipe")
    assert "is a pipe" in app.ask("choose", paths=[str(app.folder / "pipe")])["error"]
