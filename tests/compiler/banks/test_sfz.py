"""SFZ's opcodes, measured against their formulas, and its text as people write it."""

import struct

import numpy as np
import pytest
import soundfile
from helpers import (
    CORPUS,
    RATE,
    cents,
    corpus,
    decibels,
    faults,
    midi,
    pitch,
    pitch_along,
    save,
    score,
    sound,
)

import itmoc

PLAYER = "sfz file=i.sfz"


@pytest.fixture(autouse=True)
def _samples():
    """`dc.wav` is 1 throughout, so the sound is the gain. `ramp.wav` counts its frames."""
    soundfile.write("dc.wav", np.ones(3 * RATE), RATE, "FLOAT")
    soundfile.write("ramp.wav", np.arange(5000) / 8192, RATE, "FLOAT")
    soundfile.write("left.wav", np.ones((RATE, 2)) * [1, 0], RATE, "FLOAT")


def played(text, notes="0 a C4 1 100"):
    save("i.sfz", text)
    return sound(score(PLAYER, notes))


def at(samples, *seconds):
    padded = np.pad(samples[:, 0], (0, 10 * RATE))
    return padded[np.rint(np.array(seconds) * RATE).astype(int)]


def gains(text, *seconds, notes="0 a C4 1 100"):
    return at(played(f"<global> sample=dc.wav pitch_keytrack=0 {text}", notes), *seconds)


def told(text):
    save("i.sfz", text)
    return itmoc.compile(text=score(PLAYER, "0 a C4 1 100")).diagnostics


def velocity(of_127):
    return f"{100 * (of_127 / 127) ** 2:.4f}"


@pytest.mark.parametrize(
    ("opcodes", "expected"),
    [
        ("", (64 / 127) ** 2),
        ("amp_veltrack=0 volume=-6 group_volume=-3 master_volume=1 amplitude=50", 0.5 * 10**-0.4),
        ("amp_veltrack=50", 1 - 0.5 * (1 - (64 / 127) ** 2)),
        ("amp_veltrack=-100", 1 - (64 / 127) ** 2),
        ("amp_velcurve_32=0.5 amp_velcurve_96=0.7", 0.6),
        ("amp_veltrack=0 amp_keytrack=-1 amp_keycenter=54 phase=invert", -(10**-0.3)),
        ("amp_veltrack=0 xfin_lovel=32 xfin_hivel=96", np.sqrt(0.5)),
        ("amp_veltrack=0 xfout_lokey=59 xfout_hikey=63 xf_keycurve=gain", 0.75),
        ("amp_veltrack=0 xfout_locc20=20 xfout_hicc20=36 xf_cccurve=gain", 0.25),
        ("amp_veltrack=0 amplitude_oncc20=100 amplitude_curvecc20=4", (32 / 127) ** 2),
        ("amp_veltrack=0 amplitude_cc20=50 amplitude_curvecc20=9", 0.4),
        ("amp_veltrack=0 volume_oncc300=-12 gain_cc74=-40", 10**-0.3),
        ("amp_veltrack=0 amp_veltrack_oncc300=100", 1 - 0.5 * (1 - (64 / 127) ** 2)),
    ],
)
def test_level(opcodes, expected):
    text = (
        f"<region> {opcodes} <control> set_cc20=32 set_hdcc300=0.5 <curve> curve_index=9 v032=0.8"
    )
    assert gains(text, 0.5, notes=f"0 a C4 1 {velocity(64)}") == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("opcodes", "expected"),
    [
        ("sample=dc.wav pan=-100", [np.sqrt(2), 0]),
        ("sample=left.wav", [1, 0]),
        ("sample=left.wav pan=50", [0.5412, 0]),
        ("sample=left.wav width=-100", [0, 1]),
        ("sample=left.wav width=0 position=50", [0.3827, 0.9239]),
    ],
)
def test_placing(opcodes, expected):
    assert np.allclose(played(f"<region> {opcodes}")[1000], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("opcodes", "expected"),
    [
        ("", 200),
        ("pitch_keycenter=a3 transpose=-2 tune=15", 315),
        ("key=d4", 0),
        ("pitch_keytrack=-50 pitch_veltrack=30", -70),
        ("tune_cc11=70", 270),
    ],
)
def test_pitch(opcodes, expected):
    heard = played(f"<region> sample=tone.wav loop_mode=loop_continuous {opcodes}", "0 a D4 1 100")
    assert cents(pitch(heard[:, 0]), 441 * 2 ** (expected / 1200)) < 0.5


def test_the_waves_that_need_no_file():
    assert cents(pitch(played("<region> sample=*sine", "0 a A5 1 100")[:, 0]), 880) < 0.1
    assert played("<region> sample=*noise")[:RATE].std() == pytest.approx(3**-0.5, rel=0.01)
    assert not played("<region> sample=*silence").any()


def test_the_amplifier_envelope():
    text = "<region> ampeg_delay=0.1 ampeg_start=20 ampeg_attack=0.1 ampeg_vel2attack=0.1 ampeg_hold=0.1 ampeg_decay=1 ampeg_sustain=20 ampeg_release=1"
    expected = [0.2, 0.6, 1, np.exp(-0.9), 0.2, 0.2 * np.exp(-1.8)]
    assert np.allclose(gains(text, 0.05, 0.2, 0.35, 0.5, 0.9, 1.2), expected, atol=1e-3)


def test_the_pitch_envelope_and_lfo():
    def bent(opcodes, *seconds):
        hertz = pitch_along(played(f"<region> sample=*sine {opcodes}", "0 a A4 2 100")[:, 0])
        return 1200 * np.log2(hertz[np.rint(np.array(seconds) * RATE).astype(int)] / 440)

    swept = bent(
        "pitcheg_depth=600 pitcheg_attack=0.4 pitcheg_decay=2 pitcheg_sustain=10", 0.2, 0.6, 1.5
    )
    assert np.allclose(swept, [300, 600 * np.exp(-0.9), 60], atol=2)
    swung = bent(
        "pitchlfo_depth=100 pitchlfo_freq=1 pitchlfo_delay=0.25 pitchlfo_fade=1", 0.2, 0.5, 1, 1.375
    )
    assert np.allclose(swung, [0, 25, -75, 75], atol=1)


def test_the_amplifier_lfo():
    heard = gains("<region> amplfo_depth=6 amplfo_freq=1", 0.125, 0.25, 0.75)
    assert np.allclose(decibels(heard), [4.5, 6, -6], atol=0.02)


@pytest.mark.parametrize(
    ("opcodes", "formula"),
    [
        ("cutoff=1000", lambda s: 1 / (s * s + s + 1)),
        ("cutoff=1000 fil_type=lpf_1p", lambda s: 1 / (s + 1)),
        ("cutoff=1000 filtype=hpf_1p", lambda s: s / (s + 1)),
        ("cutoff=1000 fil_type=hpf_2p resonance=20", lambda s: s * s / (s * s + s / 10 + 1)),
        ("cutoff=1000 fil_type=bpf_2p resonance=6.0206", lambda s: s / 2 / (s * s + s / 2 + 1)),
        ("cutoff=1000 fil_type=brf_2p", lambda s: (s * s + 1) / (s * s + s + 1)),
        ("cutoff=1000 fil_type=lpf_4p", lambda s: 1 / (s * s + s + 1) ** 2),
        ("cutoff=250 fil_veltrack=1200 fil_keytrack=100 fil_keycenter=48", lambda s: 1 / (s * s + s + 1)),
        ("cutoff=250 fileg_depth=1200 cutoff_cc11=1200", lambda s: 1 / (s * s + s + 1)),
    ],
)  # fmt: skip
def test_filters(opcodes, formula):
    soundfile.write("click.wav", np.eye(1, RATE, 500)[0], RATE, "FLOAT")
    heard, hertz = played(f"<region> sample=click.wav {opcodes}")[:RATE, 0], [100, 800, 1100, 4000]
    s = 1j * np.tan(np.pi * np.array(hertz) / RATE) / np.tan(np.pi * 1000 / RATE)
    assert np.allclose(np.abs(np.fft.rfft(heard, RATE))[hertz], np.abs(formula(s)), rtol=2e-3)


def test_the_filter_lfo():
    heard = played("<region> sample=*sine cutoff=440 fil_type=lpf_1p fillfo_freq=0.5 fillfo_depth=1200", "0 a A4 2 100")  # fmt: skip
    peaks = [heard[round(t * RATE) :][:200, 0].max() for t in (0.5, 1.5)]
    assert np.allclose(peaks, [1.25**-0.5, 5**-0.5], atol=0.003)


def frames_played(opcodes, sample="ramp.wav", length=0.5):
    return played(f"<region> sample={sample} {opcodes}", f"0 a C4 {length} 100")[:, 0] * 8192


def test_offset_end_and_delay():
    heard = frames_played("offset=100 end=299 delay=0.01")
    assert np.allclose(heard[heard != 0], np.arange(100, 300)) and heard.nonzero()[0][0] == 441


def test_loop_modes():
    looped = frames_played("loopmode=loop_continuous loopstart=100 loopend=199")
    assert np.allclose(looped[200:20_000], np.tile(np.arange(100, 200), 198))
    held = frames_played("loop_mode=loop_sustain loop_start=100 loop_end=199 ampeg_release=100")
    assert held[: RATE // 2].max() == 199 and held.max() > 4900
    assert frames_played("loop_mode=one_shot", length=0.01).max() == 4999
    assert frames_played("", length=0.01).max() < 500


def test_the_loop_and_the_root_in_a_file():
    body = struct.pack("<9I6I", 0, 0, 0, 48, 0, 0, 0, 1, 0, 0, 0, 1000, 1999, 0, 0)
    data = save("marked.wav", b"").with_name("ramp.wav").read_bytes()
    save("marked.wav", data + b"smpl" + struct.pack("<I", len(body)) + body)
    heard = frames_played("", "marked.wav")[3000:20_000]
    assert (heard.min(), heard.max()) == (1000, 1999)
    assert frames_played("loop_mode=no_loop pitch_keycenter=sample", "marked.wav")[
        100
    ] == pytest.approx(200)


def chosen(regions, notes):
    """Each region has a level of its own, from 1 up. A note is a key and a velocity, each second."""
    text = "amp_veltrack=0" + "".join(
        f" <region> amplitude={n} {r}" for n, r in enumerate(regions, 1)
    )
    lines = "\n".join(f"{time} a {key} 0.5 {velocity(v)}" for time, (key, v) in enumerate(notes))
    return np.rint(100 * gains(text, *np.arange(len(notes)) + 0.25, notes=lines)).tolist()


def test_choice():
    c4, d4 = ("C4", 100), ("D4", 100)
    assert chosen(["hikey=c4 hivel=63", "hikey=c4 lovel=64", "lokey=c#4"], [("C4", 63), ("C4", 64), d4]) == [1, 2, 3]  # fmt: skip
    assert chosen([f"seq_length=3 seq_position={n}" for n in (1, 2, 3)], [c4] * 4) == [1, 2, 3, 1]
    assert chosen(["hicc74=0", "locc74=1"], [c4]) == [1]
    assert chosen(["sw_previous=60", "sw_previous=62"], [c4, d4, c4]) == [0, 1, 2]
    switched = ["lokey=60 sw_last=c2", "lokey=60 sw_last=d2 sw_default=d2"]
    assert chosen(switched, [c4, ("C2", 9), c4, c4]) == [2, 0, 1, 1]


def test_random_choice_is_fair_and_repeats():
    first, again = (chosen(["hirand=0.5", "lorand=0.5"], [("C4", 9)] * 40) for _ in range(2))
    assert first == again and set(first) == {1, 2} and 10 < first.count(1) < 30


def test_keys_that_are_down():
    notes = "0 a C4 0.5 100 1 a C2 1 100 1.25 a C4 0.5 100"
    switched = "lokey=60 <region> sw_up=36 amplitude=1 <region> sw_down=36 amplitude=2"
    legato = "lokey=60 <region> trigger=first amplitude=1 <region> trigger=legato amplitude=2"
    for text in (switched, legato):
        assert np.allclose(gains(text, 0.25, 1.5, notes=notes), [0.01, 0.02])


def test_a_release_sample():
    text = "<region> amplitude=1 {} <region> trigger=release rt_decay=6"
    assert np.allclose(gains(text.format(""), 0.5, 1.5, 3.9), [0.01, 10**-0.3, 10**-0.3])
    assert not gains(text.format("end=100"), 1.5).any()


@pytest.mark.parametrize(
    ("opcodes", "left"),
    [("", 0), ("off_time=1", np.exp(-0.9)), ("off_mode=normal ampeg_release=2", np.exp(-0.45))],
)
def test_a_group_cuts_another(opcodes, left):
    text = f"<region> key=60 off_by=2 {opcodes} <region> key=62 group=2 amplitude=0"
    heard = gains(text, 0.4, 0.6, notes="0 a C4 2 100 0.5 a D4 1 100")
    assert np.allclose(heard, [1, left], atol=1e-3)


def test_note_polyphony_spares_a_louder_note():
    notes = "0 a C4 3 100 0.5 a C4 2.5 100 1 a C4 2 25 1.5 a D4 1 100"
    heard = gains("<region> amp_veltrack=0 note_polyphony=1", 0.75, 1.25, 1.75, notes=notes)
    assert np.allclose(heard, [1, 2, 3])


def test_a_song_takes_a_controller_over_from_its_opening():
    save("i.sfz", "<control> set_cc1=127 <region> sample=dc.wav amplitude_oncc1=100")
    save("p.loops", f"instrument piano {PLAYER} end")
    events = "00 b0 07 7f 00 90 3c 7f 64 b0 01 00 64 01 7f 00 07 40 64 90 3c 00"
    heard = itmoc.render(midi(events), patches="p.loops").samples
    assert np.allclose(at(heard, 0.25, 0.75, 1.25), [0.2, 0, 0.2 * (64 / 127) ** 2], atol=1e-5)


def test_the_text_as_libraries_write_it():
    save("Kit & Co/Soft #1 c4.WAV", save("x", b"").with_name("dc.wav").read_bytes())
    save("parts/one.txt", "sample=$NAME #$N $KEY.wav lokey=$KEY_LOW")
    text = (
        "\ufeff/* two\r\n lines */ <control> default_path=kit & co\\ label_cc1=A knob\r\n"
        "#define $KEY c4 // a comment\r#define $KEY_LOW 50\n#define $NAME soft\n"
        "<global>amplitude=50<master> volume=-20 <master> <group> tune=0 amp_veltrack=0\n"
        '<REGION> #define $N 1 hikey = 70 #include "PARTS\\one.txt" //<region>'
    )
    assert not told(text) and at(played(text), 0.5) == pytest.approx(0.5)


def place(diagnostic):
    return diagnostic.code, diagnostic.file, diagnostic.line, diagnostic.column


def test_one_warning_lists_what_is_not_played():
    (warning,) = told(
        "<region> sample=dc.wav\n  eq1_gain=3 effect1=0 count=2 eq1_gain=4 <effect> x=1"
    )
    assert place(warning) == ("ignored-opcodes", "i.sfz", 2, 3)
    assert warning.message == "not played: `eq1_gain`, `count`, `<effect>`"


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("volume=loud", "bad-opcode", "must be a number"),
        ("loop_mode=oneshot", "bad-opcode", "did you mean `one_shot`?"),
        ("lokey=$LOW", "bad-opcode", "no `#define`"),
        ("stray words", "bad-opcode", "passed over"),
        ("sample=ramp.wav loop_mode=loop_sustain loop_end=9000", "bank-loop", "0 to 4999"),
    ],
)
def test_warnings_point_into_the_file(text, code, words):
    (warning,) = told(f"<region> sample=dc.wav\n{text}")
    assert place(warning) == (code, "i.sfz", 2, 1) and words in f"{warning.message} {warning.hint}"


def test_a_file_with_no_regions():
    assert [each.code for each in told("// nothing")] == ["empty-bank"]


def test_a_missing_sample_is_an_error_only_if_a_note_needs_it():
    assert not told("<region> sample=dc.wav\n<region> lokey=70 sample=dcc.wav")
    (error,) = faults(text=score(PLAYER, "0 a C6 1 100"))
    assert place(error) == ("missing-sample", "i.sfz", 2, 19) and "`dc.wav`" in error.hint


def test_includes_that_fail():
    save("i.sfz", '#include "a.txt"')
    assert place(*faults(text=score(PLAYER))) == ("missing-include", "i.sfz", 1, 1)
    save("a.txt", '\n#include "i.sfz"')
    (error,) = faults(text=score(PLAYER))
    assert place(error) == ("include-cycle", "a.txt", 2, 1) and "`i.sfz` → `a.txt`" in error.message


def test_text_that_multiplies_meets_a_limit():
    for n in range(30):
        save(f"{n}.txt", f'#include "{n + 1}.txt"\n' * 2)
    save("30.txt", "<region> sample=dc.wav")
    save("i.sfz", '#include "0.txt"')
    assert faults(text=score(PLAYER), limits=itmoc.Limits(regions=100))[0].code == "limit-exceeded"
    save("i.sfz", "#define $A xx\n" + "#define $A $A$A\n" * 60)
    assert faults(text=score(PLAYER))[0].code == "unreadable-bank"


@pytest.mark.parametrize("folder", corpus("banks/sfz-*"))
def test_other_peoples_files_load(cli, folder):
    for path in sorted(folder.rglob("*.sfz")):
        if path.parent.name not in ("mappings", "modules"):
            run = cli("presets", path, "--diagnostics", "short")
            assert run.status == 0 and "bad-opcode" not in run.err, path.relative_to(CORPUS)
