"""The warning that a piece is silent."""

import pytest
from helpers import save, score

import itmoc

FAINT = score(notes="0 a A4 1 0.001")


def codes(cli, text, *flags):
    run = cli(save("s.txt", text), "--diagnostics", "json", *flags)
    assert run.status == 0
    return [each["code"] for each in run.diagnostics]


@pytest.mark.parametrize(
    "flags",
    [[], ["--normalize"], ["-o", "x.flac"], ["-o", "x.png"], ["--end", 0.5], ["--out-dir", "w"]],
)
def test_a_piece_at_minus_100_db(cli, flags):
    assert codes(cli, FAINT, *flags) == ["silent"]


@pytest.mark.parametrize(
    ("velocity", "expected"), [(0, ["silent"]), (0.009, ["silent"]), (0.011, [])]
)
def test_the_threshold_is_minus_80_db(cli, velocity, expected):
    assert codes(cli, score(notes=f"0 a A4 1 {velocity}")) == expected


def test_envelope_times_in_frames_name_both_keys(cli):
    assert codes(cli, score("sine attack=360 release=1900")) == [
        "long-envelope",
        "long-envelope",
        "silent",
    ]


def test_a_quiet_part_of_a_loud_piece_and_a_piece_of_rests_get_none(cli):
    text = score(notes="2 a A4 1 50 0 b A4 1 0", extra="instrument b sine end")
    assert codes(cli, text, "--end", 1) == codes(cli, text, "--solo", "b") == []
    assert codes(cli, "r r", "--from", "melo") == []


def test_in_python():
    audio = itmoc.render(text=FAINT)
    assert [each.code for each in audio.diagnostics] == ["silent"]
    for piece in (audio, itmoc.sine(440, 1, amplitude=1e-5)):
        with pytest.warns(UserWarning, match="under -80 dBFS"):
            piece.save("x.wav", normalize=True)
    assert not itmoc.render(itmoc.silence(1)).diagnostics
