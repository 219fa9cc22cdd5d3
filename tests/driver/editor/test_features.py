"""The editor's features, with no protocol. In a text, `‸` is the cursor."""

import os

import pytest
from helpers import ROOT, save, score

from itmoc.editor import navigation, structure
from itmoc.editor.completion import complete
from itmoc.editor.hover import hover
from itmoc.editor.workspace import Workspace
from itmoc.ir.declarations.catalogue import Catalogue

BAND = "instrument kit gm program=drums end\npattern beat 4\n0 kit kick 'x.x.' 50\nend\n"
SONG = 'include "band.loops"\nbpm 120\npattern main 1\n0 @beat\nthen kit snare 1 50\nend\n'
HALL = "bus hall effect room mix=1 end"
FILTERED = "saw effect lowpass cutoff=900 effect highpass cutoff=90 effect reverb"


@pytest.fixture
def workspace():
    return Workspace(Catalogue())


def show(workspace, text, name="song.loops"):
    workspace.update(name, os.path.abspath(name), text.replace("‸", ""))
    return workspace.analyses[name], text.find("‸")


def codes(workspace, name):
    return [each.code for each in workspace.analyses[name].diagnostics]


def where(span):
    return os.path.basename(span.document.path), span.document.place(span.start)


@pytest.mark.parametrize(
    ("text", "offered", "absent"),
    [
        (score("gm program=‸"), {"violin", "drums"}, "sine"),
        (score("gm ‸"), {"program=", "pan=", "vibrato="}, "attack="),
        (score("sine release=30‸"), {"30ms", "30beats"}, "30dB"),
        (score("sine volume=-6‸"), {"-6dB"}, "-6ms"),
        (score("saw effect ‸"), {"room", "convolve", "eq", "saturate", "crush"}, "comb"),
        (score("saw filter ‸"), {"bandpass", "notch"}, "echo"),
        (score("saw layer ‸"), {"fm", "partials"}, "gm"),
        (score("saw filter notch ‸"), {"cutoff=", "unison=", "layer", "send"}, "duty="),
        (score("saw send ‸", extra=HALL), {"hall"}, "a"),
        (score("saw to=‸", extra=HALL), {"hall"}, "a"),
        (score("saw effect duck by=‸", extra=HALL), {"a"}, "hall"),
        (score("saw effect duck by=a.‸"), {"a.kick"}, "a"),
        (score(extra="bus hall ‸ end"), {"to=", "pan=", "effect", "send"}, "layer"),
        (score("saw send hall", "0 a ‸", HALL), {"gain="}, "to="),
        (score("saw send hall", "0 hall ‸", HALL), {"mix=", "volume="}, "C4"),
        (score("saw effect eq gain=3‸"), {"3dB"}, "3Hz"),
        (score("saw effect eq band=‸"), {"peak", "low", "high"}, "sine"),
        (score(extra="master ‸ end"), {"title=", "meter=", "effect"}, "pan="),
        (score(extra="pattern p 4 ‸\nend"), {"length=", "swing="}, "repeat="),
        (score(notes='0 a "C D" 9 step=2 ‸'), {"gate=", "arp=", "repeat="}, "step="),
        (score(notes='0 a chords "C" 9 ‸'), {"low=", "octave=", "strum="}, "every="),
        (score(notes="0 a C4 1 9 ‸"), {"gate=", "transpose="}, "step="),
        (score(notes="0 @p on=‸", extra="pattern p 1 end"), {"a"}, "@p"),
        (score(notes="0 a pedal=‸"), {"down", "up"}, "a"),
        (score(notes="‸"), {"then", "end"}, "a"),
        (score(notes="then ‸"), {"a", "master"}, "C4"),
        (score("gm program=drums", "0 a ‸"), {"kick", "open-hat", "volume="}, "C4"),
        (score(notes="0 a C4>‸"), {"C4>G4"}, "G4"),
        (score(FILTERED, "0 a ‸"), {"C4", "bend=", "mix=", "lowpass.cutoff="}, "cutoff="),
        (score(notes="0 a pan=1 ‸"), {"volume=", "over="}, "pan="),
        (score(notes="0 master ‸"), {"bpm=", "meter=", "volume="}, "C4"),
        (score(notes="0 @p ‸", extra="pattern p 1 end"), {"velocity="}, "swing="),
        ("include ‸\nbpm 9", {'"band.loops"'}, '"tone.wav"'),
        (SONG.replace("then kit snare 1 50", "1 ‸"), {"kit", "@beat"}, "@main"),
    ],
)
def test_completion(workspace, text, offered, absent):
    save("band.loops", BAND)
    found = {offer.text for offer in complete(*show(workspace, text))[1]}
    assert offered <= found and absent not in found


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (score("gm program=4‸1"), "**program 41**: `violin`"),
        (score("sine release=3/4‸beats"), "is 0.75 s"),
        (score("sine volume=-2‸0dB"), "is 0.1"),
        (score(notes="0 a sn‸are 1 9"), "drum key 38"),
        (score(notes='0 a C4 "x-‸.o" 9'), "2 notes in 4 units, 4 beats, 4 s"),
        (score(notes="0 a A4>‸A5 1 9"), "880.00 Hz"),
        (score(notes="th‸en a A4 1 9"), "where the statement above ends"),
        (score(FILTERED, "0 a lowpass.cut‸off=99"), "The corner frequency"),
        (score(notes="0 a pan=1 over=‸3/2"), "1.5 beats, 1.5 s"),
        (score(extra="pattern p 4 sw‸ing=60 end"), "from 1 to 99"),
        (SONG.replace("@beat", "@be‸at"), "1 beats, 0.5 s, 2 notes"),
        (SONG.replace("band", "ba‸nd"), "**instruments**: `kit`"),
        (score("saw filter no‸tch"), "Removes a band"),
        (score("saw send ha‸ll", extra=HALL), "**bus hall**: `room"),
        (score("saw layer fm send hall", "0 ‸a C4 1 9", HALL), "`layer fm ar` → `send hall`"),
        (score("saw effect ro‸om"), "early reflections"),
        (score("saw effect convolve fi‸le=tone.wav"), "impulse response"),
    ],
)
def test_hover(workspace, text, words):
    save("band.loops", BAND)
    assert words in " ".join(hover(*show(workspace, text)).paragraphs)


def test_highlights(workspace):
    analysis, _ = show(
        workspace, "pattern main 1 swing=60 then a kick 'x' 1/3 0 master volume=-6dB end"
    )
    kinds = [mark.kind for mark in structure.highlights(analysis)]
    assert (
        " ".join(kinds[3:])
        == "key number keyword instrument pitch value number number keyword key number keyword"
    )


@pytest.mark.parametrize(
    "text",
    [
        "instrument piano saw end",
        "bpm 60 instrument program-41 saw end master effect reverb end",
        BAND,
        (ROOT / "compiler/patches/patches.loops").read_text(),
    ],
    ids=["no bpm", "no main", "to include", "built in"],
)
def test_patches_and_parts_need_no_bpm_or_main(workspace, text):
    assert not show(workspace, text)[0].diagnostics


def test_a_score_still_does(workspace):
    assert codes(workspace, show(workspace, score().replace("main", "tune"))[0].document.name) == [
        "missing-main"
    ]
    assert codes(workspace, show(workspace, score().replace("bpm 60", ""))[0].document.name) == [
        "missing-bpm"
    ]


def test_a_score_follows_the_unsaved_text_of_what_it_includes(workspace):
    save("band.loops", BAND)
    show(workspace, SONG)
    assert codes(workspace, "song.loops") == []

    show(workspace, BAND.replace("kick", "kik"), "band.loops")
    (found,) = workspace.analyses["song.loops"].diagnostics
    assert found.span.text == '"band.loops"' and found.message.startswith("in band.loops, line 3")
    assert where(found.related[0]) == ("band.loops", (3, 7))
    assert workspace.close("band.loops") == ["song.loops"] and codes(workspace, "song.loops") == []


def test_names_across_files(workspace):
    save("band.loops", BAND), save("more/other.loops", SONG.replace("band", "../band"))
    save("unrelated.loops", score().replace(" a ", " kit "))
    analysis, offset = show(workspace, SONG.replace("then kit", "then k‸it"))
    assert where(navigation.definition(analysis, offset)) == ("band.loops", (1, 12))
    assert where(navigation.definition(analysis, 10)) == ("band.loops", (1, 1))
    assert sorted(map(where, navigation.rename(workspace, analysis, offset, "drums"))) == [
        ("band.loops", (1, 12)),
        ("band.loops", (3, 3)),
        ("other.loops", (5, 6)),
        ("song.loops", (5, 6)),
    ]


@pytest.mark.parametrize(("old", "count"), [("hall", 5), ("kit", 3)])
def test_renaming_reaches_routes_and_ducks(workspace, old, count):
    more = f'instrument kit gm program=drums to="hall" end {HALL}'
    notes = "0 a C4 1 9 0 kit kick 1 9 0 a hall.gain=0 0 hall mix=0"
    text = score("saw effect duck by=kit.kick send hall", notes, more)
    analysis, offset = show(workspace, text.replace(old, f"‸{old}", 1))
    spans = navigation.rename(workspace, analysis, offset, "new")
    assert [span.text for span in spans] == [old] * count


def test_renaming_reaches_changes_and_cannot_turn_one_over_to_the_mix(workspace):
    analysis, offset = show(workspace, score(notes="0 ‸a A4 1 9 0 a volume=0"))
    assert len(navigation.rename(workspace, analysis, offset, "then")) == 3
    with pytest.raises(navigation.RenameError, match="always means the mix"):
        navigation.rename(workspace, analysis, offset, "master")


@pytest.mark.parametrize(
    ("line", "item", "about"),
    [
        ('"G3 [D‸@50 E]" 20', "D@50", "**D3**: 0.5 beats, 0.5 s, at velocity 10"),
        ('"G3 ‸[D E]:3" 20 step=2', "[D E]:3", "**group**: 6 beats, 6 s"),
        (
            'chords "C A‸m/G" 20 transpose=2',
            "Am/G",
            "**A3+B3+D4+F#4**: 1 beats, 1 s, at velocity 20",
        ),
        ('‸"C . ." 20', '"C . ."', "**line**: 3 beats, 3 s"),
    ],
)
def test_each_item_of_a_line_is_explained(workspace, line, item, about):
    found = hover(*show(workspace, score(notes=f"0 a {line}")))
    assert (found.span.text, found.paragraphs[0]) == (item, about)


def test_a_rename_follows_on(workspace):
    text = score(notes="0 @p on=‸a", extra='pattern p 1 0 a "C" 9 end')
    assert len(navigation.rename(workspace, *show(workspace, text), "lead")) == 3
