"""Draws the README's pictures with the product."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from itmoc.cli import main

HERE = Path(__file__).parent
SCORE = str(HERE.parent.parent / "examples" / "tide.loops")


def photograph_the_preview() -> None:
    """In mid-piece. The page is paused there, so that the picture is the same each time."""
    chromium = shutil.which("chromium") or sys.exit("the preview's picture needs chromium")
    command = [sys.executable, "-m", "itmoc", "preview", SCORE, "--no-open", "--normalize"]
    with (
        sync_playwright() as playwright,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_page(viewport={"width": 1280, "height": 680}, color_scheme="dark")
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector("#waveform[aria-busy=false]")
            for key in 9 * ["ArrowRight"] + ["Shift+ArrowRight"]:
                page.keyboard.press(key)
            page.wait_for_selector("#bar:text('10.2')")
            page.eval_on_selector("#listing", "text => text.scrollTo(0, text.scrollHeight)")
            page.wait_for_selector(".line.lit mark")
            page.screenshot(path=HERE / "preview.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    photograph_the_preview()
    drawn = main([SCORE, "--quality", "high", "--tail", "-o", str(HERE / "tide.png")])
    raise SystemExit(drawn or main([SCORE, "-o", str(HERE / "tide.svg")]))
