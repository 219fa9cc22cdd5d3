"""The PNG, measured in its pixels."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import save, score, spawn
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from itmoc.backends.plotting import ALARM, BAR
from itmoc.backends.score.palette import palette

(FIRST,) = palette(1, ALARM)


def roll(cli, text, *flags):
    """The pixels of the piano roll."""
    assert cli(save("s.txt", text), "-o", "s.png", *flags).status == 0
    pixels = imread("s.png")[..., :3]
    return pixels[: len(pixels) * 2 // 5]


def painted(pixels, colour, within=0.005):
    return np.abs(pixels - to_rgb(colour)).max(axis=-1) < within


def test_the_picture_puts_notes_and_clipping_on_one_axis(cli):
    path = save("s.txt", score("sine", "0 a C4 1 30 3 a C5 1 100 3 a C5 1 100"))
    assert cli(path, "-o", "s.png").status == 0
    red, _, blue = imread(io.BytesIO(Path("s.png").read_bytes()))[..., :3].transpose(2, 0, 1)
    height = len(red)
    notes = np.flatnonzero(((blue > 0.8) & (red < 0.3))[: height * 2 // 5].any(axis=0))
    clipped = np.flatnonzero(
        ((red > 0.9) & (blue < 0.4))[height // 2 : height * 3 // 5].mean(axis=0) > 0.5
    )
    assert (clipped[0] - notes[0]) / np.ptp(notes) == pytest.approx(0.75, abs=0.01)
    assert clipped[-1] == pytest.approx(notes[-1], abs=5)


@pytest.mark.parametrize(
    ("master", "change", "bars"),
    [("", "", [4, 8]), ("meter=3/4", "", [3, 6, 9]), ("meter=6/8", "6 master meter=2/4", [3, 6, 8, 10]), ("", "4 master bpm=120", [4 * 1.5, 6 * 1.5])],
)  # fmt: skip
def test_bar_lines(cli, master, change, bars):
    pixels = roll(cli, score(notes=f"0 a C4 12 30 {change}", extra=f"master {master} end"))
    note = np.flatnonzero(painted(pixels, FIRST).any(axis=0))
    lines = np.flatnonzero((pixels[..., 2] > (to_rgb(BAR)[2] + 0.18) / 2).mean(axis=0) > 0.7)
    twelfths = {round(12 * (x - note[0]) / np.ptp(note), 1) for x in lines}
    assert sorted(twelfths - {0, 12}) == bars


def test_a_slide_bends_its_note(cli):
    note = painted(roll(cli, score(notes="0 a C4>C5 1 30 1 a C5 1 30")), FIRST)
    columns = np.flatnonzero(note.any(axis=0))
    heights = [
        np.flatnonzero(note[:, columns[int(share * len(columns))]]).mean()
        for share in (0.125, 0.25, 0.375, 0.75)
    ]
    assert (
        np.diff(heights) == pytest.approx((heights[-1] - heights[0]) / 3, abs=2)
        and heights[0] > heights[-1] + 50
    )


def test_each_of_many_instruments_has_a_colour_and_keeps_it(cli):
    colours = palette(24, ALARM)
    apart = [
        np.linalg.norm(np.subtract(to_rgb(a), to_rgb(b)))
        for i, a in enumerate(colours)
        for b in colours[:i]
    ]
    assert min(apart) > 0.15

    band = " ".join(f"instrument i{i} sine end" for i in range(24))
    text = f"bpm 600 {band} pattern main 1 {' '.join(f'{i} i{i} C4 1 9' for i in range(24))} end"
    for flags, shown in (
        ([], colours),
        (["--start", 1.2], colours[12:]),
        (["--solo", "i20"], colours[20:21]),
    ):
        pixels = roll(cli, text, *flags)
        places = {colour: np.nonzero(painted(pixels, colour))[1] for colour in colours}
        assert (
            sorted((c for c in colours if len(places[c]) > 200), key=lambda c: places[c].mean())
            == shown
        )


def test_the_users_settings_for_matplotlib_change_nothing():
    path = save("s.txt", score())
    assert spawn(path, "-o", "plain.png").returncode == 0
    save("matplotlibrc", "text.usetex: True\nfont.size: 30\nsavefig.bbox: tight\nbackend: qtagg\n")
    jupyter = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    for environment in (jupyter, os.environ | {"MPLBACKEND": "inline"}):
        run = spawn(path, "-o", "a.png", env=environment)
        assert (run.returncode, run.stderr) == (0, b"")
        assert Path("a.png").read_bytes() == Path("plain.png").read_bytes()
