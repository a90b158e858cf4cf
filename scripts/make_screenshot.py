"""Make the README's picture of the app from the samples. It needs Chromium, and the test environment's Python."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from environment import ROOT

WINDOW = {"width": 1280, "height": 900}
# The temporary folder's name would mean nothing to a reader.
SHORTEN = """home => {
    const node = document.getElementById("folder");
    node.textContent = node.textContent.replaceAll(home, "~");
}"""


def screenshot(address, home):
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
        page.goto(address)
        expect(page.locator("#cost")).to_contain_text("of work")
        page.get_by_role("button", name="Enlarge all").click()
        expect(page.locator("#tally")).to_contain_text("left in all")
        page.mouse.move(0, 0)
        page.evaluate("document.activeElement.blur()")
        page.route("**/state", lambda route: None)  # or else the page would be drawn again
        page.wait_for_timeout(1000)
        page.evaluate(SHORTEN, home)
        return Image.open(io.BytesIO(page.screenshot()))


if __name__ == "__main__":
    with TemporaryDirectory() as home:
        videos = shutil.copytree(ROOT / "samples", Path(home, "Videos"), ignore=shutil.ignore_patterns("*.md"))
        command = [sys.executable, "-m", "vsr", "app", videos, "--no-browser"]
        with subprocess.Popen(command, env=os.environ | {"_VSR_APP_FOLDER": home}, stdout=subprocess.PIPE) as app:
            try:
                picture = screenshot(app.stdout.readline().decode().strip(), home)
            finally:
                app.terminate()
    picture.convert("RGB").save(ROOT / "docs" / "app.webp", quality=88)
