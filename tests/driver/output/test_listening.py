"""The warnings that a piece is silent, clips, or no longer loops."""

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


@pytest.mark.parametrize(
    ("instrument", "master", "flags", "cause"),
    [
        ("sine", "effect limiter volume=3", [], "after the limiter"),
        ("sine", "effect limiter effect echo delay=0.1 decay=0.9", [], "after the limiter"),
        ("sine", "effect limiter ceiling=3dB", [], "`ceiling` is over full scale"),
        ("sine effect limiter", "", [], "only its own instrument"),
        ("sine effect limiter volume=3", "", ["--stems", "stems"], "after the limiter"),
        ("sine", "effect limiter", ["--stems", "stems"], "none of the effects of `master`"),
    ],
)
def test_clipping_in_spite_of_a_limiter_gets_its_cause(cli, instrument, master, flags, cause):
    extra = f"instrument b sine end master {master} end"
    text = score(instrument, "0 a A4+E5 1 90 0 b A4 1 90", extra)
    found = cli(save("s.txt", text), "--diagnostics", "json", *flags).diagnostics
    assert found[0]["code"] == "clipping" and cause in found[0]["hint"]
    assert not any("add `master effect limiter" in each["hint"] for each in found)


@pytest.mark.parametrize("flags", [["--start", 0.5], ["--end", 0.5]])
def test_an_excerpt_of_a_loop_says_that_it_does_not_loop(cli, flags):
    text = score(notes="0 a A4 1 50")
    assert codes(cli, text, "--loop") == codes(cli, text, *flags) == []
    assert codes(cli, text, "--loop", *flags) == ["cut-loop"]
