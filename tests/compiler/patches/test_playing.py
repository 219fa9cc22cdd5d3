"""The built-in patches keep their names, give way to a user's, and cost only when they play."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import CHIP, RATE, ROOT, built, heard, midi, rms, save, score, sound

import itmoc
from itmoc.compiler.patches import FAMILIES, built_in

SCORES = sorted((ROOT / "compiler/patches").glob("*/*.loops"))
KINDS = {
    36: "kick",
    35: "kick",
    40: "snare",
    39: "clap",
    63: "tom",
    46: "hat",
    52: "cymbal",
    54: "shaker",
    81: "bell",
    75: "wood",
    20: "wood",
}


def program_note(program):
    return f"00 c0 {program - 1:02x} 00 90 45 64 64 80 45 00 "


def hits(*keys):
    return "".join(f"00 99 {key:02x} 64 0a 89 {key:02x} 00 " for key in keys)


def test_parts_are_named_for_their_families_and_drums_for_their_kinds(cli):
    path = midi("".join(program_note(8 * i + 3) for i in range(16)) + hits(*KINDS))
    assert cli(path, "-o", "x.wav", "--stems", "stems").status == 0
    assert {stem.stem for stem in Path("stems").iterdir()} == {*FAMILIES, *KINDS.values()}


def test_a_kind_of_drum_is_soloed_and_muted_as_one():
    path = midi(hits(42, 36, 44, 38, 46))
    whole, hats, rest = heard(path), heard(path, solo="hat"), heard(path, mute="hat")
    assert np.allclose(hats + rest, whole, atol=1e-6)
    alone = heard(midi("00 99 2a 64 14 99 2c 64 14 99 2e 64"))
    assert np.allclose(hats[: len(alone)], alone, atol=1e-6)


@pytest.mark.parametrize("program", range(1, 9))
def test_a_users_family_wins_over_each_of_its_programs(program):
    patches = save("p.loops", "instrument piano sine volume=0.2 end")
    assert np.allclose(
        sound(score(f"gm program={program}"), patches=patches), sound(score()), atol=1e-6
    )
    other = score(f"gm program={program + 8}", "0 a A4 1 40")
    assert np.array_equal(sound(other, patches=patches), sound(other))


@pytest.mark.parametrize(("drum", "pitch", "length"), [("deep-kick", "G1", 13), ("kick", "A1", 12)])
def test_a_users_drum_is_struck_at_the_pitch_and_for_the_length_of_the_kit(drum, pitch, length):
    patches = save("p.loops", "instrument kick sine volume=0.2 end")
    struck = sound(score("gm program=drums", f"0 a {drum} 1 100"), patches=patches)
    frames = RATE * length // 100
    assert np.allclose(
        struck[:frames], sound(score(notes=f"0 a {pitch} 1 100"))[:frames], atol=1e-6
    )
    assert not struck[frames:].any()


def test_a_users_drum_may_have_the_name_of_a_built_in_one():
    patches = save(
        "p.loops", "bpm 60 instrument crash sine end pattern kit 100 36 crash A4 10 10 end"
    )
    text = score("gm program=drums", "0 a crash 1 40")
    assert np.array_equal(sound(text, patches=patches), sound(text))


@pytest.mark.parametrize(
    ("release", "piece", "figure"),
    [("410bd83", "score.mid", "score.mid"), ("3270519", "gm.loops", "gm.loops on patches"), ("3270519", "song.mid", "song.mid on patches")],
)  # fmt: skip
def test_the_chip_patches_sound_as_the_releases_did(release, piece, figure):
    folder = ROOT / "tests/released" / release
    then = json.loads((folder / "figures.json").read_text())[figure]
    samples = heard(folder / piece, patches=CHIP)
    frames = samples[np.linspace(0, len(samples) - 1, 14)[1:-1].astype(int)].ravel()
    assert list(samples.shape) == then["shape"]
    assert frames.tolist() == pytest.approx(then["sound"][: len(frames)], abs=2 / 32767)


def test_a_patchs_width_counts_only_in_a_stereo_piece():
    mono = sound(score("gm program=strings", "0 a A3 2 40"))
    left, right = sound(score("gm program=strings pan=0", "0 a A3 2 40")).T
    assert (
        mono.ndim
        == heard(midi(program_note(49))).ndim
        == heard(itmoc.gm("A3", 1, program=49, amplitude=0.4)).ndim
        == 1
    )
    assert rms(left - right) > 0.2 * rms(left)
    assert np.hypot(rms(left), rms(right)) == pytest.approx(rms(mono), rel=0.2)


def test_only_the_patches_that_play_are_parsed(monkeypatch):
    parsed, check = [], built_in.check
    built_in.kit()
    built_in.program.cache_clear()
    built_in.drum.cache_clear()
    monkeypatch.setattr(
        built_in,
        "check",
        lambda text, *rest, **keys: parsed.append(text.text) or check(text, *rest, **keys),
    )
    built(midi(program_note(41) + hits(36, 42, 36)))
    names = [each.split()[0] for text in parsed for each in text.split("instrument ")[1:]]
    assert sorted(names) == ["hat", "kick", "program-41"]


@pytest.mark.parametrize("path", SCORES, ids=lambda path: path.stem)
def test_each_score_of_patches_is_an_ordinary_file_of_patches(path):
    is_drums = path.parent.name == "drums"
    played = "gm program=drums" if is_drums else f"gm program={8 * FAMILIES.index(path.stem) + 1}"
    key = next((key for key, kind in KINDS.items() if kind == path.stem), 60)
    text = score(
        played,
        f"0 a {['C', 'C#', 'D', 'D#', 'E', 'F', 'F#', 'G', 'G#', 'A', 'A#', 'B'][key % 12]}{key // 12 - 1} 1 40",
    )
    assert np.allclose(sound(text, patches=path), sound(text), atol=1e-6)


def test_wave_plays_a_bare_wave_in_place_of_a_patch():
    piano, flute = (sound(score(f"gm program={p}", "0 a A4 1 40"), wave="square") for p in (1, 74))
    assert np.array_equal(piano, flute)
    assert np.allclose(np.abs(piano[RATE // 10 : -RATE // 10]), 0.14)


@pytest.mark.parametrize("rate", [8000, 192_000])
def test_the_patches_play_at_any_rate(rate):
    path = midi(program_note(1) + program_note(66) + hits(42, 49, 81))
    assert rms(heard(path, rate=rate)) == pytest.approx(rms(heard(path)), rel=0.25)


@pytest.mark.parametrize("song", ["chuggachugga", "ttsong_iv_imuh3", "ultimate_run"])
def test_a_song_keeps_its_loudness_and_does_not_clip(song):
    """These are among the loudest songs. `benchmarks/instruments.py songs` tries them all."""
    path = Path("/usr/share/games/openttd/baseset/openmsx", f"{song}.mid")
    if not path.exists():
        pytest.skip("openttd-openmsx is not installed")
    meter = pytest.importorskip("pyloudnorm").Meter(RATE)
    ours, chip = heard(path), heard(path, patches=CHIP)
    assert ours.shape[1:] == chip.shape[1:] and np.abs(ours).max() < 1
    assert meter.integrated_loudness(ours) == pytest.approx(meter.integrated_loudness(chip), abs=3)
