"""Each row of a Score leads back to the text that it was written as."""

import pytest
from helpers import EXAMPLES, built, save

import itmoc
from itmoc.files.inputs import Disk
from itmoc.options import Options
from itmoc.pipeline import build, job_for

HEAD = "bpm 60 instrument a sine end\n"


def written(score):
    """The text of each note that sounds, in time order."""
    spans = score.origins.spans()
    return [spans[origin].text for origin in score.origins.of_row[score.sounding()]]


def calls(score):
    return {c.span.text: list(zip(c.start, c.end, strict=True)) for c in score.origins.calls()}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1 a D4 1 50  0 a C4 1 50", ["0 a C4 1 50", "1 a D4 1 50"]),
        ("0 a C4+E4 1 50 1 a G4 1 50", ["0 a C4+E4 1 50"] * 2 + ["1 a G4 1 50"]),
        ('0 a C4+E4 "x.x" 50 then a G4 1 50', ['0 a C4+E4 "x.x" 50'] * 4 + ["then a G4 1 50"]),
        ('0 a C4 "..." 50 then a G4 1 50', ["then a G4 1 50"]),
        ("0 a # why not\n C4 1 50", ["0 a # why not\n C4 1 50"]),
        ('0 a melo "c+ r (d#)x2" 50 9 a G4 1 50', ["c+", "d#", "d#", "9 a G4 1 50"]),
    ],
)
def test_statements(body, expected):
    assert written(built(save("s.loops", f"{HEAD}pattern main 1 {body} end")).score) == expected


def test_calls_and_what_they_play():
    text = f"""{HEAD}pattern one 1 0 a C4 1 50 end
        pattern two 1 0 a D4 1 50 then @one repeat=2 end
        pattern main 1 0 @two 10 @two transpose=2 end"""
    score = built(save("s.loops", text)).score
    assert written(score) == ["0 a D4 1 50", "0 a C4 1 50", "0 a C4 1 50"] * 2
    assert calls(score) == {
        "0 @two": [(0, 3)],
        "10 @two transpose=2": [(10, 13)],
        "then @one repeat=2": [(1, 3), (11, 13)],
    }


def test_a_call_swings_with_its_caller():
    text = f"{HEAD}pattern one 1 0 a C4 1 50 end pattern main 1 swing=75 1 @one end"
    assert calls(built(save("s.loops", text)).score) == {"1 @one": [(1.5, 2.5)]}


def test_an_included_file_keeps_its_notes():
    save("part.loops", "pattern part 1 0 a C4 1 50 end")
    text = f'include "part.loops" {HEAD}pattern main 1 0 @part 1 a D4 1 50 end'
    score = built(save("s.loops", text)).score
    spans = [score.origins.spans()[origin] for origin in score.origins.of_row[score.sounding()]]
    assert [span.document.name for span in spans] == ["part.loops", "s.loops"]
    assert [each.name for each in score.origins.documents] == ["s.loops", "part.loops"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("s.melo", "c | d*- r (e f.)x2+ gx2", ["c", "d*-", "e", "f.", "e", "f.", "gx2", "gx2"]),
        ("s.mm0", "l1 c4, ! rest\n p0, v.1 d,, e", ["l1 c4", "v.1 d", "v.1 d", "e"]),
    ],
)
def test_other_notations(name, text, expected):
    assert written(built(save(name, text)).score) == expected


def test_transforms_keep_them():
    options = Options(quantize=4, tuning=432.0, wave="saw")
    piece = build(job_for(str(save("s.melo", "c. d- e")), options, Disk(itmoc.Limits())))
    assert sorted(written(piece.score)) == ["c.", "d-", "e"]


def test_midi_has_none():
    assert built(EXAMPLES / "korobeiniki.mid").score.origins is None
