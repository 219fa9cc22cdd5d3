"""The page, as `itmoc preview` serves it, in a real browser.

What it plays is judged by an analyser that is put beside the browser's loudspeaker. Nothing here
goes by the clock: each step waits until what it expects is so.
"""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import EXAMPLES, RATE, needs, save, score, wait_for, write_wav
from playwright.sync_api import expect, sync_playwright

import itmoc

pytestmark = needs("chromium")
PATIENCE = 60_000
expect.set_options(timeout=PATIENCE)

DUET = """bpm 6
instrument low sine end
instrument high sine end
pattern main 1
    0 low  A3 3 30
    0 high A5 6 30
    3 low  E4 3 30
end
"""
"""A minute, in which a beat is ten seconds."""
A3, E4, A4, A5, E6 = 220, 330, 440, 880, 1319

_TAP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    if (window.tap?.context !== this.context) {
      window.tap = new AnalyserNode(this.context, { fftSize: 8192, smoothingTimeConstant: 0 });
    }
    connect.call(this, window.tap);
  }
  return connect.call(this, target);
};
window.tones = (candidates) => {
  const levels = new Float32Array(4096).fill(-Infinity);
  window.tap?.getFloatFrequencyData(levels);
  return candidates.filter((hz) => levels[Math.round(hz * 8192 / 44100)] > -45);
};
"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """It may have no error in a script, and ask no other server for anything."""
    page, errors, asked = browser.new_page(viewport={"width": 1100, "height": 640}), [], []
    page.set_default_timeout(PATIENCE)
    page.add_init_script(_TAP)
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: asked.append(request.url))
    yield page
    page.close()
    assert not errors and all(url.startswith(("http://127.0.0.1:", "file:")) for url in asked)


@pytest.fixture
def show(page, preview):
    def start(*arguments):
        served = preview(*arguments)
        page.goto(served.address)
        expect(page.locator("#waveform")).to_have_attribute("aria-busy", "false")
        return served

    return start


def hear(page, *tones):
    wait_for(lambda: page.evaluate("tones", [A3, E4, A4, A5, E6]) == list(tones))


def place(page):
    return float(page.get_by_role("slider", name="Place").get_attribute("aria-valuenow"))


def reach(page, seconds, within=0.2):
    wait_for(lambda: abs(place(page) - seconds) <= within)


def point(page, share, area="#ruler", down=0.5):
    box = page.locator(area).bounding_box()
    return box["x"] + share * box["width"], box["y"] + down * box["height"]


def lines(page, kind):
    return page.eval_on_selector_all(f".line.{kind}", "all => all.map(e => +e.dataset.number)")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def painted(page, canvas, share):
    """The pixels down one column of a canvas, as rows of red, green, blue and opacity."""
    read = (
        "(c, share) => [...c.getContext('2d').getImageData(c.width * share, 0, 1, c.height).data]"
    )
    return np.reshape(page.eval_on_selector(canvas, read, share), (-1, 4))


def test_play_pause_and_seek(page, show):
    show(save("s.loops", DUET))
    page.keyboard.press("Space")
    hear(page, A3, A5)
    wait_for(lambda: place(page) > 0.2)
    assert lines(page, "lit") == [5, 6]

    page.mouse.click(*point(page, 0.55))
    hear(page, E4, A5)
    wait_for(lambda: place(page) > 33.1 and lines(page, "lit") == [6, 7])

    page.keyboard.press("Space")
    hear(page)
    expect(button(page, "Play")).to_be_visible()
    page.mouse.click(*point(page, 0.25, "#waveform"))
    reach(page, 15)
    expect(page.locator("#bar")).to_have_text("bar 1.2")
    wait_for(lambda: abs(page.locator("#playhead").bounding_box()["x"] - point(page, 0.25)[0]) < 3)

    page.mouse.click(*point(page, 0.995))
    button(page, "Play").click()
    reach(page, 60, 0)
    expect(button(page, "Play")).to_be_visible()
    page.keyboard.press("Space")
    hear(page, A3, A5)


def test_mute_and_solo(page, show):
    show(save("s.loops", DUET))
    both = (painted(page, "#waveform", 0.2)[:, 3] > 0).sum()
    button(page, "Solo low").click()
    page.keyboard.press("Space")  # It plays, although a button was clicked last.
    hear(page, A3)
    wait_for(lambda: lines(page, "lit") == [5])
    wait_for(lambda: 0.4 < (painted(page, "#waveform", 0.2)[:, 3] > 0).sum() / both < 0.6)
    button(page, "Solo low").click()
    hear(page, A3, A5)
    button(page, "Mute low").click()
    hear(page, A5)
    save("s.loops", DUET.replace("A5", "E6"))
    hear(page, E6)
    expect(button(page, "Mute low")).to_have_attribute("aria-pressed", "true")


def test_buses_stand_in_the_mixer(page, show):
    def greyed():
        return page.locator("#mixer .silent span").all_text_contents()

    show(save("s.loops", DUET.replace("high sine end", "high sine to=top end bus top end")))
    expect(page.locator("#mixer .bus span")).to_have_text(["top"])
    button(page, "Mute top").click()
    page.keyboard.press("Space")
    hear(page, A3)
    button(page, "Solo top").click()
    hear(page, A5)
    assert greyed() == ["low"]
    for name in "Mute top", "Solo top", "Solo low":
        button(page, name).click()
    hear(page, A3)
    assert greyed() == ["high", "top"]
    for name in "Solo low", "Solo high":
        button(page, name).click()
    hear(page, A5)
    assert greyed() == ["low"]


def test_a_save_a_mistake_and_its_mending(page, show):
    served = show(save("s.loops", DUET))
    page.mouse.click(*point(page, 0.5, "#waveform"))
    page.mouse.click(*point(page, 0.51))
    page.keyboard.press("Space")
    hear(page, E4, A5)

    save("swap", DUET.replace("A5", "E6")).replace("s.loops")
    hear(page, E4, E6)
    expect(page.locator("#lines")).to_contain_text("high E6")
    assert place(page) > 30

    save("s.loops", DUET.replace("0 high", "0 hihg"))
    problems = page.locator("#problems")
    expect(problems).to_contain_text("no instrument is named hihg")
    expect(problems).to_contain_text("s.loops:6:7")
    expect(problems).to_contain_text("did you mean high?")
    expect(page.get_by_role("status")).to_contain_text("keeping the last good sound")
    page.keyboard.press("Home")  # This part has not been fetched yet.
    hear(page, A3, E6)

    os.remove("s.loops")
    expect(problems).to_contain_text("cannot read")
    save("s.loops", DUET)
    hear(page, A3, A5)
    expect(problems).to_be_hidden()
    assert "unknown-instrument" in served.log.read_text()

    served.process.terminate()
    expect(page.get_by_role("status")).to_have_text("The preview has stopped")


def test_it_follows_includes_and_samples(page, show):
    def record(hertz):
        write_wav("tone.wav", 0.5 * np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE))

    record(A4)
    save("part.loops", "\npattern part 1\n0 a A4 99 60\nend")
    sampler = f"sampler sample=tone.wav root=A4 loop=0,{RATE - 1}"
    show(save("s.loops", score(sampler, "0 @part", 'include "part.loops"')))
    wait_for(lambda: lines(page, "calling") == [6])
    page.keyboard.press("Space")
    hear(page, A4)
    expect(button(page, "part.loops")).to_have_attribute("aria-pressed", "true")
    assert lines(page, "lit") == [3]
    save("part.loops", "pattern part 1 0 a A5 99 60 end")
    hear(page, A5)
    record(A3)
    hear(page, A4)


def test_a_dragged_range_loops(page, show):
    show(save("s.loops", score(notes="0 a A5 1.5 30  1.5 a A3 0.5 30  2 a E4 1 30  3 a A5 1 30")))
    page.mouse.move(*point(page, 0.4))
    page.mouse.down()
    page.mouse.move(*point(page, 0.6), steps=3)
    page.mouse.up()
    reach(page, 1.6, 0.02)
    page.keyboard.press("Space")
    for tone in E4, A3, E4:
        hear(page, tone)
        assert 1.58 <= place(page) <= 2.42
    page.keyboard.press("Escape")
    reach(page, 4, 0)
    expect(page.locator("#range")).to_be_hidden()


def test_the_wheel_zooms_and_scrolls_and_the_view_follows(page, show):
    def shows(first, last):
        read = "e => [e.style.left, e.style.width].map(parseFloat)"
        expected = pytest.approx([100 * first, 100 * (last - first)], abs=1)
        wait_for(lambda: page.eval_on_selector("#overview .window", read) == expected)

    show(save("s.loops", DUET))
    page.mouse.move(*point(page, 0.5, "#roll"))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300 * np.log(5))
    page.keyboard.up("Control")
    shows(0.4, 0.6)
    page.mouse.wheel(0, page.locator("#roll").bounding_box()["width"])
    shows(0.6, 0.8)
    page.mouse.click(*point(page, 0.8, "#overview"))
    shows(0.7, 0.9)
    save("s.loops", DUET.replace("A5", "E6"))
    expect(page.locator("#lines")).to_contain_text("high E6")
    shows(0.7, 0.9)
    page.keyboard.press("Space")
    wait_for(lambda: page.locator("#playhead").bounding_box()["x"] > point(page, 0)[0])


def test_a_note_shows_its_line_and_a_line_its_note(page, show):
    notes = "0 a C4 1 50\n" + "# nothing\n" * 5000 + "2 a G4 1 50 3 a E4 1 50\n1 a D4 1 50"
    show(save("s.loops", score(notes=notes)))
    assert page.locator(".line").count() < 100
    column = painted(page, "#roll", 0.6).astype(int)
    coloured = np.flatnonzero(column[:, 2] - column[:, 0] > 80)
    page.mouse.click(*point(page, 0.6, "#roll", coloured.mean() / len(column)))
    expect(page.locator(".line.chosen")).to_be_in_viewport()
    expect(page.locator(".line.chosen mark")).to_have_text("2 a G4 1 50")
    assert lines(page, "chosen") == [5007]
    page.get_by_text("1 a D4 1 50").click()
    reach(page, 1, 0)
    save("s.loops", score(notes=notes.replace("D4", "F4")))
    expect(page.get_by_text("1 a F4 1 50")).to_be_in_viewport()


def test_by_keyboard_alone(page, show):
    show(save("s.melo", "c d e f | g a b c* | (c e g e)x4"))
    press = page.keyboard.press
    for keys, seconds in (
        (["ArrowRight", "ArrowRight", "Shift+ArrowLeft"], 3.5),
        (["End"], 12),
        (["Home", "ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp"], 0.5),
    ):
        for key in keys:
            press(key)
        reach(page, seconds, 0)
    expect(page.locator("#spoken")).to_have_text("melody, D4, line 1 of s.melo")

    for key in "[", "ArrowRight", "]":
        press(key)
    expect(button(page, "Loop")).to_have_attribute("aria-pressed", "true")
    whole = page.locator("#timeline").bounding_box()["width"] * 1.5 / 12
    for key, factor in ("+", 1.6), ("0", 1):
        press(key)
        wait_for(
            lambda f=factor: abs(page.locator("#range").bounding_box()["width"] - f * whole) < 2
        )
    press("l")
    expect(button(page, "Loop")).to_have_attribute("aria-pressed", "false")

    stops = []
    while "Mute melody" not in stops:
        press("Tab")
        stops.append(page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.id"))
        assert len(stops) < 20
    press("Space")
    expect(button(page, "Mute melody")).to_have_attribute("aria-pressed", "true")
    expect(button(page, "Play")).to_be_visible()
    assert {"Play", "Zoom in", "download"} < set(stops)


def test_markup_in_a_score_stays_text(page, show):
    markup = "<img src=x onerror=document.title=1><script>document.title=1</script>"
    name = "<b>&amp;.loops" if os.name == "posix" else "&amp;.loops"
    text = score(notes=f"0 a A4 1 50 # {markup}", extra=f'master title="{markup}" end')
    show(save(name, text))
    expect(page.locator("h1")).to_have_text(markup)
    expect(page.locator(".line.lit")).to_have_text(f"0 a A4 1 50 # {markup}")
    expect(page.locator("#files")).to_have_text(name)
    save(name, text.replace("0 a A4", "0 <img/src=x> A4"))
    expect(page.locator("#problems")).to_contain_text("0 <img/src=x> A4 1 50 # <img src=x")
    assert page.locator("body img, body script, body b").count() == 0
    assert page.title() == f"{markup} · itmoc"


def test_wrong_from_the_start_then_empty_then_right(page, preview):
    page.goto(preview(save("s.melo", "c k"), "--wave", "sine").address)
    expect(page.locator("#problems")).to_contain_text("is not MELO")
    expect(button(page, "Play")).to_be_disabled()
    page.keyboard.press("Space")
    save("s.melo", "|")
    expect(page.get_by_role("status")).to_contain_text("0 notes")
    for key in "Space", "ArrowDown", "ArrowRight", "l", "+":
        page.keyboard.press(key)
    save("s.melo", "a++++++")
    expect(page.get_by_role("status")).to_contain_text("1 note ")
    page.keyboard.press("Space")
    hear(page, A4)


def test_midi_in_a_narrow_window_in_the_dark_and_its_download(page, show, cli):
    song = EXAMPLES / "korobeiniki.mid"
    page.set_viewport_size({"width": 360, "height": 640})
    show(song, "--end", 3)
    expect(page.locator("#text")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    def brightness():
        column = painted(page, "#roll", 0.3)
        return np.median(column[column[:, 3] == 255, :3])

    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    wait_for(lambda: brightness() < 60)

    with page.expect_download() as download:
        button(page, "Download").click()
        page.get_by_role("link", name="WAV").click()
    assert download.value.suggested_filename == "korobeiniki.wav"
    assert cli(song, "--end", 3).status == 0
    assert download.value.path().read_bytes() == Path("korobeiniki.wav").read_bytes()


def test_in_a_frame_as_an_editor_shows_it(page, preview):
    address = preview(save("s.loops", DUET)).address
    outer = save("editor.html", f'<iframe src="{address}" width=900 height=600></iframe>')
    page.goto(outer.resolve().as_uri())
    inner = page.frame_locator("iframe")
    inner.get_by_role("button", name="Play").click()
    wait_for(
        lambda: (
            float(inner.get_by_role("slider", name="Place").get_attribute("aria-valuenow")) > 0.1
        )
    )


def test_chunks_and_loops_join_to_the_frame(page, show):
    """The page's own scheduling, run into a context that renders to memory."""
    path = save("s.loops", score("saw", "0 a A4 2 50"))
    show(path)
    take = re.search(r"takes/(\w+)", page.locator("#formats a").first.get_attribute("href"))[1]
    render = """async (take) => {
      const [{ fetchPiece }, { Sound }, { Run }] = await Promise.all(
        ["piece", "sound", "run"].map((name) => import(`./${name}.js`)));
      const piece = await fetchPiece(take), sound = new Sound(piece, "");
      for (const frame of [0, piece.chunk]) await sound.chunkAt(frame);
      const context = new OfflineAudioContext(1, 180000, piece.rate);
      new Run(context, sound, { start: 0, end: piece.frames }, 0, 0.04).feed();
      await new Promise(setTimeout);
      return (await context.startRendering()).getChannelData(0).join();
    }"""
    played = np.array(page.evaluate(render, take).split(","), float)[round(0.04 * RATE) :]
    assert np.allclose(played, np.resize(itmoc.render(path).samples, len(played)), atol=1e-4)


INTRO = """bpm 60 instrument a sine release=0.3 release_mode=after end
pattern main 1 loop_from=1  0 a A3 1 30  1 a E4 1 30  2 a A5 1 30 end"""


def test_a_loop_goes_back_to_the_end_of_its_intro(page, show):
    show(save("s.loops", INTRO), "--loop")
    expect(button(page, "Loop")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#length")).to_have_text("0:03.0")
    assert page.locator("#range").bounding_box()["x"] == pytest.approx(point(page, 1 / 3)[0], abs=2)
    page.keyboard.press("Space")
    hear(page, A5)
    for tone in E4, A5, E4:
        hear(page, tone)
        assert place(page) >= 1
    page.keyboard.press("l")
    reach(page, 3, 0)
    expect(button(page, "Play")).to_be_visible()


def test_a_loop_with_an_intro_joins_as_its_marks_do(page, show):
    path = save("s.loops", INTRO.replace("bpm 60", "bpm 120"))
    show(path, "--loop")
    render = """async (address) => {
      const [{ fetchPiece }, { Sound }, { Run }] = await Promise.all(
        ["piece", "sound", "run"].map((name) => import(`./${name}.js`)));
      const piece = await fetchPiece(address.split("/")[1]), sound = new Sound(piece, "");
      for (const frame of [0, piece.chunk]) await sound.chunkAt(frame);
      const context = new OfflineAudioContext(1, 150000, piece.rate);
      new Run(context, sound, { start: piece.loop.start, end: piece.frames }, 0, 0).feed();
      await new Promise(setTimeout);
      return (await context.startRendering()).getChannelData(0).join();
    }"""
    address = page.locator("#formats a").first.get_attribute("href")
    played = np.array(page.evaluate(render, address).split(","), float)
    once = itmoc.render(path, loop=True).samples
    assert np.allclose(played, np.append(once, [once[-RATE:]] * 2)[: len(played)], atol=1e-4)


BARS = score(notes="0 a A4 32 30", extra="instrument b sine end").replace("30", "30 0 b A5 32 30")


def loop_bars_3_and_4(page):
    for key in "ArrowRight", "ArrowRight", "[", "ArrowRight", "ArrowRight", "]", "Shift+ArrowRight":
        page.keyboard.press(key)
    expect(page.locator("#bar")).to_have_text("bar 3.2")


def range_in_shares(page):
    box, whole = (page.locator(each).bounding_box() for each in ("#range", "#timeline"))
    edges = np.array([box["x"], box["x"] + box["width"]])
    return pytest.approx((edges - whole["x"]) / whole["width"], abs=0.01)


def test_the_place_and_the_loop_are_kept_in_bars(page, show):
    show(save("s.loops", BARS))
    loop_bars_3_and_4(page)
    save("s.loops", BARS.replace("bpm 60", "bpm 120"))
    reach(page, 4.5, 0)
    wait_for(lambda: range_in_shares(page) == [0.25, 0.5])
    page.keyboard.press("Space")
    hear(page, A4, A5)
    save("s.loops", BARS.replace("bpm 60", "bpm 30").replace("A5", "E6"))
    hear(page, A4, E6)
    assert 16 <= place(page) <= 32


def test_a_reload_keeps_the_place_the_loop_and_the_mix(page, show):
    show(save("s.loops", BARS))
    loop_bars_3_and_4(page)
    button(page, "Mute a").click()
    button(page, "Solo b").click()
    page.get_by_label("Volume").fill("0.8")
    page.reload()
    expect(page.locator("#bar")).to_have_text("bar 3.2")
    wait_for(lambda: range_in_shares(page) == [0.25, 0.5])
    for name in "Loop", "Mute a", "Solo b":
        expect(button(page, name)).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_label("Volume")).to_have_value("0.8")
    button(page, "Play").click()
    hear(page, A5)


def test_drums_have_a_lane_with_a_named_row_each(page, show):
    notes = "0 a C2 4 50  0 d kick 1 50  2 d snare 1 50  3 d C8 1 50"
    show(save("s.loops", score(notes=notes, extra="instrument d gm program=drums end")))
    expect(page.locator("#keyboard")).to_have_attribute("aria-label", "Drums: kick, snare, C8")
    names = sum(painted(page, "#keyboard", share)[:, 3] for share in (0.6, 0.65, 0.7, 0.75))
    height = len(names)
    for share, row, spoken in (0.004, 0, "d, kick"), (0.504, 1, "d, snare"):
        middle = height - 15 * row - 7
        assert names[middle - 5 : middle + 5].any()
        page.mouse.click(*point(page, share, "#roll", middle / height))
        expect(page.locator("#spoken")).to_contain_text(spoken)
    page.mouse.click(*point(page, 0.004, "#roll", (height - 45) / 2 / height))
    expect(page.locator("#spoken")).to_contain_text("a, C2")


def test_a_diagnostic_marks_its_line_and_a_click_goes_there(page, show):
    text = score(
        notes="0 a C4 1 50\n" + "# nothing\n" * 300 + "1 a D4 1 50", extra="instrument b saw end"
    )
    show(save("s.loops", text))
    assert lines(page, "warning") == [4]

    save("s.loops", text.replace("1 a D4", "# new\n1 a H4"))
    page.locator("#problems .error").click()
    expect(page.locator(".line.error")).to_be_in_viewport()
    expect(page.locator(".line.error.chosen")).to_have_text("1 a H4 1 50")
    assert lines(page, "error") == [308]

    # The notes are those of the last good save, and still light their lines in the newer text.
    save("s.loops", "oops\n\n" + text)
    expect(page.locator("#problems")).to_contain_text("s.loops:1:1")
    page.locator("#problems .error").first.press("Enter")
    wait_for(lambda: lines(page, "error") == [1] and lines(page, "lit") == [8])
    save("s.loops", text)
    wait_for(lambda: lines(page, "error") == [] and lines(page, "lit") == [6])


def test_in_an_editor_a_click_gives_its_place(page, preview):
    def printed():
        found = json.loads(served.process.stdout.readline())
        assert os.path.samefile(found["path"], "s.loops")
        return found["line"], found["column"]

    served = preview(
        save("s.loops", score(notes="0 a C4 1 50  1 a C4 1 50", extra="instrument b saw end"))
    )
    page.goto(served.address)
    page.get_by_text("bpm").click()  # Outside an editor this prints nothing.
    page.goto(served.address + "?editor")
    expect(page.locator("#waveform")).to_have_attribute("aria-busy", "false")
    page.mouse.click(*point(page, 0.75, "#roll"))
    assert printed() == (6, 14)
    page.locator(".line[data-number='2']").click()
    assert printed() == (2, 1)
    page.locator("#problems .warning").click()
    assert printed() == (4, 12)


def test_a_menu_picks_the_pattern(page, preview):
    text = (
        "bpm 6 instrument a sine end pattern low 1 0 a A3 4 30 end pattern high 1 0 a A5 2 30 end"
    )
    page.goto(preview(save("s.loops", text)).address)
    expect(page.locator("#problems")).to_contain_text("missing-main")
    menu = page.get_by_label("Pattern to play")
    menu.select_option("low")
    expect(menu.locator("option")).to_have_text(["low", "high"])
    expect(page.locator("#length")).to_have_text("0:40.0")
    page.mouse.click(*point(page, 0.9))
    page.keyboard.press("Space")
    hear(page, A3)
    menu.select_option("high")
    hear(page, A5)
    assert place(page) < 19
    save("s.loops", text.replace("A5", "E6"))
    hear(page, E6)
    assert sorted(os.listdir()) == ["s.loops", "tone.wav"]


def test_the_volume(page, show):
    def level():
        read = "() => { const a = new Float32Array(8192); tap.getFloatTimeDomainData(a); return Math.max(...a) }"
        return pytest.approx(page.evaluate(read), abs=0.002)

    show(save("s.loops", score(notes="0 a A4 70 80")))
    page.keyboard.press("Space")
    hear(page, A4)
    wait_for(lambda: level() == 0.8)
    page.get_by_label("Volume").fill("0.5")
    wait_for(lambda: level() == 0.2)


def test_a_quiet_waveform_is_scaled_up_and_says_so(page, show):
    def height():
        return pytest.approx((painted(page, "#waveform", 0.5)[:, 3] > 0).mean(), abs=0.05)

    show(save("s.loops", score(notes="0 a A4 4 5")))
    expect(page.locator("#magnified")).to_have_text("Quiet: drawn 16 times as tall")
    assert height() == 0.94 * 16 * 0.05
    save("s.loops", score(notes="0 a A4 4 40"))
    expect(page.locator("#magnified")).to_be_hidden()
    assert height() == 0.94 * 0.4


def test_the_download_has_four_formats_and_ignores_the_mixer(page, show, cli):
    show(save("s.loops", DUET.replace("bpm 6", "bpm 600")))
    button(page, "Mute low").click()
    saved = {}
    for name in "WAV", "MP3", "Ogg", "MIDI":
        button(page, "Download").click()
        expect(page.get_by_text("does not follow this page's mute, solo")).to_be_visible()
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        saved[download.value.suggested_filename] = download.value.path()
    assert list(saved) == ["s.wav", "s.mp3", "s.ogg", "s.mid"]
    assert sorted(os.listdir()) == ["s.loops", "tone.wav"]
    for name, path in saved.items():
        assert cli("s.loops", "-o", name).status == 0
        if name == "s.ogg":  # Each Ogg stream has a serial number of its own.
            assert np.array_equal(soundfile.read(path)[0], soundfile.read(name)[0])
        else:
            assert path.read_bytes() == Path(name).read_bytes()


def test_twenty_instruments_are_all_in_view_in_a_narrow_window(page, show):
    declared = " ".join(f"instrument violin-{n} sine end" for n in range(19))
    notes = " ".join(f"0 violin-{n} A4 1 2" for n in range(19))
    page.set_viewport_size({"width": 420, "height": 700})
    show(save("s.loops", score(notes=f"0 a A4 1 2 {notes}", extra=declared)))
    rows = page.locator("#mixer li").all()
    assert len(rows) == 20 and page.evaluate("document.documentElement.scrollWidth") == 420
    for row in rows:
        expect(row).to_be_in_viewport(ratio=1)
        assert row.locator("span").evaluate("name => name.scrollWidth <= name.clientWidth")
    assert page.locator("#roll").bounding_box()["height"] > 120


@pytest.mark.parametrize("clicked", ["#lines .line >> nth=0", "#problems", "#volume"])
def test_the_arrow_keys_move_the_playhead_after_a_click_elsewhere(page, show, clicked):
    show(save("s.loops", score(notes="0 a A4 16 30", extra="instrument b sine end")))
    page.locator(clicked).click()
    page.keyboard.press("ArrowRight")
    reach(page, 4, 0)
    expect(page.locator("#bar")).to_have_text("bar 2.1")
