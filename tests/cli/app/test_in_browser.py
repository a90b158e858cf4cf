"""The app as its user meets it, in headless Chromium."""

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


@pytest.fixture
def visit(browser):
    """Opens an app's page, and checks afterwards that it raised no error and asked nobody else."""
    faults, pages = [], []

    def visit(app, width=1280, height=800):
        page = browser.new_page(viewport={"width": width, "height": height})
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(("data:", app.address)) or faults.append(request))
        page.goto(app.address)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not faults


def shown(page):
    """The picture, once it is up to date."""
    expect(page.locator("#part")).to_be_visible()
    expect(page.locator("#busy")).to_be_hidden()
    return page.evaluate("document.getElementById('picture').toDataURL()")


def set_option(page, name, value):
    page.get_by_label(name, exact=True).fill(value)
    page.keyboard.press("Tab")


def test_two_queued_jobs_survive_a_kill_and_give_the_command_s_frames(start, visit, vsr, tmp_path):
    (tmp_path / "tapes").mkdir()
    first = make_clip(tmp_path / "tapes" / f"{ODD}.mkv", pan(90))
    second = make_clip(tmp_path / "tapes" / "short.mkv", pan(4, seed=1))
    app = start()
    page = visit(app)
    page.locator("#begin").click()
    page.get_by_role("button", name="tapes", exact=True).click()
    page.get_by_label(first.name).check()
    page.get_by_label(second.name).check()
    page.get_by_role("button", name="Open the ticked files").click()
    plain = shown(page)
    page.get_by_label("Sharpness").fill("1.5")
    assert shown(page) != plain
    page.get_by_text("More options").click()
    set_option(page, "segment-frames", "6")
    set_option(page, "codec", "ffv1")
    page.get_by_label("Format").select_option(".mkv")
    expect(page.locator("#cost")).to_contain_text("Takes about")
    expect(page.locator("#command")).to_contain_text("--sharpness 1.5 --codec ffv1 --segment-frames 6")
    output = first.with_stem(f"{ODD}_large")
    if sys.platform != "win32":
        assert shlex.split(page.locator("#command").text_content())[2:4] == [str(first), str(output)]
    page.get_by_role("button", name="Enlarge all 2").click()
    expect(page.locator("#jobs strong")).to_have_text([output.name, "short_large.mkv"])

    until(lambda: list((tmp_path / "tapes").glob("*/*.segment")))
    app.process.kill()
    app.end()
    assert not output.exists()
    expect(page.locator("#offline")).to_be_visible()
    app = start()
    page = visit(app)
    expect(page.locator("#jobs [data-state=done], #jobs [data-state=failed]")).to_have_count(2)
    assert [job["error"] for job in app.jobs] == ["", ""] and any("resuming" in line for line in app.jobs[0]["notes"])
    for source in first, second:
        vsr("upscale", source, "own.mkv", "--sharpness", 1.5, "--segment-frames", 6, "--codec", "ffv1", "-y")
        np.testing.assert_equal(decoded(source.with_stem(f"{source.stem}_large")), decoded(tmp_path / "own.mkv"))


def test_a_still_of_a_marked_part_by_keyboard_in_a_small_window(start, visit, vsr, tmp_path):
    make_clip(tmp_path / "a.mkv", pan(9, (40, 60)))
    (tmp_path / "a_0-00.20.png").write_text("mine")
    app = start("a.mkv")
    page = visit(app, 360, 600)
    middle = shown(page)
    page.keyboard.press(".")
    assert shown(page) != middle
    expect(page.locator("#frame")).to_contain_text("0:00.20 of")
    for key in ["Shift+ArrowLeft"] * 4 + ["ArrowRight"] * 2:
        page.locator("#overview").press(key)
        shown(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.locator("#still").press("Enter")
    expect(page.locator("#asked")).to_contain_text("a_0-00.20.png already exists")
    page.keyboard.press("Enter")
    assert app.jobs == []
    page.locator("#still").press("Enter")
    page.get_by_role("button", name="Replace").press("Enter")
    assert app.finished()[0]["state"] == "done"
    vsr("still", "a.mkv", "own.png", "--at", 0.2, "--crop", "48x40+6+0")
    assert np.array_equal(Image.open("a_0-00.20.png"), Image.open("own.png"))


def test_a_bad_file_or_option_shows_its_error_until_it_is_mended(start, visit, tmp_path):
    (tmp_path / "bad.avi").write_text("no video")
    make_clip(tmp_path / "good.mkv", 3)
    page = visit(start("bad.avi", "good.mkv"))
    expect(page.locator("#refusal")).to_contain_text("bad.avi")
    page.get_by_role("button", name="Close").click()
    shown(page)
    page.get_by_text("More options").click()
    set_option(page, "denoise", "much")
    expect(page.locator("#refusal")).to_contain_text("auto or off")
    expect(page.locator("#add")).to_be_disabled()
    set_option(page, "denoise", "")
    expect(page.locator("#refusal")).to_be_hidden()
    expect(page.locator("#cost")).to_contain_text("Takes about")
