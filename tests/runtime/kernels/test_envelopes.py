import io

import numpy as np
import pytest
from helpers import RATE, score, sound, spawn
from matplotlib.image import imread
from numpy.testing import assert_allclose

WORKED = "0 0.375 0.75 0.583333 0.416667 0.25 0.25 0.1875 0.125 0.0625"
ADSR = "envelope=adsr attack=0.2 decay=0.3 sustain=0.25 release=0.4 peak=0.75"


def table(levels):
    return "sample_number,amplitude\n" + "".join(f"{i},{x}\n" for i, x in enumerate(levels.split()))


@pytest.mark.parametrize(
    ("keys", "seconds", "times", "levels"),
    [
        (ADSR, 1, [0, 0.2, 0.5, 0.6, 1], [0, 0.75, 0.25, 0.25, 0]),
        (f"{ADSR} release_mode=after", 1, [0, 0.2, 0.5, 1, 1.4], [0, 0.75, 0.25, 0.25, 0]),
        (f"{ADSR} release_mode=after", 0.1, [0, 0.1, 0.5], [0, 0.375, 0]),
        ("envelope=adsr", 1, [0, 1], [0.5, 0.5]),
        ("envelope=adsr decay=8 sustain=0.2", 10, [0, 8, 10], [1, 0.2, 0.2]),
        ("envelope=ad attack=0.25 peak=0.5", 3, [0, 0.25, 3], [0, 0.5, 0]),
        ("envelope=ad", 1, [0, 1], [1, 0]),
        ("envelope=ad attack=2", 1, [0, 1], [0, 0.5]),
    ],
)
def test_levels(keys, seconds, times, levels):
    samples = sound(score(f"square duty=100 {keys}", f"0 a A4 {seconds} 100"))
    assert_allclose(
        samples, np.interp(np.arange(round(times[-1] * RATE)) / RATE, times, levels), atol=1e-6
    )


def test_a_note_too_short_for_its_envelope_still_sounds():
    t = np.arange(round(0.3 * RATE)) / RATE
    expected = np.interp(t, [0, 0.2, 0.5], [0, 0.75, 0.25]) * (0.3 - t) / 0.4
    assert_allclose(sound(score(f"square duty=100 {ADSR}", "0 a A4 0.3 100")), expected, atol=1e-6)


FLAGS = "--style adsr --rate 10 --seconds 1 --peak 0.75 --attack 0.2 --decay 0.3 --sustain 0.25 --release 0.4"


def test_the_worked_table(cli):
    assert cli("envelope", *FLAGS.split()).out == table(WORKED)


def test_the_dialogue():
    run = spawn("envelope", input="10\n1.0\nADSR\n0.75\n0.2\n0.3\n0.4\n0.25\n", text=True)
    asked = "Samples/Second: Seconds: Envelope style: Maximum amplitude: Attack seconds: "
    assert (
        run.stdout == f"{asked}Decay seconds: Release seconds: Sustain amplitude: {table(WORKED)}"
    )
    assert run.returncode == 0


def test_the_dialogue_with_an_unknown_style():
    run = spawn("envelope", input="10\n1.0\nUSPS\n0.8\n", text=True)
    assert run.stdout.endswith(
        f"amplitude: Envelope style 'USPS' is not known.\n{table('0 ' * 10)}"
    )
    assert run.returncode == 1


@pytest.mark.parametrize("answers", ["", "ten\n", "10\n1\nAD\nnan\n"])
def test_bad_answers(answers):
    run = spawn("envelope", input=answers, text=True)
    assert (run.returncode, run.stderr[:6]) == (1, "error[")


@pytest.mark.parametrize(
    "flags",
    ["--style ad --release 1", "--rate 0", "--attack -1", "--style x", "--attack 1 -o x.loops"],
)
def test_bad_flags(cli, flags):
    assert cli("envelope", *flags.split()).status == 2


def test_the_plot_peaks_where_the_attack_ends(cli, work):
    assert cli("envelope", "--style", "ad", "--attack", "0.25", "-o", "e.png").status == 0
    pixels = imread(io.BytesIO((work / "e.png").read_bytes()))
    rows, columns = np.nonzero((pixels[..., 2] > 0.9) & (pixels[..., 0] < 0.3))
    assert (columns[rows.argmin()] - columns.min()) / np.ptp(columns) == pytest.approx(
        0.25, abs=0.02
    )
