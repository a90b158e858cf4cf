"""A whole shelf: subfolders, photographs, names, dry runs and the time left."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from tests.clips import FAST, decoded, make_clip, pan
from vsr import upscale_file
from vsr.jobs import time_left
from vsr.jobs.selection import Search, expand
from vsr.options import parse_options


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def save(folder, names, frames):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, frame in zip(names, frames, strict=True):
        Image.fromarray(frame).save(Path(folder) / name)


def unlike(count):
    return [np.uint8(pan(1, seed=seed)[0] // 2 + 120 * (seed % 2)) for seed in range(count)]


@pytest.fixture
def shelf(tmp_path):
    (tmp_path / "shelf" / "1994" / "june").mkdir(parents=True)
    make_clip(tmp_path / "shelf" / "a.avi", 2)
    make_clip(tmp_path / "shelf" / "1994" / "june" / "a.avi", 3)
    save(tmp_path / "shelf" / "reel", [f"f{number:03d}.png" for number in range(4)], pan(4))
    save(tmp_path / "shelf" / "photos", ["IMG_0001.JPG", "IMG_0002.JPG"], pan(2))
    return tmp_path / "shelf"


def test_subfolders_are_mirrored_and_results_passed_over(vsr, shelf):
    batch = "batch", "shelf", "--recursive", "--for", "tv", "--scale", 2, *FAST, "--output-dir"
    wanted = ["1994/june/a.mp4", "a.mp4", "photos/IMG_0001.JPG", "photos/IMG_0002.JPG", "reel.mp4"]
    vsr(*batch, "shelf/ready")
    assert files_in("shelf/ready") == wanted
    assert [len(decoded(f"shelf/ready/{name}")) for name in wanted if name.endswith("mp4")] == [3, 2, 4]
    said = vsr(*batch, "shelf/ready").err
    assert said.count("skipped") == 5 and f"passed over {Path('shelf/ready')}: vsr has made it" in said
    shutil.rmtree("shelf/ready/photos")
    shutil.copy("shelf/a.avi", "shelf/a_large.avi")  # as the app of 0.3.0 named its results
    assert vsr(*batch, "other").err.count("vsr has made it") == 4 and files_in("other") == wanted


@pytest.mark.parametrize("extension", ["mp4", "mov", "mkv", "webm", "avi"])
def test_a_result_is_known_unless_it_is_all_that_was_asked_for(vsr, tmp_path, extension):
    (tmp_path / "box").mkdir()
    vsr("upscale", make_clip("a.mkv", 2), f"box/b.{extension}", *FAST)
    assert len(expand(["box"]).inputs) == 1 and not expand(["box"], Search(recursive=True)).inputs
    vsr("degrade", f"box/b.{extension}", f"box/c.{extension}")
    assert [each.stem for each in expand(["box"]).inputs] == ["c"]


@pytest.mark.posix
def test_a_link_that_leads_back_is_not_followed(shelf):
    (shelf / "1994" / "all").symlink_to(shelf)
    found = expand([str(shelf)], Search(recursive=True))
    assert len(found.inputs) == 5 and list(found.passed_over) == [shelf / "1994" / "all"]


@pytest.mark.parametrize(
    ("names", "frames", "inputs"),
    [
        (["1.jpg", "2.jpg", "3.jpg"], pan(3), ["box"]),
        ([f"DSC_{number:04d}.png" for number in range(30)], pan(30), ["box"]),
        (["slide1.tif", "slide2.tif", "slide3.tif"], unlike(3), ["slide1", "slide2", "slide3"]),
        (["ann.png", "bob.png"], pan(2), ["ann", "bob"]),
        (["1.png", "2.png"], [pan(1)[0], pan(1, (40, 40))[0]], ["1", "2"]),
        (["cover.jpg", "reel_01.png", "reel_02.png"], pan(3), ["cover", "reel"]),
    ],
)
def test_frames_are_told_from_photographs(vsr, names, frames, inputs):
    save("box", names, frames)
    assert [each.stem for each in expand(["box"]).inputs] == inputs
    vsr("batch", "box", "--output-dir", "out", *FAST)
    assert sorted(Path(name).name for name in files_in("out/box")) == sorted(names)


def test_photographs_are_a_film_only_if_their_own_folder_is_asked_to_be(vsr):
    save("box", ["ann.png", "bob.png"], unlike(2))
    vsr("batch", "box", "--output-dir", "film", "--extension", "mp4", *FAST)
    vsr("batch", "box", "--output-dir", "all", "--extension", "mp4", "--recursive", *FAST)
    assert (files_in("film"), files_in("all")) == (["box.mp4"], ["ann.png", "bob.png"])


def test_two_inputs_never_share_a_name_whichever_came_first(vsr, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
    make_clip("b/zoo.mkv", 2)
    batch = "batch", "a/*", "b/*", "--output-dir", "out", "--extension", "mp4", *FAST
    vsr(*batch, code=1)
    make_clip("a/zoo.avi", 3), make_clip("a/Zoo.mkv", 4), make_clip("b/zoo.avi", 5)
    vsr(*batch)
    lengths = {name: len(decoded(f"out/{name}")) for name in files_in("out")}
    assert lengths == {"zoo.mp4": 2, "a_Zoo.mp4": 4, "zoo_avi.mp4": 3, "zoo_2.mp4": 5}
    assert vsr(*batch).err.count("skipped") == 4


def test_a_dry_run_lists_the_files_and_the_totals_and_writes_nothing(vsr, shelf, monkeypatch):
    batch = "batch", "shelf", "--recursive", "--output-dir", "new/out", "--dry-run", *FAST
    before, lines = files_in("."), vsr(*batch).out.splitlines()
    assert lines[0].startswith(f"{Path('shelf/a.avi')} -> {Path('new/out/a.avi')}: 96x64, about ")
    assert len(lines) == 6 and lines[-1].startswith("in all: 5 to do") and lines[-1].endswith("free")
    assert files_in(".") == before and not Path("new").exists()
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(total=10**9, free=1000))
    events = list(map(json.loads, vsr(*batch, "--json").out.splitlines()))
    plans, (totals,) = [each for each in events if each["event"] == "plan"], [e for e in events if "files" in e]
    assert totals["bytes"] == sum(plan["estimated_bytes"] for plan in plans) and totals["free"] == 1000
    assert [each.get("code", each["event"]) for each in events[-7:]] == ["totals", "disk-space", *["done"] * 5]


def test_the_time_left_is_for_the_whole_batch(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(time_left, "time", SimpleNamespace(monotonic=lambda: clock.now))
    left = time_left.TimeLeft([100, 0, 500, 300])
    steps = [(0, 0, 120), (60, 0, 110), (61, 0, 100), (71, 0, 0), (71, 2, 400), (81, 2, 300)]  # it compiles for 60 s
    told = [setattr(clock, "now", now) or left.advance(number, pixels) for now, number, pixels in steps]
    assert told == [None, None, 90, 80, 70, 60]


def test_a_running_batch_tells_it(vsr, shelf):
    assert time_left.pixels_of(shelf / "a.avi", parse_options()) == pytest.approx(2 * 96 * 64)
    assert time_left.pixels_of(shelf / "reel", parse_options(scale=3)) == 4 * 144 * 96
    batch = "batch", "shelf", "--recursive", "--output-dir", "out", "-y", *FAST
    assert "for the whole batch" in vsr(*batch).err
    told = [
        each["batch_seconds"]
        for each in map(json.loads, vsr(*batch, "--json").out.splitlines())
        if "batch_seconds" in each
    ]
    assert told[-1] == 0 and len(told) > 5


def test_a_long_first_look_shows_its_progress(vsr, monkeypatch):
    make_clip("a.mkv", 12, sound=("aac", np.zeros(24000, np.float32), 0))
    upscale = "upscale", "a.mkv", "b.mp4", "--crop", "auto", "--preset", "fast", "-y"
    assert "listing the frames" not in vsr(*upscale).err
    monkeypatch.setattr("vsr.cli.console._PATIENCE", 0)
    monkeypatch.setattr("vsr.cli.console._LOOK_INTERVAL", 0)
    assert "listing the frames" in vsr(*upscale).err and not vsr(*upscale, "-q").err
    looks = [
        each for each in map(json.loads, vsr(*upscale, "--json").out.splitlines()) if each.get("code") == "looking"
    ]
    assert {each["step"] for each in looks} == {"frames", "fields", "borders", "sound", "picture"}
    assert [each["share"] for each in looks if each["step"] == "fields"] == [round(at / 12, 3) for at in range(12)]


def test_photographs_that_were_begun_as_a_sequence_go_on_as_one(vsr):
    def stop(done, total):
        if done > 2:
            raise KeyboardInterrupt

    save("box", [f"{name}.png" for name in "abcd"], unlike(4))
    with pytest.raises(KeyboardInterrupt):
        upscale_file("box", "out/box/", preset="fast", denoise="off", segment_frames=1, progress=stop)
    assert "resuming" in vsr("batch", "box", "--output-dir", "out", *FAST).err
    assert files_in("out") == [f"box/{name}.png" for name in "abcd"]
