"""The preview page in headless Chromium. Each method and frame has its own colour, which tells what is shown."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from vsr.quality.report import Choice, Moment, Page, render

METHODS = ["Lanczos", "fast", "balanced", "best"]
METHODS += [f"{preset}, {look}" for preset in METHODS[1:] for look in ("softer", "sharper")]
HOSTILE = """</title></script><!--<script>document.title=1</script><img src=x onerror=alert(1)>"'&amp; $data \\"""
DESKTOP = {"viewport": {"width": 1200, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 700}, "device_scale_factor": 2, "has_touch": True, "is_mobile": True}


def picture(method, number):
    """Red names the method, green the frame, and blue is a chequer of single pixels on a ramp."""
    y, x = np.mgrid[:100, :160]
    pixels = np.dstack(np.broadcast_arrays(25 * METHODS.index(method), number, x + 90 * ((x + y) % 2)))
    buffer = io.BytesIO()
    Image.fromarray(pixels.astype(np.uint8)).save(buffer, "WEBP", lossless=True)
    return buffer.getvalue()


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens the page, and checks afterwards that it raised no error and asked for nothing."""
    runs = {"0:01.0": [10, 11, 12], "0:05.0": [50, 51, 52]}
    moments = [
        Moment(
            label,
            picture("fast", 0),
            (0, 0, 0.5, 0.5),
            numbers,
            {name: [picture(name, at) for at in numbers] for name in METHODS},
            [HOSTILE],
        )
        for label, numbers in runs.items()
    ]
    choices = [
        Choice(name, seconds, f"{HOSTILE} {name}", {"softer": f"{name} -1", "sharper": f"{name} 1"})
        for name, seconds in {"fast": 40, "balanced": 600, "best": 9000}.items()
    ]
    path = tmp_path / "report.html"
    path.write_bytes(render(Page(HOSTILE, HOSTILE, 25, 1, choices, moments, [HOSTILE])))
    faults, contexts = [], []

    def open_page(device):
        contexts.append(browser.new_context(**device, offline=True, permissions=["clipboard-read", "clipboard-write"]))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or faults.append(request))
        page.goto(path.as_uri())
        expect(page.locator("#frame")).to_have_text("frame 11")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def middle_row(page):
    """The canvas's own pixels, where the picture covers it."""
    script = """canvas => {
        const copy = new OffscreenCanvas(canvas.width, 1).getContext("2d");
        copy.drawImage(canvas, 0, -Math.floor(canvas.height / 2));
        return [...copy.getImageData(0, 0, canvas.width, 1).data];
    }"""
    row = np.reshape(page.locator("canvas").evaluate(script), (-1, 4))
    return row[row[:, 3] == 255]


def shown(page):
    """The methods from left to right, and the frame."""
    row = middle_row(page)
    (frame,) = set(row[:, 1])
    return [METHODS[red // 25] for red in dict.fromkeys(row[:, 0])], frame


def left_share(page):
    return np.mean(middle_row(page)[:, 0] == 0)


def place(page, share):
    box = page.locator("canvas").bounding_box()
    return {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}


def test_mouse(open_page):
    page = open_page(DESKTOP)
    assert shown(page) == (["Lanczos", "balanced"], 10)

    def drag(start, end):
        page.mouse.move(**place(page, start))
        page.mouse.down()
        page.mouse.move(**place(page, end))
        page.mouse.up()

    drag(0.5, 0.25)
    page.mouse.move(**place(page, 0.9))
    assert left_share(page) == pytest.approx(0.25, abs=0.02)
    page.get_by_role("radio", name="best").check()
    page.get_by_label("Method on the left").select_option("fast")
    page.get_by_role("button", name="0:05.0").click()
    page.get_by_role("button", name="Previous frame").click()
    assert shown(page) == (["fast", "best"], 52)

    page.get_by_role("button", name="Zoom in").click()
    blue = middle_row(page)[:, 2]
    assert set(np.diff(np.flatnonzero(np.diff(blue)))) == {int(page.locator("#zoom").inner_text()[:-1])}  # no smoothing
    drag(0.8, 0.6)
    assert middle_row(page)[:, 2].mean() > blue.mean() + 15


def test_a_chosen_sharpness_is_shown_and_goes_into_the_commands(open_page):
    page = open_page(DESKTOP)
    page.get_by_role("radio", name="sharper").check()
    page.get_by_role("radio", name="best").check()
    assert shown(page)[0] == ["Lanczos", "best, sharper"]
    assert page.locator("code").all_text_contents() == ["fast 1", "balanced 1", "best 1"]
    page.get_by_label("Method on the right").select_option("fast, softer")
    expect(page.get_by_role("radio", name="softer")).to_be_checked()
    assert page.locator("code").first.text_content() == "fast -1"
    page.keyboard.press("s")
    assert shown(page)[0] == ["Lanczos", "fast"]
    assert page.locator("code").first.text_content() == f"{HOSTILE} fast"


@pytest.mark.parametrize(("width", "height"), [(1200, 800), (1920, 1080), (2560, 900)])
def test_the_picture_fills_the_window(open_page, width, height):
    page = open_page({"viewport": {"width": width, "height": height}})
    stage = page.locator("#stage").bounding_box()
    assert stage["width"] > width - 400 and stage["height"] > height - 320
    assert len(middle_row(page)) == pytest.approx(min(stage["width"], stage["height"] * 1.6), abs=2)
    assert page.evaluate("document.documentElement.scrollHeight") == height


def test_keyboard(open_page):
    page = open_page(DESKTOP)
    for key in "1", "m", ".", "ArrowRight", "ArrowRight":
        page.keyboard.press(key)
    assert shown(page) == (["Lanczos", "fast"], 51)
    assert left_share(page) == pytest.approx(0.6, abs=0.02)
    for key in "Tab", "Tab", "Tab", "Tab", "End":
        page.keyboard.press(key)
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "100")
    assert shown(page)[0] == ["Lanczos"]

    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.keyboard.press("l")
    frames = []
    for _ in range(5):
        page.clock.run_for(40)
        frames.append(shown(page)[1])
    assert frames == [52, 51, 50, 51, 52]
    page.keyboard.press("l")
    page.clock.run_for(40)
    assert shown(page)[1] == 52


def test_touch_on_a_phone(open_page):
    page = open_page(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Next frame").tap()
    expect(page.locator("#frame")).to_have_text("frame 12")
    touch = page.context.new_cdp_session(page)
    for kind, shares in ("touchStart", [0.5]), ("touchMove", [0.6]), ("touchMove", [0.8]), ("touchEnd", []):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [place(page, at) for at in shares]})
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "80")
    assert shown(page) == (["Lanczos", "balanced"], 11)


def test_hostile_text_stays_text_and_is_copied_exactly(open_page):
    page = open_page(DESKTOP)
    assert page.title() == f"{HOSTILE} - vsr preview"
    assert page.locator("h1 bdi, #summary, li").all_text_contents() == [HOSTILE] * 4
    assert page.locator("img").count() == 1
    assert page.locator(".choice label span").all_text_contents() == ["about 40 s", "about 10 min", "about 2.5 h"]
    page.get_by_role("button", name="Copy").last.click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == f"{HOSTILE} best"
