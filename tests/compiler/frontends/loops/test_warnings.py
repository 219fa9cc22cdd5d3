"""What must get no warning, and that the advice of hints leads to the sound that was meant."""

import json

import numpy as np
import pytest
from helpers import EXAMPLE_SCORES, corpus, midi, save, score, sound, write_wav

import itmoc
from itmoc.editor.hover import hover
from itmoc.editor.workspace import Workspace
from itmoc.ir.declarations.catalogue import Catalogue

GUESSES = {"ambiguous-flat", "ignored-pitch", "not-a-kit", "uneven-rhythm"}


def codes(*source, **options):
    return [each.code for each in itmoc.compile(*source, **options).diagnostics]


def beat(lines, heading="main 4"):
    return score(notes=lines).replace("main 1", heading)


@pytest.mark.parametrize(
    "text",
    [
        beat('0 a C4 "x... x.." 9'),
        beat('0 a C4 "x... x..." 9 1 a D4 "x.. x..." 9'),
        beat('0 a C4 "x... x..." 9 0 a D4 "x... x" 9'),
        beat('0 a C4 "x..." 9 0 a D4 "x." 9'),
        beat('0 a C4 "x... x..." 9 0 a D4 "x... x.." 9', "main 4 length=7"),
        beat('0 a C4 "x... x..." 9 8 master meter=3/8 8 a C4 "x.x.x." 9'),
        score("gm program=drums", "0 a kick 1 9"),
        score("sampler sample=tone.wav root=kick", "0 a kick 1 9"),
        score("sfz file=kit.sfz", "0 a kick 1 9"),
        score("saw vibrato=1", "0 a C4>G4 1 9 0 a bend=1"),
    ],
)
def test_scores_that_are_as_they_were_meant(text):
    save("kit.sfz", "<region> sample=tone.wav")
    assert codes(text=text) == []


@pytest.mark.parametrize("text", ["cdefgab", "gg ab c+ de", "g (ab)- c", "abc d", "ab b, c", "e b"])
def test_melodies_whose_b_is_a_note(text):
    assert codes(text=text, notation="melo") == []


@pytest.mark.parametrize("path", [*EXAMPLE_SCORES, *corpus("loops/examples/*.txt")])
def test_real_scores_get_no_guesses(path):
    assert GUESSES.isdisjoint(codes(path))


@pytest.mark.parametrize("path", corpus("melo/cases.json"))
def test_real_melodies_get_no_guesses(path):
    cases = [case["score"] for case in json.loads(path.read_text()) if case["well_formed"]]
    assert cases and not any(codes(text=text, notation="melo") for text in cases)


ODD_BARS = " ".join(f"{time} a C4 1 9" for time in (0, 1, 6, 9, 16, 17, 19, 28))


@pytest.mark.parametrize(
    "text",
    [
        beat(f"{ODD_BARS} 16 master meter=7/8"),
        score("noise vibrato=1", "0 a C7>C1 1 9 0 a bend=3 over=1 0 a volume=0.5"),
        score("noise", "0 a C4 1 9 0 a bend=3"),
        score("sine", "0 a kick 1 9"),
    ],
)
def test_the_text_that_we_write_gets_no_warning(cli, text):
    assert cli(save("s.txt", text), "-o", "out.loops").status == 0
    assert codes("out.loops") == []
    assert np.allclose(itmoc.render("out.loops").samples, sound(text), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ["empty-patches"]),
        ("# To do.\nbpm 90\n", ["empty-patches"]),
        ("master volume=0.5 end", []),
        ("instrument piano saw end", []),
    ],
)
def test_a_file_of_patches_that_changes_nothing(text, expected):
    patches = save("p.loops", text)
    assert codes(midi("00 90 3c 40 64 80 3c 00"), patches=patches) == expected
    assert codes(text=score("gm"), patches=patches) == expected


def test_a_rhythm_as_a_word_processor_leaves_it(cli):
    typeset = beat("0 a C4 “x… x—- |o—…” 50")
    assert np.array_equal(sound(typeset), sound(beat('0 a C4 "x... x--- |o--..." 50')))

    path = save("s.loops", typeset)
    assert cli("fmt", path).status == 0
    assert "\n    0 a C4 “x… x—- |o—…” 50\n" in path.read_text(encoding="utf-8")

    workspace = Workspace(Catalogue())
    workspace.update("s", None, typeset)
    analysis = workspace.analyses["s"]
    assert not analysis.diagnostics
    assert "3 notes in 14 units" in hover(analysis, typeset.index("…")).paragraphs[0]


def test_a_note_of_velocity_0_is_a_rest():
    rested = score(notes="0 a C4 1 20 then a C4 1 0 then a D4 1 20")
    assert np.array_equal(sound(rested), sound(score(notes="0 a C4 1 20 2 a D4 1 20")))


def test_an_sfz_region_starts_within_its_sample():
    write_wav("a.wav", np.repeat([0, 0.5], 22050))
    save("a.sfz", "<region> sample=a.wav offset=22050")
    assert np.abs(sound(score("sfz file=a.sfz", "0 a C4 1 100"))[1000:2000]).min() > 0.05
