"""Make the README's picture of the app from the samples. It needs Chromium, and the test environment's Python."""

import io
import os
import re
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
    for (const node of document.querySelectorAll("#folder, #command")) {
        node.textContent = node.textContent.replaceAll(home, "~");
    }
}"""


def screenshot(address, home):
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=WINDOW)
        page.goto(address)
        page.get_by_label("Size", exact=True).select_option(label="3 times")
        expect(page.locator("#cost")).to_contain_text("Takes")
        page.get_by_role("button", name="Enlarge").click()
        expect(page.locator("#jobs")).to_contain_text(re.compile(r"[4-9]\d%"))
        page.evaluate(SHORTEN, home)
        return Image.open(io.BytesIO(page.screenshot()))


if __name__ == "__main__":
    with TemporaryDirectory() as home:
        Path(home, "Videos").mkdir()
        source = shutil.copy(ROOT / "samples" / "bunny.mp4", Path(home, "Videos"))
        command = [sys.executable, "-m", "vsr", "app", source, "--no-browser"]
        with subprocess.Popen(command, env=os.environ | {"_VSR_APP_FOLDER": home}, stdout=subprocess.PIPE) as app:
            try:
                picture = screenshot(app.stdout.readline().decode().strip(), home)
            finally:
                app.terminate()
    picture.convert("RGB").save(ROOT / "docs" / "app.webp", quality=88)
