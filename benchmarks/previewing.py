"""The preview in Chromium: a save to the page that shows it, and an hour-long piece to its sound.

The page marks the moments at which it has drawn a take, has the sound at the playhead, and has
drawn the whole waveform. Those are set against the time of the save, on the system's clock.
"""

import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import workloads
from bench import Bench
from playwright.sync_api import Browser, Page, sync_playwright
from timing import ENVIRONMENT, ITMOC, timed

_MARKS = ("drawn", "playable", "outlined")
_TIME_OF_MARK = """name => {
  const [mark] = performance.getEntriesByName(name);
  return mark && (performance.timeOrigin + mark.startTime) / 1000;
}"""
_IS_PAST = "seconds => document.getElementById('timeline').ariaValueNow > seconds"


def preview(bench: Bench) -> None:
    score, runs = bench.virtual, bench.runs
    chromium = shutil.which("chromium")
    if not chromium:
        print("\nThe preview is left out: chromium is not installed")
        return
    edited = bench.write("previewed.loops", workloads.portable(score))
    hour = bench.write("previewed-hour.loops", workloads.an_hour_of(score))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        print(f"\nA save of {score.stem} in the preview, as it plays mid-piece (target 0.300 s)")
        ready, outlined = _medians(_saves(browser, edited, runs))
        print(f"  drawn and playable {ready:.3f} s   with the whole waveform {outlined:.3f} s")
        print("\nAn hour in the preview, from the command to the sound (target 2 s)")
        start, seek = _medians([_start_and_seek(browser, hour) for _ in range(runs + 1)])
        print(f"  playing {start:.3f} s   after a click near the end {seek:.3f} s")


def _medians(rounds: list[tuple[float, float]]) -> list[float]:
    """The first round warms up."""
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


@contextmanager
def _previewing(page: Page, score: Path) -> Iterator[None]:
    command = [ITMOC, "preview", score, "--no-open"]
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().strip())
            page.wait_for_function("() => !document.getElementById('play').disabled")
            yield
        finally:
            page.close()
            server.terminate()


def _play_from(page: Page, share: float) -> None:
    """Clicks that far into a piece that is playing, and returns when the playhead moves on."""
    page.keyboard.press("0")
    box = page.locator("#ruler").bounding_box()
    page.mouse.click(box["x"] + share * box["width"], box["y"] + 5)
    length = float(page.locator("#timeline").get_attribute("aria-valuemax"))
    page.wait_for_function(_IS_PAST, arg=(share - 0.01) * length)
    landed = float(page.locator("#timeline").get_attribute("aria-valuenow"))
    page.wait_for_function(_IS_PAST, arg=landed)


def _saves(browser: Browser, score: Path, runs: int) -> list[tuple[float, float]]:
    """The whole piece is in view, so that every note is drawn."""
    text, page, rounds = score.read_text(), browser.new_page(), []
    with _previewing(page, score):
        page.keyboard.press("Space")
        _play_from(page, 0.5)
        for number in range(runs + 1):
            time.sleep(1)
            page.evaluate("performance.clearMarks()")
            saved = time.time()
            score.write_text(f"{text}\n# {number}\n")
            time.sleep(0.5)  # Asking the page meanwhile would take a core from it.
            drawn, playable, outlined = (
                page.wait_for_function(_TIME_OF_MARK, arg=name).json_value() for name in _MARKS
            )
            rounds.append((max(drawn, playable) - saved, outlined - saved))
    return rounds


def _start_and_seek(browser: Browser, score: Path) -> tuple[float, float]:
    """The browser is running already, and the playhead moves only with the audio clock."""
    page = browser.new_page()
    launched = time.perf_counter()
    with _previewing(page, score):
        page.keyboard.press("Space")
        page.wait_for_function(_IS_PAST, arg=0)
        playing = time.perf_counter() - launched
        page.wait_for_selector("#waveform[aria-busy=false]")
        return playing, timed(lambda: _play_from(page, 0.95))
