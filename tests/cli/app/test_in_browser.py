"""The app as its user meets it, in headless Chromium."""

import json
import re
import shlex
import sys

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.apps import PATIENCE, until
from tests.clips import decoded, make_clip, pan

ODD = "a b&amp;'$(c)" if sys.platform == "win32" else """<img src=x onerror=alert(1)>"'&amp;$(c)"""
expect.set_options(timeout=1000 * PATIENCE)


def shown(page):
    """The picture, once it is up to date."""
    expect(page.locator("#part")).to_be_visible()
    expect(page.locator("#busy")).to_be_hidden()
    return picture(page)


def picture(page):
    return page.evaluate("document.getElementById('picture').toDataURL()")


def type_into(page, label, value):
    page.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Tab")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def small(app):
    """Twice the size and quick, in place of 1080 lines."""
    app.ask("set", changes={"purpose": "custom", "values": {"preset": "fast"}})
    return app


def double_click(page, target):
    """At one place, whatever comes to lie there, and slowly enough for the page to answer the first."""
    box = target.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        page.wait_for_timeout(300)


def test_a_shelf_and_its_jobs_survive_a_kill_and_give_the_command_s_frames(start, visit, vsr, tmp_path):
    (tmp_path / "tapes").mkdir()
    first = make_clip(tmp_path / "tapes" / f"{ODD}.mkv", pan(90))
    second = make_clip(tmp_path / "tapes" / "short.mkv", pan(4, seed=1))
    app = start()
    page = visit(app)
    page.locator("#begin").click()
    button(page, "tapes").click()
    page.get_by_label(first.name).check()
    page.get_by_label(second.name).check()
    button(page, "Open 2 ticked files").click()
    expect(page.locator("#cost")).to_contain_text("at 1620\u00d71080")
    assert not re.search(r"--\w|264|kernel|camera:", page.locator("body").inner_text())
    page.get_by_label("Custom").check()
    page.get_by_label("Kind of file").select_option(".mkv")
    expect(page.locator("#cost")).to_contain_text(".mkv at 96\u00d764")
    plain = shown(page)
    page.get_by_label("Sharpness", exact=True).fill("1.5")
    until(lambda: shown(page) != plain)
    page.locator("#experts summary").click()
    type_into(page, "segment-frames", "6")
    type_into(page, "codec", "ffv1")
    type_into(page, "Title", ODD)
    expect(page.locator("#command")).to_contain_text(
        re.compile("--sharpness 1.5 --title .* --codec ffv1 --segment-frames 6")
    )
    output = first.with_stem(f"{ODD}_large")
    if sys.platform != "win32":
        assert shlex.split(page.locator("#command").text_content())[2:4] == [str(first), str(output)]
    button(page, "Enlarge all 2").click()
    expect(page.locator("#tally")).to_contain_text("2 to do")

    until(lambda: list((tmp_path / "tapes").glob("*/*.segment")))
    app.process.kill()
    app.end()
    assert not output.exists()
    expect(page.locator("#offline")).to_be_visible()
    app = start()
    page = visit(app)
    expect(page.locator("#videos .status")).to_have_text(["0:04 \u00b7 Done", "0:01 \u00b7 Done"])
    expect(page.get_by_label("Title", exact=True)).to_have_value(ODD)
    assert any(note["code"] == "resuming" for note in app.jobs[0]["notes"])
    for source in first, second:
        vsr("upscale", source, "own.mkv", "--sharpness", 1.5, "--segment-frames", 6, "--codec", "ffv1", "-y")
        np.testing.assert_equal(decoded(source.with_stem(f"{source.stem}_large")), decoded(tmp_path / "own.mkv"))


def test_stills_of_the_moment_that_was_asked_for_by_keyboard_in_a_small_window(start, visit, vsr, tmp_path):
    make_clip(tmp_path / "a.mkv", pan(9, (40, 60)))
    app = small(start("a.mkv"))
    page = visit(app, 380, 600)
    shown(page)
    expect(page.locator("#detail")).to_contain_text("whole picture")
    for key in ["Shift+ArrowLeft"] * 4 + ["ArrowRight"] * 2:
        page.locator("#overview").press(key)
        shown(page)
    expect(page.locator("#detail")).to_contain_text("only the detail")
    type_into(page, "Save as", "Ann.mp4")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.route("**/view", lambda route: None)  # the next picture never comes
    page.get_by_label("Time", exact=True).press("ArrowRight")
    expect(page.locator("#frame")).to_contain_text("0:00.20 of")
    for name in "Ann_0-00.20.png", "Ann_0-00.20 (2).png":
        page.locator("#still").press("Enter")
        expect(page.locator("#lines")).to_contain_text(name)
    assert [job["state"] for job in app.finished()] == ["done", "done"]
    vsr("still", "a.mkv", "own.png", "--at", 0.2, "--crop", "48x40+6+0")
    assert np.array_equal(Image.open("Ann_0-00.20 (2).png"), Image.open("own.png"))


def test_a_wrong_value_shows_at_its_field_and_a_broken_file_is_not_counted(start, visit, tmp_path):
    (tmp_path / "bad.avi").write_text("no video")
    for name in "a.mkv", "b.mkv":
        make_clip(tmp_path / name, 3)
    page = visit(small(start("bad.avi", "a.mkv", "b.mkv")))
    expect(page.locator("#refusal")).to_contain_text("bad.avi")
    expect(page.locator("#add-all")).to_have_text("Enlarge all 2")
    button(page, "Take bad.avi off the shelf").click()
    before = shown(page)
    page.locator("#experts summary").click()
    for label, wrong, error in (
        ("crf", "high", "Type a number"),
        ("Filmed in", "xmas", "like 1994"),
        ("End", "x", "1:30"),
    ):
        field = page.get_by_label(label, exact=True)
        type_into(page, label, wrong)
        expect(field).to_have_accessible_description(re.compile(error))
        expect(page.locator("#add")).to_be_disabled()
        assert label == "End" or shown(page) == before
        type_into(page, label, "")
        expect(page.locator("#add")).to_be_enabled()
    unnamed = "[...document.querySelectorAll('input, select')].filter((each) => !each.labels.length && !each.ariaLabel)"
    assert page.evaluate(unnamed) == []


def test_what_was_found_has_its_switch_and_can_be_seen_to_move(start, visit, tmp_path):
    frames = [np.uint8(frame * (0.8 + 0.2 * (number % 2))) for number, frame in enumerate(pan(24, (64, 96)))]
    make_clip(tmp_path / "a.mkv", frames)
    app = small(start("a.mkv"))
    page = visit(app)
    expect(page.locator("#findings")).to_contain_text("The picture flickers.")
    button(page, "Play 2 s").click()
    expect(page.locator("#play")).to_have_text("Stop")
    seen = set()
    until(lambda: seen.add(picture(page)) or len(seen) > 3)
    page.get_by_label("Even it out").check()
    expect(page.locator("#play")).to_have_text("Play 2 s")
    assert app.shelf["videos"][0]["used"]["deflicker"] == "auto"
    page.reload()
    expect(page.get_by_label("Even it out")).to_be_checked()


def test_parts_are_marked_on_the_strip_and_stay_with_their_video(start, visit, tmp_path):
    for name in "a.mkv", "b.mkv":
        make_clip(tmp_path / name, 50)
    app = small(start("a.mkv", "b.mkv"))
    page = visit(app)
    shown(page)
    box, slider = page.locator("#strip").bounding_box(), page.get_by_label("Time", exact=True)
    page.mouse.move(box["x"] + 0.09 * box["width"], box["y"] + 9)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.29 * box["width"], box["y"] + 9)
    page.mouse.up()
    expect(page.get_by_label("End", exact=True)).to_have_value(re.compile(r"0:00\.5"))
    slider.fill("1.2")
    button(page, "Another part").click()
    expect(page.get_by_label("Part 2", exact=True)).to_be_checked()
    slider.fill("1.4")
    button(page, "End here").click()
    expect(page.get_by_label("End of part 2")).to_have_value("0:01.44")

    box = slider.bounding_box()  # a drag that is held while a picture arrives
    page.keyboard.press(".")
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    shown(page)
    held = slider.input_value()
    page.mouse.up()
    assert float(held) < 0.5 and shown(page) and float(slider.input_value()) == pytest.approx(float(held))

    page.locator("#videos .show").nth(1).click()
    expect(page.get_by_label("Start", exact=True)).to_have_value("")
    app.ask("choose", paths=[str(tmp_path / "a.mkv")])  # one that is open already
    expect(page.locator("#label")).to_have_text("a.mkv")
    double_click(page, page.locator("#add"))
    assert [job["name"] for job in app.finished()] == ["a_large_1.mp4", "a_large_2.mp4"]
    assert [len(decoded(tmp_path / job["name"])) for job in app.jobs] == [10, 6]
    expect(page.locator("#message")).to_be_hidden()
    button(page, "Enlarge again").click()
    expect(page.locator("#asked")).to_have_text("2 files exist already.")
    button(page, "Keep both").click()
    expect(page.locator("#add")).to_have_text("In the queue")
    button(page, "Queue").click()
    button(page, "Play: a_large_1.mp4").click()
    page.wait_for_function(
        "() => document.querySelector('video')?.ended || !document.getElementById('unplayable').hidden"
    )
    assert page.evaluate("document.querySelector('video').videoWidth") == 96 and len(app.jobs) == 4


def test_the_folder_dialog(start, visit, tmp_path):
    for folder in "one", "two":
        (tmp_path / folder).mkdir()
        for name in "a.mkv", "b.mkv":
            make_clip(tmp_path / folder / name, 2)
    app = small(start())
    page = visit(app)
    page.locator("#begin").click()
    double_click(page, button(page, "one"))
    expect(page.locator("#take-files")).to_be_disabled()
    page.get_by_label("a.mkv").check()
    button(page, "Up").click()
    button(page, "two").click()
    double_click(page, page.locator("#entries label").first)
    expect(page.locator("#videos .where")).to_have_text([re.compile("/one$"), re.compile("/two$")])
    page.locator("#open").click()
    page.locator("#entries").get_by_label("b.mkv").press("Enter")
    expect(page.locator("#videos li")).to_have_count(3)
    page.locator("#open").click()
    page.get_by_label("Path").fill(str(tmp_path / "one" / "b.mkv"))
    page.keyboard.press("Enter")
    expect(page.locator("#videos li")).to_have_count(4)

    button(page, "Change the folder").click()
    page.get_by_label("Path").fill(str(tmp_path / "none"))
    button(page, "Save in this folder").click()
    expect(page.locator("#unreadable")).to_contain_text("none")
    page.get_by_label("Path").fill(str(tmp_path))
    page.get_by_label("Name of a new folder").fill("ready")
    page.keyboard.press("Enter")
    expect(page.locator("#take-folder")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#folder")).to_have_text(str(tmp_path / "ready"))
    button(page, "Change the folder").click()
    page.get_by_label("Path").fill(str(tmp_path / "two"))
    button(page, "Save in this folder").click()
    expect(page.locator("#folder")).to_have_text(str(tmp_path / "two"))


def test_the_queue_is_reordered_and_tells_what_went_wrong(start, visit, tmp_path):
    source = make_clip(tmp_path / "a.mkv", pan(200))
    cut_off = {"code": "cut-off", "text": "a.mkv is cut off"}
    more = {
        "done": {"state": "done", "notes": [{"code": "camera", "text": "the picture is soft"}, cut_off]},
        "failed": {"state": "failed", "code": "output-exists"},
        "d": {"done": 199, "total": 200},
    }
    jobs = [
        {"words": ["upscale", str(source), str(tmp_path / f"{name}.mp4")], "state": "paused", **more.get(name, {})}
        for name in ("a", "b", "c", "d", "done", "failed")
    ]
    (tmp_path / ".app").mkdir()
    (tmp_path / ".app" / "queue.json").write_text(json.dumps({"format": 2, "jobs": jobs}))
    page = visit(start())
    expect(page.locator("#tally")).to_have_text("4 paused, 1 done, 1 failed")
    button(page, "Queue").click()
    expect(page.locator(".warnings li")).to_have_text(["a.mkv is cut off"])
    expect(button(page, "Keep both: failed.mp4")).to_be_visible()
    button(page, "Later: a.mp4").press("Enter")
    expect(page.locator("#jobs strong").first).to_have_text("b.mp4")
    page.keyboard.press("Enter")  # the focus has gone with the row
    expect(page.locator("#jobs strong").nth(2)).to_have_text("a.mp4")
    double_click(page, button(page, "Remove: b.mp4"))
    button(page, "Do next: d.mp4").click()
    page.reload()
    expect(page.locator("#jobs strong")).to_have_text(["d.mp4", "c.mp4", "a.mp4", "done.mp4", "failed.mp4"])
    button(page, "Resume: d.mp4").click()
    expect(page.locator("#jobs .status").first).to_contain_text("does the last stretch again")
