"""The app's two files, as this release and earlier ones wrote them."""

import json

import pytest

from tests.clips import decoded, make_clip
from vsr.cli.app.entries import Entry
from vsr.cli.app.queue import Queue
from vsr.cli.app.shelf import Shelf
from vsr.errors import VsrError

JOB_1 = {"words": ["upscale", "/a.avi", "/b.mp4", "--scale", "3"], "id": "0a", "state": "paused", "done": 5, "total": 9}
JOB_1 |= {"error": "", "notes": ["the picture is sharp", "1 damaged video packet was skipped"]}
SHELF_1 = """{"format": 1, "current": "1b",
"choices": {"purpose": "custom", "size": "x720", "format": ".mkv", "folder": "", "values": {"preset": "fast"}},
"videos": [{"path": "ROOT/a.avi", "label": "a.avi", "folder": "ROOT", "name": "party", "extension": "", "id": "1b",
"values": {"stabilise": true, "title": "Zoë"}, "parts": [["0:01", "0:02"]], "time": "1.5", "region": "16x16+0+0"}]}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_queue_of_format_1_opens_whole(tmp_path, encoding):
    path = tmp_path / "queue.json"
    path.write_text(json.dumps({"format": 1, "jobs": [JOB_1]}, indent=1), encoding, newline="\r\n")
    notes = [{"code": code, "text": text} for code, text in zip(("", "warning"), JOB_1["notes"], strict=True)]
    for _ in range(2):  # the second opens what the first has saved
        described = Queue(path).described()
        assert (JOB_1 | {"notes": notes}).items() <= described["jobs"][0].items() and not described["problem"]
        assert json.loads(path.read_text())["format"] == 2


def test_its_jobs_go_on_and_keep_their_answers(start, tmp_path):
    source, jobs = make_clip(tmp_path / "a.mkv", 2), []
    for name, state, more in (("b", "running", ["--overwrite"]), ("c", "failed", [])):
        (tmp_path / f"{name}.mkv").write_text("old")
        words = ["upscale", str(source), str(tmp_path / f"{name}.mkv"), "--preset", "fast", *more]
        jobs.append(JOB_1 | {"words": words, "id": name, "state": state, "error": "c.mkv already exists" * (not more)})
    (tmp_path / ".app").mkdir()
    (tmp_path / ".app" / "queue.json").write_text(json.dumps({"format": 1, "jobs": jobs}))
    assert [(job["state"], job["code"]) for job in start().finished()] == [("done", ""), ("failed", "output-exists")]
    assert len(decoded(tmp_path / "b.mkv")) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_shelf_of_format_1_opens_whole(tmp_path, encoding):
    text = SHELF_1.replace("ROOT", tmp_path.as_posix())
    (tmp_path / "shelf.json").write_text(text, encoding, newline="\r\n")
    Shelf(tmp_path / "shelf.json").show("1b")
    assert json.loads((tmp_path / "shelf.json").read_text()) == json.loads(text)


def test_an_unknown_key_costs_nothing_and_a_damaged_entry_only_itself(tmp_path):
    jobs = [JOB_1 | {"colour": "red"}, JOB_1 | {"id": "0b"}]
    (tmp_path / "queue.json").write_text(json.dumps({"format": 1, "jobs": jobs, "more": 1}))
    described = Queue(tmp_path / "queue.json").described()
    assert (len(described["jobs"]), described["problem"]) == (2, "")
    damaged = [JOB_1 | {"state": "x"}, 7, JOB_1 | {"words": ["app", "a", "b"]}, JOB_1 | {"notes": [1]}]
    (tmp_path / "queue.json").write_text(text := json.dumps({"format": 1, "jobs": [*damaged, *jobs]}))
    described, (kept,) = Queue(tmp_path / "queue.json").described(), tmp_path.glob("*.damaged-*")
    assert len(described["jobs"]) == 2 and str(kept) in described["problem"] and kept.read_text() == text


@pytest.mark.parametrize("kind", [Queue, Shelf])
@pytest.mark.parametrize(
    "text", ["", "[]", '{"format": 1, "jo', '{"format": "1"}', '{"format": 1, "jobs": 7, "videos": 7}']
)
def test_a_copy_of_a_damaged_file_is_kept(tmp_path, kind, text):
    (tmp_path / "file.json").write_text(text)
    problem, (kept,) = kind(tmp_path / "file.json").described()["problem"], tmp_path.glob("*.damaged-*")
    assert str(kept) in problem and kept.read_text() == text


@pytest.mark.parametrize("kind", [Queue, Shelf])
def test_a_later_release_s_file_is_left_alone(tmp_path, kind):
    (tmp_path / "file.json").write_text('{"format": 99}')
    with pytest.raises(VsrError, match="later vsr"):
        kind(tmp_path / "file.json")
    assert (tmp_path / "file.json").read_text() == '{"format": 99}'


def test_many_jobs_are_saved_together(tmp_path, monkeypatch):
    queue, syncs = Queue(tmp_path / "queue.json"), []
    monkeypatch.setattr("os.fsync", syncs.append)
    queue.add([Entry(["upscale", "in", str(tmp_path / f"{number}.mp4")], state="paused") for number in range(500)])
    assert len(syncs) <= 2 and len(Queue(tmp_path / "queue.json").described()["jobs"]) == 500
