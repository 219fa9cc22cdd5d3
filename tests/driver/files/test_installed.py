"""Finding banks, on each system's folders as the tests make them."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import faults, heard, midi, needs_posix, save, score
from tiny_banks import one_zone
from tiny_dls import PITCH, one_region

import itmoc
from itmoc.cli import terminal
from itmoc.files.installed import installed_banks

MUSESCORE = "Applications/MuseScore 4.app/Contents/Resources/sound/MS Basic.sf3"
PLACES = {
    "win32": [
        "Program Files/MuseScore 4/sound/MS Basic.sf3",
        "ProgramData/soundfonts/default.sf2",
        "Windows/System32/drivers/gm.dls",
    ],
    "darwin": [
        f"home/{MUSESCORE}",
        MUSESCORE,
        "System/Library/Components/CoreAudio.component/Contents/Resources/gs_instruments.dls",
    ],
    "linux": [
        "home/.local/share/soundfonts/default.sf2",
        "usr/local/share/sounds/sf3/default-GM.sf3",
        "usr/share/sounds/sf2/default-GM.sf2",
        "usr/share/sounds/sf3/default-GM.sf3",
        "usr/share/soundfonts/default.sf2",
    ],
}
SONG = "00 90 45 7f 20 45 00"


@pytest.fixture(autouse=True)
def _bare_machine(work, monkeypatch):
    folders = {"PROGRAMFILES": "Program Files", "PROGRAMDATA": "ProgramData"}
    folders |= {"SYSTEMROOT": "Windows", "HOME": "home", "USERPROFILE": "home"}
    for variable, folder in folders.items():
        monkeypatch.setenv(variable, str(work / folder))
    for variable in ("XDG_DATA_HOME", "XDG_DATA_DIRS"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def place(work, monkeypatch):
    """Gives the last place in which this system looks, and hides the machine's own banks."""
    if sys.platform not in ("linux", "win32"):
        pytest.skip("this system's own bank cannot be hidden")
    monkeypatch.setenv("XDG_DATA_DIRS", str(work / "usr/share"))
    return work / PLACES[sys.platform][-1]


@pytest.mark.parametrize("system", PLACES)
def test_each_systems_banks_are_found_best_first(system, work):
    expected = []
    for name in reversed(PLACES[system]):
        expected.insert(0, str(save(work / name, b"")))
        assert installed_banks(system, str(work)) == expected


@pytest.mark.parametrize("system", PLACES)
def test_with_none_the_error_says_where_it_looked(system, work):
    (work / PLACES[system][0]).mkdir(parents=True)
    with pytest.raises(itmoc.CompileError) as caught:
        installed_banks(system, str(work))
    (error,) = caught.value.diagnostics
    assert all(str(work / name) in error.message for name in PLACES[system])
    assert error.code == "missing-bank" and "install" in error.hint


def test_xdg_variables_replace_the_usual_folders_unless_relative(work, monkeypatch):
    paths = [str(save(work / n / "soundfonts/default.sf2", b"")) for n in ("a", "b", "c", "d")]
    save(PLACES["linux"][-1], b"")
    monkeypatch.setenv("XDG_DATA_HOME", str(work / "a"))
    monkeypatch.setenv(
        "XDG_DATA_DIRS", os.pathsep.join([str(work / "b"), "d", "", str(work / "c")])
    )
    assert installed_banks("linux", str(work)) == paths[:3]


@needs_posix("symbolic links")
def test_a_file_is_listed_once_and_a_broken_link_never(work):
    first, broken, last = (save(work / name, b"") for name in PLACES["linux"][-3:])
    for link, target in ((first, last), (broken, work / "gone")):
        link.unlink()
        link.symlink_to(target)
    assert installed_banks("linux", str(work)) == [str(first)]


def test_auto_plays_the_bank_in_the_command_the_library_and_a_collection(place, cli):
    save(place, one_region())
    song = midi(SONG)
    expected = itmoc.render(song, soundfont=place)
    assert expected.samples.any()
    assert np.array_equal(heard(song, soundfont="auto"), expected.samples)
    assert cli(song, "--soundfont", "auto", "-o", "-") == (0, expected.to_bytes(), "")
    assert cli(song, "--soundfont", "auto", "--out-dir", "all", "-j", "1").status == 0
    assert Path("all/x.wav").read_bytes() == expected.to_bytes()
    note = itmoc.gm("A4", 0.1)
    assert note.to_bytes(soundfont="auto") == note.to_bytes(soundfont=place) != note.to_bytes()


def test_a_terminal_is_told_which(place, cli, monkeypatch):
    save(place, one_region())
    monkeypatch.setattr(terminal, "is_terminal", lambda descriptor: True)
    assert f"playing on {place}" in cli(midi(SONG), "--soundfont", "auto").err
    assert not cli("x.mid", "--soundfont", "auto", "-q").err
    assert "playing on" not in cli("x.mid", "--soundfont", place).err


def test_the_variable_comes_first_and_a_file_named_auto_wins(place, cli, monkeypatch, work):
    save(place, one_region())
    own = save(work / "home/own.dls", one_region((PITCH, 100)))
    monkeypatch.setenv("ITMOC_SOUNDFONT", "~/own.dls")
    song = midi(SONG)
    assert cli("presets").out.splitlines() == [str(own), str(place)]
    assert cli("presets", "auto").out.split() == ["bank=0", "program=1", "Tone"]
    assert np.array_equal(heard(song, soundfont="auto"), heard(song, soundfont=own))
    save("auto", one_zone())
    assert np.array_equal(
        heard(song, soundfont="auto"), heard(song, soundfont=save("b", one_zone()))
    )


def test_nothing_is_looked_for_without_the_flag(place, monkeypatch):
    plain = heard(save("s.loops", score("gm")))
    monkeypatch.setenv("ITMOC_SOUNDFONT", str(save(place, one_region())))
    assert np.array_equal(heard("s.loops"), plain)


def test_no_bank_or_a_wrong_variable_is_an_error(place, cli, monkeypatch):
    for run in (cli("presets"), cli(midi(SONG), "--soundfont", "auto")):
        assert run.status == 1 and place.name in run.err and "ITMOC_SOUNDFONT" in run.err
    save(place, one_region())
    monkeypatch.setenv("ITMOC_SOUNDFONT", "gone.sf2")
    (error,) = faults("x.mid", soundfont="auto")
    assert error.code == "missing-bank" and "`gone.sf2`" in error.message
