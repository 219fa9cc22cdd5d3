import json

import pytest
from helpers import midi, note_rows, save, score

import itmoc
from itmoc.ir.serial import encode


def times(cli, *arguments):
    return [(row["start"], row["duration"]) for row in note_rows(cli, *arguments)]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (4, [(0, 1), (1, 1), (3, 1)]),
        (16, [(0, 1), (1.25, 0.25), (2.75, 0.75)]),
        (12, [(0, 1), (4 / 3, 1 / 3), (8 / 3, 2 / 3)]),
    ],
)
def test_starts_and_ends_go_to_the_nearest_step(cli, steps, expected):
    path = save("s.txt", score(notes="0.1 a A4 0.8 9 1.3 a A4 0.01 9 2.625 a A4 0.8 9"))
    assert times(cli, path, "--quantize", steps) == [pytest.approx(each) for each in expected]
    assert itmoc.compile(path, quantize=steps).frames == round(44100 * sum(expected[-1]))


def test_every_notation_and_every_output(cli):
    assert times(cli, "-e", "c. d", "--from", "melo", "--quantize", 4) == [(0, 1), (1, 0.5)]
    assert times(cli, "-e", "s0.1l0.8c", "--from", "mm0", "--quantize", 4) == [(0, 1)]
    path = midi("03 90 45 7f 5e 45 00 00 ff 51 03 0f 42 40 05 90 45 7f 5a 45 00")
    for output in ("y.mid", "y.loops"):
        assert cli(path, "--quantize", 8, "-o", output).status == 0
        assert times(cli, output) == [pytest.approx(each) for each in [(0, 0.515), (0.515, 1)]]


def test_a_change_that_starts_with_a_note_moves_with_it(cli):
    path = midi("00 90 45 7f 32 45 00 37 b0 07 7f 00 90 45 7f 32 45 00")
    assert [round(row["velocity"]) for row in note_rows(cli, path, "--quantize", 8)] == [62, 100]


def test_so_does_one_that_comes_just_before(cli):
    path = midi("00 e0 00 00 00 90 45 7f 32 45 00 35 e0 00 20 01 00 40 01 90 45 7f 32 45 00")
    assert (
        cli(path, "--quantize", 8, "-o", "x.loops").status == cli("x.loops", "--check").status == 0
    )
    assert [round(row["frequency"]) for row in note_rows(cli, path, "--quantize", 8)] == [392, 440]


@pytest.mark.parametrize("start", [0.9, 1.1])
def test_a_jump_and_its_ramp_move_together(start):
    def fading_in(at):
        return score(notes=f"0 a A4 1 50 {at} a C5 1 50 {at} a volume=0 {at} a volume=1 over=0.5")

    assert itmoc.compile(text=fading_in(start), quantize=4) == itmoc.compile(text=fading_in(1))


def test_wrong_calls(cli):
    stored = save("g.json", json.dumps(encode(itmoc.compile(text=score()))))
    assert cli(stored, "--quantize", 4).status == cli("-e", score(), "--quantize", 0).status == 2
