import base64
import io
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from tests.clips import make_clip, pan
from tests.tapes import in_pairs, moments, tape, woven
from vsr import upscale_frames
from vsr.compute.planes import padded
from vsr.geometry import Layout, Region
from vsr.jobs.estimate import Outcome
from vsr.tools import preview
from vsr.tools.moments import busiest_region, choose_frames

METHODS = [preset + look for preset in ("fast", "balanced", "best") for look in ("", ", softer", ", sharper")]


@pytest.fixture(autouse=True)
def no_trials(monkeypatch):
    """The estimate has its own tests, and takes seconds whatever the clip."""
    monkeypatch.setattr(preview.Trial, "run", lambda *given: Outcome([], 1e-6))
    monkeypatch.setattr(preview, "job_seconds", lambda *given: 600.0)


def report(path="report.html"):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', Path(path).read_text(encoding="utf-8"))[1])


def pictures(moment, method):
    return np.array([Image.open(io.BytesIO(base64.b64decode(data))) for data in moment["pictures"][method]], float)


def test_a_moment_shows_what_the_whole_job_gives_there(vsr):
    frames = pan(26, (40, 64))
    make_clip("clip.mkv", frames, codec="ffv1", pix_fmt="bgr0")
    vsr("preview", "clip.mkv", "report.html", "--at", "0.48", "--crop", "20x16+21+13", "--denoise", "off")
    (moment,) = report()["moments"]
    assert moment["numbers"] == list(range(12, 20)) and moment["label"] == "0:00.5"
    assert list(moment["pictures"]) == ["Lanczos", *METHODS]
    whole = np.array(list(upscale_frames(frames, preset="fast", denoise="off")))[12:20, 26:58, 42:82]
    lanczos = np.array([Image.fromarray(frame).resize((128, 80), Image.Resampling.LANCZOS) for frame in frames])
    assert np.abs(pictures(moment, "fast") - whole).mean() < 0.7
    assert np.abs(pictures(moment, "Lanczos") - lanczos[12:20, 26:58, 42:82]).max() <= 2


@pytest.mark.posix
def test_the_offered_command_runs_with_the_same_options(vsr):
    name = "-a b'$(c).png"
    Image.fromarray(pan(1, (16, 20))[0]).save(name)
    vsr("preview", "--scale", 3, "--kernel", "box", "-y", "--", name, "report.html")
    fast = report()["choices"][0]
    words = shlex.split(fast["command"])
    assert words[:3] == ["vsr", "upscale", f"./{name}"]
    assert words[4:] == ["--scale", "3", "--kernel", "box", "--preset", "fast"] and fast["seconds"] == 600
    vsr(*words[1:])
    assert np.array_equal(Image.open(words[3]), pictures(report()["moments"][0], "fast")[0])


def test_a_look_is_what_its_command_makes(vsr):
    Image.fromarray(pan(1, (16, 20))[0]).save("a.png")
    vsr("preview", "a.png", "report.html", "--sharpness", 1.5)
    (moment,), looks = report()["moments"], report()["choices"][0]["looks"]
    assert looks["softer"].endswith("--sharpness 0.5 --preset fast") and "--sharpness 2 " in looks["sharper"]
    slopes = []
    for look, command in looks.items():
        vsr(*command.split()[1:], "-y")
        assert np.array_equal(Image.open("a_large.png"), pictures(moment, f"fast, {look}")[0])
        slopes.append(np.abs(np.diff(pictures(moment, f"fast, {look}"), 2, axis=2)).mean())
    assert slopes[0] < slopes[1]


def test_fields_reach_the_preview_and_its_command(vsr, tmp_path, monkeypatch):
    given = []

    def reconstruct(pictures, layout, settings, **more):
        for picture in pictures:
            given.append(picture)
            yield [padded(np.zeros(sampling.shape(layout.target))) for sampling in layout.samplings]

    monkeypatch.setattr("vsr.tools.excerpt.reconstruct", reconstruct)
    tape(tmp_path / "a.y4m", woven(moments(12), in_pairs(range(12))), mark="t")
    vsr("preview", "a.y4m", "report.html", "--field-rate", "--crop", "16x16+21+21")
    assert {(picture.parity - picture.number) % 2 for picture in given} == {0}
    assert report()["choices"][0]["command"].endswith("a_large.y4m --field-rate --preset fast")


@pytest.mark.parametrize(("count", "starts"), [(1, [0]), (7, [0]), (20, [6]), (40, [6, 26]), (6000, [996, 2996, 4996])])
def test_moments_are_spread_over_the_clip(count, starts):
    assert choose_frames(SimpleNamespace(steady=True), count, []) == [
        range(start, min(start + 8, count)) for start in starts
    ]


def test_the_default_crop_prefers_texture_to_a_hard_edge():
    luma = np.full((400, 600), 200.0)
    luma[:60] = 0
    luma[230:374, 350:574] += np.random.default_rng(0).normal(0, 5, (144, 224))
    region = busiest_region(luma, Layout((400, 600), (800, 1200)))
    assert region.size == (144, 224) and region.corner == pytest.approx((230, 350), abs=25)
    assert Region.parse(str(region)) == region


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("clip.mp4 old.html", 1, "already exists"),
        ("clip.mp4 clip.mp4 -y", 2, "must end in .html"),
        ("clip.mp4 missing/new.html", 1, "cannot write"),
        ("clip.mp4 new.html --at 9", 2, "past the end"),
        ("clip.mp4 new.html --at soon", 2, "--at must be"),
        ("clip.mp4 new.html --crop 40x20+10+0", 2, "outside the picture, which is 48x32"),
        ("clip.mp4 new.html --crop 40x20", 2, "WxH+LEFT+TOP"),
        ("clip.mp4 new.html --scale 2 --size x64", 2, "not both"),
    ],
)
def test_refusals_take_one_line_and_write_nothing(vsr, arguments, code, cause):
    make_clip("clip.mp4", 2)
    Path("old.html").write_text("mine")
    error = vsr("preview", *arguments.split(), code=code).err
    assert cause in error and error.count("\n") == 1
    assert sorted(path.name for path in Path().iterdir()) == ["clip.mp4", "old.html"]
    assert Path("old.html").read_text() == "mine"


def test_excerpts_of_a_fair_size_give_the_estimate_without_a_trial(vsr, monkeypatch):
    trials = []
    monkeypatch.setattr(preview.Trial, "run", lambda *given: trials.append(given) or Outcome([], 1e-6))
    make_clip("clip.mkv", pan(2, (128, 128)))
    vsr("preview", "clip.mkv", "whole.html")
    assert not trials
    vsr("preview", "clip.mkv", "part.html", "--crop", "16x16+0+0")
    assert len(trials) == 3


def test_looks_without_a_learned_filter_are_what_their_commands_make(vsr):
    Image.fromarray(pan(1, (16, 20))[0]).save("a.png")
    vsr("preview", "a.png", "report.html", "--prior", "classic")
    vsr(*report()["choices"][1]["looks"]["sharper"].split()[1:])
    assert np.array_equal(Image.open("a_large.png"), pictures(report()["moments"][0], "balanced, sharper")[0])
