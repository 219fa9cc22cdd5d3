"""Instruments that share MIDI channels, heard as a player that ignores ports hears them."""

import subprocess

import mido
import numpy as np
import pytest
import soundfile
from helpers import RATE, heard, needs, save, spectrum
from tiny_banks import INSTRUMENT, MODE, SAMPLE, bank, sine

ON_THE_BANK = {"soundfont": "b.sf2"}


@pytest.fixture(autouse=True)
def _bank():
    """Each preset has a pitch of its own."""
    slots = [*((0, n) for n in range(20)), (8, 0), (128, 0), (128, 8)]
    presets = {(*slot, "x"): [{51: n, INSTRUMENT: 0}] for n, slot in enumerate(slots)}
    save("b.sf2", bank([sine()], [[{MODE: 1, SAMPLE: 0}]], presets))


def band(keys, notes, count=17):
    instruments = " ".join(f"instrument i{n} gm {keys(n)} end" for n in range(count))
    lines = " ".join(notes(n).replace("_", f"i{n}") for n in range(count))
    return f"bpm 60 {instruments} pattern main 1 {lines} end"


PIECES = {
    "in turn": band(lambda n: f"program={n + 1}", lambda n: f"{n} _ A4 1 50"),
    "together": band(lambda n: f"program={n + 1}", lambda n: f"0 _ {'CDEFG'[n % 5]}4 1 5 1 _ {'CDEFG'[n % 5]}5 1 5"),
    "banks": band(lambda n: f"bank={8 * (n == 0)}", lambda n: f"{n} _ A4 1 50"),
    "settings": band(lambda n: f"pan={n / 20} bend={n % 3 * 2} volume={1 - n / 20}", lambda n: f"{n} _ A4 1 50 {n + 17} _ C5 1 50"),
    "a change in a rest": band(lambda n: "pan=0", lambda n: f"{n} _ A4 1 50 {n + 3} _ pan=-1" + " 2 _ C5 3 50" * (n == 2)),
    "volumes": band(lambda n: f"volume={1 - n / 20} program={n + 1}", lambda n: f"0 _ {'CDEFG'[n % 5]}4 1 5"),
    "kits at two volumes": band(lambda n: f"program=drums volume={10**-n}", lambda n: f"{2 * n} _ A4 1 100", 2),
    "two kits": band(lambda n: f"bank=128 program={1 + 8 * n}", lambda n: f"0 _ {'AC'[n]}4 1 50 {n + 1} _ E4 1 50", 2),
}  # fmt: skip


def written(cli, text):
    """Writes the text as MIDI, which must need neither a port nor a warning."""
    assert cli(save("s.txt", text), "-o", "x.mid") == (0, b"", "")
    assert not [m for track in mido.MidiFile("x.mid").tracks for m in track if m.type == "midi_port"]  # fmt: skip
    return "x.mid"


def check(samples, expected):
    """Compares the spectrum of each side in each second, in bands of 50 Hz, but for the gain."""

    def bands(each):
        middles = each[: len(expected) // RATE * RATE].reshape(-1, RATE, 2)[:, 9000:31050]
        power = [[spectrum(side)[1][:5000] ** 2 for side in middle.T] for middle in middles]
        levels = np.sqrt(np.reshape(power, (len(middles), 2, -1, 25)).sum(axis=3))
        return levels / levels.max()

    assert np.abs(bands(samples) - bands(expected)).max() < 0.1


@pytest.mark.parametrize("name", PIECES)
def test_one_port_is_enough(cli, name):
    check(heard(written(cli, PIECES[name]), **ON_THE_BANK), heard("s.txt", **ON_THE_BANK))


@needs("fluidsynth")
@pytest.mark.parametrize("name", ["in turn", "banks", "kits at two volumes", "two kits"])
def test_fluidsynth_plays_what_the_score_does(cli, name):
    command = f"fluidsynth -ni -R 0 -C 0 -r {RATE} -F f.wav b.sf2 {written(cli, PIECES[name])}"
    subprocess.run(command.split(), check=True, capture_output=True)
    check(soundfile.read("f.wav")[0], heard("s.txt", **ON_THE_BANK))


@pytest.mark.parametrize(
    "text",
    [
        band(lambda n: f"pan={n / 20}", lambda n: f"0 _ {'CDEFG'[n % 5]}4 1 5"),
        band(lambda n: f"program=drums pan={n}", lambda n: "0 _ kick 1 50", 2),
    ],
)
def test_music_that_cannot_share_gets_ports_and_a_warning(cli, text):
    assert "warning[shared-channels]" in cli(save("s.txt", text), "-o", "x.mid").err
    tracks = mido.MidiFile("x.mid").tracks
    assert {m.port for track in tracks for m in track if m.type == "midi_port"} == {0, 1}
