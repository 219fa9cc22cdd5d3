"""Channel modes and the system exclusive messages of GS and XG, measured from the sound."""

import numpy as np
import pytest
from helpers import RATE, cents, heard, midi, note_rows, pitch, rms, save
from tiny_banks import INSTRUMENT, MODE, SAMPLE, bank, one_zone, sine

import itmoc

XG_ON, GM_ON = "00 f0 08 43 10 4c 00 00 7e 00 f7", "00 f0 05 7e 7f 09 01 f7"
COARSE_TUNE, FINE_TUNE, RELEASE, EXCLUSIVE_CLASS = 51, 52, 38, 57
TONE, KIT, EFFECT = 441, 1764, 882


def gs(address, data):
    return f"00 f0 {9 + len(data.split()):02x} 41 10 42 12 40 {address} {data} 00 f7"


def xg(address, data):
    return f"00 f0 {7 + len(data.split()):02x} 43 10 4c {address} {data} f7"


@pytest.fixture(autouse=True)
def _bank():
    """On A4, program 1 is `TONE` and the kit is `KIT`. Bank 64 has program 2 alone."""
    semitones = {(0, 0, "Tone"): 0, (0, 1, "Tone"): 0, (64, 1, "Effect"): 12, (128, 0, "Kit"): 24}
    presets = {slot: [{COARSE_TUNE: each, INSTRUMENT: 0}] for slot, each in semitones.items()}
    save("b.sf2", bank([sine()], [[{MODE: 1, SAMPLE: 0}]], presets))


def on_the_bank(events):
    return heard(midi(events), soundfont="b.sf2")


def between(samples, start, end):
    part = samples[round(start * RATE) : round(end * RATE)]
    return part if part.ndim == 1 else part.sum(axis=1)


def pitch_after(setting, channel=0):
    return pitch(between(on_the_bank(f"{setting} 00 9{channel:x} 45 7f 64 45 00"), 0, 0.5))


PLAYERS = {"bank": {"soundfont": "slow.sf2"}, "patches": {"patches": "slow.loops"}}


@pytest.fixture
def _slow():
    save("slow.sf2", one_zone({RELEASE: 4800}))
    save("slow.loops", "instrument piano sine release=9 release_mode=after end")


@pytest.mark.usefixtures("_slow")
@pytest.mark.parametrize("player", PLAYERS)
@pytest.mark.parametrize(
    "stop", ["00 b{0} 78 00", GM_ON, f"00 b{{0}} 78 00 02 b{{0}} 79 00 {GM_ON}"]
)
@pytest.mark.parametrize(
    ("channel", "note"),
    [(0, "00 90 45 7f 64"), (0, "00 90 45 7f 32 45 00 32"), (0, "00 b0 40 7f 00 90 45 7f 32 45 00 32"), (9, "00 99 31 7f 01 31 00 63")],
    ids=["held", "released", "pedalled", "drum"],
)  # fmt: skip
def test_all_sound_off_is_silence_at_once(player, stop, channel, note):
    song = midi(f"{note} ff 01 00 {stop.format(channel)} 64 ff 01 00")
    samples = heard(song, **PLAYERS[player])
    assert rms(between(samples, 0.45, 0.5)) > 1e-4
    assert np.abs(between(samples, 0.55, 99)).max() < 1e-6


@pytest.mark.usefixtures("_slow")
@pytest.mark.parametrize("player", PLAYERS)
def test_all_sound_off_spares_other_channels_and_the_notes_after_it(player):
    def level(events):
        return rms(between(heard(midi(f"{events} 64 ff 01 00"), **PLAYERS[player]), 0.6, 0.9))

    assert level("64 b0 78 00 00 90 45 7f") == pytest.approx(level("64 90 45 7f"))
    assert level("00 90 45 7f 64 b1 78 00") == pytest.approx(level("00 90 45 7f 64 ff 01 00"))


def test_text_mutes_what_all_sound_off_stops_and_warns(cli):
    assert "controllers: 120" in cli(midi("00 99 31 7f 14 b9 78 00 14 79 00"), "-o", "x.loops").err
    assert not between(heard("x.loops"), 0.11, 9).any()
    assert not cli(midi("00 b0 78 00 14 90 45 7f 14 45 00"), "-o", "x.loops").err


def test_a_drum_that_was_stopped_does_not_come_back_with_the_next():
    song = midi("00 99 31 7f 0a b9 78 00 0a 99 24 7f 64 24 00")
    assert not between(heard(song, solo="cymbal"), 0.1, 9).any()


@pytest.mark.parametrize(
    ("setting", "channel", "expected"),
    [
        ("00 b9 00 00 00 c9 00", 9, KIT),
        ("00 b9 00 7f 00 c9 00 00 b9 00 00 00 c9 00", 9, KIT),
        (f"{xg('08 09 07', '00')} 00 b9 00 00 00 c9 00", 9, TONE),
        (f"00 b9 00 00 {xg('08 09 07', '00')} 00 c9 00", 9, TONE),
        (f"{xg('08 03 07', '02')} 00 b3 00 00 00 c3 00", 3, KIT),
        ("00 b3 00 7f 00 c3 00 00 b3 00 00 00 c3 00", 3, TONE),
    ],
)
def test_bank_0_of_xg_leaves_a_channel_in_its_part_mode(setting, channel, expected):
    assert cents(pitch_after(f"{XG_ON} {setting}", channel), expected) < 1


@pytest.mark.parametrize(
    ("setting", "semitones"),
    [
        ("00 f0 07 7f 7f 04 04 00 45 f7", 5),
        ("00 f0 07 7f 7f 04 03 00 60 f7", 0.5),
        (gs("00 05", "3d"), -3),
        (xg("00 00 06", "42"), 2),
        (gs("00 00", "00 05 0f 04"), 0.5),
        (xg("00 00 00", "00 02 00 0c"), -0.5),
        (f"{gs('11 16', '47')} {gs('10 16', '47')}", 7),
        (f"{xg('08 00 08', '34')} {xg('08 09 08', '34')}", -12),
    ],
)
def test_tunings_and_shifts_move_all_but_the_kits(setting, semitones):
    assert cents(pitch_after(setting), TONE * 2 ** (semitones / 12)) < 1
    assert cents(pitch_after(setting, 9), KIT) < 1
    assert np.array_equal(heard(midi(f"{setting} 00 99 2d 7f")), heard(midi("00 99 2d 7f")))


def test_a_shift_during_a_note_neither_moves_it_nor_leaves_it_hanging(cli):
    song = midi(f"00 90 45 7f 32 ff 01 00 {xg('08 00 08', '4c')} 32 80 45 00 00 90 45 7f 64 45 00")
    rows = [(row["duration"], row["frequency"]) for row in note_rows(cli, song)]
    assert rows == [(0.5, 440), (0.5, 880)]


@pytest.mark.parametrize("setting", [gs("21 10", "4c"), xg("08 00 23", "4c")])
def test_the_bend_range_of_gs_and_xg(setting):
    assert cents(pitch_after(f"{setting} 00 e0 7f 7f"), 2 * TONE) < 1


@pytest.mark.parametrize(
    ("setting", "controller"),
    [(gs("11 19", "20"), "07"), (xg("08 00 0b", "20"), "07"), (gs("11 1c", "20"), "0a"), (xg("08 00 0e", "20"), "0a")],
)  # fmt: skip
def test_the_volume_and_pan_of_gs_and_xg(setting, controller):
    note = "00 90 45 7f 64 45 00"
    expected = on_the_bank(f"00 b0 {controller} 20 {note}")
    assert np.array_equal(on_the_bank(f"{setting} {note}"), expected)


@pytest.mark.parametrize("options", [{"soundfont": "b.sf2"}, {}])
def test_an_xg_effect_that_the_bank_lacks_is_silent(options):
    audio = itmoc.render(midi(f"{XG_ON} 00 b0 00 40 00 c0 00 00 90 45 7f 64 45 00"), **options)
    assert not audio.samples.any()
    assert [each.message for each in audio.diagnostics] == [
        "not played: XG sound effect 1 of bank 64"
    ]


@pytest.mark.parametrize(
    ("setting", "expected"),
    [(f"{XG_ON} 00 b0 00 40 00 c0 01", EFFECT), (f"{XG_ON} 00 b0 20 40 00 c0 00", TONE), ("00 b0 00 40 00 c0 00", TONE)],
    ids=["in the bank", "a variation", "not XG"],
)  # fmt: skip
def test_what_bank_64_does_play(setting, expected):
    assert cents(pitch_after(setting), expected) < 1


@pytest.mark.parametrize(
    ("control", "setting", "is_reset"),
    [(0x000A, "a0 45 7f", True), (0x0082, "b0 02 7f", True), (0x0094, "b0 14 7f", True), (0x00DB, "b0 5b 7f", False)],
    ids=["key pressure", "breath", "controller 20", "reverb"],
)  # fmt: skip
def test_reset_all_controllers(control, setting, is_reset):
    save("b.sf2", one_zone(modulators=[(control, FINE_TUNE, 1280)]))
    samples = on_the_bank(f"00 90 45 7f 00 {setting} 64 80 45 00 00 b0 79 00 00 90 45 7f 64 45 00")
    raised = TONE * 2 ** (1270 / 1200)
    assert cents(pitch(between(samples, 0, 0.5)), raised) < 1
    assert cents(pitch(between(samples, 0.6, 1)), TONE if is_reset else raised) < 1


@pytest.mark.parametrize(("channel", "first", "last"), [(0, 69, 81), (0, 81, 69), (9, 42, 46), (9, 46, 42), (9, 49, 36)])  # fmt: skip
def test_of_one_exclusive_class_on_one_tick_only_the_later_rings(channel, first, last):
    save("b.sf2", one_zone({EXCLUSIVE_CLASS: 1}))
    alone = on_the_bank(f"00 9{channel} {last:02x} 7f 64 ff 01 00")
    both = on_the_bank(f"00 9{channel} {first:02x} 7f 00 {last:02x} 7f 64 ff 01 00")
    assert np.allclose(between(both, 0.03, 0.5), between(alone, 0.03, 0.5), atol=1e-6)


def test_a_bank_that_sends_to_a_reverb_is_no_fault_of_the_song():
    save("b.sf2", one_zone({15: 200, 16: 200}))
    assert not itmoc.compile(midi("00 90 45 7f 64 45 00"), soundfont="b.sf2").diagnostics


def titled(cli, *names, flags=()):
    tracks = [f"00 ff 03 {len(each):02x} {each.hex()}" for each in names]
    text = cli(midi(*tracks, "00 90 45 7f 64 45 00"), "--emit", "loops", *flags).out
    return text.partition("title=")[2].partition(" end")[0].strip("\"'")


@pytest.mark.parametrize(
    ("encoding", "titles"),
    [
        ("cp932", ["夜の街のテーマ", "戦闘", "序曲", "ピアノ", "ﾋﾟｱﾉ", "ﾍﾞｰｽ", "ＢＧＭ１", "Stage 1 ～森～", "薔薇の騎士", "FF4 ｵｰﾌﾟﾆﾝｸﾞ"]),
        ("cp1251", ["Ночной город", "КАТЮША", "Ёлочка", "ЁЖИК", "Вальс №2", "“Тема”", "“ТЕМА”", "Тема – финал…", "ПІСНЯ", "Їжак", "Бас"]),
        ("cp1252", ["Don’t Stop", "Für Elise", "Prélude n°1", "“Hello”", "Chœur d’été", "Šárka", "L’été", "Song © 1997", "Wait…what", "ÉTUDE"]),
        ("utf-8", ["夜の街のテーマ", "Ночь", "Prélude"]),
    ],
)  # fmt: skip
def test_the_encoding_of_a_title_is_guessed(cli, encoding, titles):
    assert [titled(cli, each.encode(encoding)) for each in titles] == titles


def test_other_names_settle_a_title_and_one_that_is_cut_off_keeps_the_rest(cli):
    assert titled(cli, "笛".encode("cp932"), "ドラム".encode("cp932")) == "笛"
    assert titled(cli, "夜の街".encode("cp932")[:-1]) == "夜の"


@pytest.mark.parametrize(("title", "encoding"), [("Ночь", "koi8-r"), ("笛", "shift_jis"), ("‚Ђ‚Ђ", "cp1251")])  # fmt: skip
def test_the_flag_overrides_the_guess(cli, title, encoding):
    assert titled(cli, title.encode(encoding), flags=("--encoding", encoding)) == title
