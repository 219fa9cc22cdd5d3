"""Which SFZ regions a song plays, and for how long: programs, polyphony, pedals and triggers."""

import numpy as np
import pytest
import soundfile
from helpers import RATE, faults, heard, midi, rms, save, score, sound

import itmoc
from itmoc.compiler.banks.sfz import opcodes

PEDAL_DOWN = "00 b0 40 7f"


@pytest.fixture(autouse=True)
def _samples():
    """Samples are 1 throughout, so the sound is the sum of the `amplitude`s of what plays."""
    soundfile.write("dc.wav", np.ones(4 * RATE), RATE, "FLOAT")
    soundfile.write("second.wav", np.ones(RATE), RATE, "FLOAT")
    soundfile.write("stereo.wav", np.ones((4 * RATE, 2)), RATE, "FLOAT")


def instrument(text):
    save("i.sfz", f"<global> sample=dc.wav pitch_keytrack=0 amp_veltrack=0 {text}")


def sums(samples, seconds):
    padded = np.pad(samples[:, 0], (0, 10 * RATE))
    return np.rint(100 * padded[np.rint(np.array(seconds) * RATE).astype(int)]).tolist()


def played(text, events, *seconds, keys=""):
    """The sum at each time, of a song in which 100 ticks (0x64) are half a second."""
    instrument(text)
    save("p.loops", f"instrument piano sfz file=i.sfz {keys} end")
    return sums(5 * heard(midi(f"00 b0 07 7f {events}"), patches="p.loops"), seconds)


def warnings(text, keys=""):
    instrument(text)
    found = itmoc.compile(text=score(f"sfz file=i.sfz {keys}")).diagnostics
    return [each.message for each in found]


PROGRAMS = "<region> hiprog=0 amplitude=1 <region> loprog=1 hiprog=2 amplitude=2 <region> loprog=2 amplitude=4"


def test_a_song_picks_regions_by_its_program_unless_the_patch_has_one():
    events = " ".join(f"00 c0 0{program} 00 90 3c 7f 64 3c 00" for program in range(4))
    assert played(PROGRAMS, events, 0.25, 0.75, 1.25, 1.75) == [1, 2, 6, 4]
    assert played(PROGRAMS, events, 0.25, 1.75, keys="program=2") == [2, 2]


@pytest.mark.parametrize(("keys", "expected"), [("", 1), ("program=1", 1), ("program=3", 6)])
def test_a_score_picks_regions_by_program(keys, expected):
    instrument(PROGRAMS)
    assert sums(sound(score(f"sfz file=i.sfz {keys}")), [0.5]) == [expected]


def test_the_library_picks_regions_by_program():
    instrument(PROGRAMS)
    assert sums(heard(itmoc.sfz("C4", 1, file="i.sfz", program=2)), [0.5]) == [2]
    with pytest.raises(itmoc.CompileError):
        itmoc.sfz("C4", 1, file="i.sfz", program=0)


def test_a_program_with_no_region_gets_a_warning_and_presets_lists_the_others(cli):
    assert warnings("<region> loprog=4 hiprog=4") == ["`i.sfz` has no region for program 1"]
    assert cli("presets", "i.sfz").out.split() == ["bank=0", "program=5", "i"]


LOW, MIDDLE, HIGH = "key=60 amplitude=1", "key=62 amplitude=2", "key=64 amplitude=4"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"<group> group=1 polyphony=1 <region> {LOW} <region> {MIDDLE} <region> {HIGH}", [1, 2, 4]),
        (f"<group> polyphony=2 <region> {LOW} <region> {MIDDLE} <region> {HIGH}", [1, 3, 6]),
        (f"<group> polyphony=2 sample=stereo.wav <region> {LOW} <region> {MIDDLE} <region> {HIGH}", [1, 3, 6]),
        (f"<group> polyphony=1 <region> {LOW} <group> polyphony=1 <region> {MIDDLE} <region> {HIGH}", [1, 3, 5]),
        (f"<group> group=7 polyphony=1 <region> {LOW} <group> <region> {MIDDLE} <region> group=7 {HIGH}", [1, 3, 6]),
        (f"polyphony=2 <group> group=1 <region> {LOW} <group> polyphony=9 <region> {MIDDLE} <region> {HIGH}", [1, 3, 6]),
        ("<region> polyphony=2 amplitude=1 <region> amplitude=10", [11, 22, 32]),
        ("<group> polyphony=3 <region> amplitude=1 <region> amplitude=10", [11, 11, 11]),
    ],
    ids=["group", "header", "stereo", "two headers", "group by number", "nested", "region", "two regions a note"],
)  # fmt: skip
def test_polyphony_steals_the_oldest(text, expected):
    events = "00 90 3c 7f 64 3e 7f 64 40 7f 64 b0 7b 00"
    assert played(text, events, 0.25, 0.75, 1.25) == expected


@pytest.mark.parametrize("rule", ["polyphony=1", "group=1 off_by=1"])
def test_of_notes_on_one_tick_the_later_stays(rule):
    text = f"<group> {rule} <region> {LOW} <region> {HIGH}"
    assert played(text, "00 90 40 7f 00 3c 7f 64 b0 7b 00", 0.25) == [1]


def test_a_region_may_ignore_the_pedal():
    text = "<region> amplitude=1 <region> amplitude=2 sustain_sw=off"
    events = f"{PEDAL_DOWN} 00 90 3c 7f 64 3c 00 64 b0 40 00 64 ff 01 00"
    assert played(text, events, 0.25, 0.75, 1.25) == [3, 1, 0]


@pytest.mark.parametrize(
    ("trigger", "expected"),
    [
        ("key=-1 on_locc64=0 on_hicc64=0", [0, 0, 0, 2, 0]),
        ("start_locc64=64", [0, 2, 0, 0, 0]),
        ("on_lohdcc64=0.5 on_hihdcc64=1", [0, 2, 0, 0, 0]),
        ("key=60 on_hicc64=0", [2, 0, 0, 2, 0]),
    ],
)
def test_a_controller_plays_a_region(trigger, expected):
    text = f"<region> sample=second.wav end=22000 pitch_keytrack=100 amplitude=2 {trigger}"
    events = "00 90 3c 7f 64 b0 40 7f 00 80 3c 00 81 48 b0 40 00 81 48 ff 01 00"
    assert played(text, events, 0.45, 0.95, 1.25, 1.95, 2.25) == expected


def test_controllers_take_turns_in_a_round_robin_and_are_no_keys():
    text = "<group> on_locc64=64 seq_length=2 end=9999 <region> amplitude=1 <region> amplitude=2 seq_position=2"
    text += " <group> <region> trigger=first amplitude=10"
    events = f"{PEDAL_DOWN} 32 40 00 32 40 7f 64 90 3c 7f 64 3c 00"
    assert played(text, events, 0.1, 0.6, 1.25) == [1, 2, 10]


@pytest.mark.parametrize("sample", ["*silence", "dc.wav", "absent.wav"])
def test_a_region_with_no_frames_is_silent_and_cuts_its_group(sample):
    text = f"<region> {LOW} off_by=2 <region> key=62 group=2 end=-1 sample={sample}"
    assert played(text, "00 90 3c 7f 64 3e 7f 64 b0 7b 00", 0.25, 0.75) == [1, 0]


@pytest.mark.parametrize("trigger", ["release", "release_key"])
def test_a_release_sample_plays_out(trigger):
    text = f"loop_mode=no_loop <region> amplitude=1 <region> trigger={trigger} sample=second.wav amplitude=2"
    assert played(text, "00 90 3c 7f 14 3c 00", 0.05, 0.5, 1.05, 1.15) == [1, 2, 2, 0]


def test_under_the_pedal_release_key_plays_as_the_key_comes_up():
    text = "sample=second.wav rt_dead=on rt_decay=6.0206 <region> trigger=release_key amplitude=14 <region> trigger=release amplitude=8"
    events = f"{PEDAL_DOWN} 00 90 3c 7f 64 3c 00 82 2c b0 40 00"
    assert played(text, events, 0.25, 0.75, 1.75, 2.25) == [0, 10, 0, 2]


@pytest.mark.parametrize("pedal", ["40", "42"])
@pytest.mark.parametrize("opcodes", [("trigger=first", "trigger=legato"), ("sw_up=36", "sw_down=36")])  # fmt: skip
def test_a_key_that_only_a_pedal_holds_is_not_down(pedal, opcodes):
    text = "lokey=60 <region> {} amplitude=1 <region> {} amplitude=2".format(*opcodes)
    events = f"00 90 24 7f 00 b0 {pedal} 7f 64 90 24 00 00 3c 7f 64 3c 00"
    assert played(text, events, 0.75) == [1]


@pytest.mark.parametrize("opcode", ["pitch_random=100", "amp_random=12", "offset_random=100"])
def test_each_region_draws_its_own_random_numbers(opcode):
    notes = " ".join(f"{second} a C4 0.1 100" for second in range(4))
    instrument(f"sample=tone.wav {opcode} <region> <region> phase=invert")
    assert rms(sound(score("sfz file=i.sfz", notes))) > 0.01


def test_the_draws_are_unrelated_but_shared_by_a_stereo_pair():
    notes = " ".join(f"{n}/10 a C4 1/20 100" for n in range(200))

    def sides(text):
        instrument(text)
        return sound(score("sfz file=i.sfz", notes))[1000 :: RATE // 10].T

    assert abs(np.corrcoef(sides("amp_random=6 <region> pan=-100 <region> pan=100"))[0, 1]) < 0.2
    left, right = sides("<region> amp_random=6 pan_random=100")
    assert abs(np.corrcoef(np.hypot(left, right), np.arctan2(left, right))[0, 1]) < 0.2
    assert np.allclose(*sides("<region> amp_random=6 sample=stereo.wav"))


@pytest.mark.parametrize("second", ["locc137=1", "locc137=1 hicc137=1", "locc137=64", "lohdcc137=0.5"])  # fmt: skip
def test_controller_137_alternates(second):
    text = f"<region> hicc137=0 amplitude=1 <region> {second} amplitude=2"
    assert played(text, "00 90 3c 7f 64 3c 00 " * 3, 0.25, 0.75, 1.25) == [1, 2, 1]


@pytest.mark.parametrize("opcode", ["hicc132=0", "locc140=1", "xfin_hicc136=9", "on_locc131=1"])
def test_a_bound_that_is_not_played_gets_the_warning(opcode):
    assert warnings(f"<region> {opcode}") == [f"not played: `{opcode.partition('=')[0]}`"]


def test_a_reset_returns_a_controller_to_the_files_own_value():
    text = "<region> amplitude=8 amplitude_oncc20=100 <control> set_cc20=127"
    events = "00 90 3c 7f 64 b0 14 40 64 79 00 64 80 3c 00"
    assert played(text, events, 0.25, 0.75, 1.25) == [8, 4, 8]
    assert played(text, "00 90 3c 7f 64 b0 14 00 64 80 3c 00", 0.25, 0.75) == [8, 0]


@pytest.mark.parametrize("text", ["<control> default_path=\\Itmoc Samples\\ <region> sample=a.wav", "<region> sample=/Itmoc Samples/a.wav"])  # fmt: skip
def test_a_path_from_the_root_that_is_not_there_starts_from_the_files_folder(text):
    save("lib/Itmoc Samples/a.wav", save("x", b"").with_name("dc.wav").read_bytes())
    save("lib/i.sfz", text)
    assert sums(sound(score("sfz file=lib/i.sfz")), [0.5]) == [100]


def test_a_path_from_the_root_that_is_there_is_used(work):
    save("lib/i.sfz", f"<region> sample={work / 'dc.wav'}")
    assert sums(sound(score("sfz file=lib/i.sfz")), [0.5]) == [100]


def test_a_decimal_comma():
    assert played("<region> volume=-6,0206 delay=,25", "00 90 3c 7f 64 3c 00", 0.2, 0.3) == [0, 50]


def test_too_many_regions_are_refused_before_any_opcode_is_read(monkeypatch):
    save("part.txt", "<region> sample=dc.wav // <region>\n" * 10)
    save("i.sfz", "#define $PART part.txt\n/* <region> */" + '#include "$PART"\n' * 3)
    text = score("sfz file=i.sfz")
    assert not itmoc.compile(text=text, limits=itmoc.Limits(regions=30)).diagnostics
    monkeypatch.delattr(opcodes, "name_of")
    assert faults(text=text, limits=itmoc.Limits(regions=29))[0].code == "limit-exceeded"
