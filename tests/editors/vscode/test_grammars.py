"""VS Code's tokeniser, given our grammars, agrees with the compiler.

In ITMO Loops each token must have the lexer's bounds, and the colour of the role that the parser
gives it. In MELO and mm0 a token may have gaps inside, so each character is compared.
"""

import json
import re
import subprocess
from pathlib import Path

import pytest
from helpers import EXAMPLES, ROOT, corpus
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from itmoc.compiler.frontends.loops import lexer
from itmoc.compiler.frontends.melo import parser as melo
from itmoc.compiler.frontends.mm0 import parser as mm0
from itmoc.editor.structure import highlights
from itmoc.editor.workspace import Workspace
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.support.diagnostics import Report
from itmoc.support.text import ZERO_WIDTH, Document

SCOPES_OF_ROLE = {
    "comment": "comment",
    "keyword": "keyword.control",
    "instrument": "entity.name.type.instrument",
    "pattern": "entity.name.function.pattern",
    "type": "storage.type",
    "effect": "support.function.effect",
    "key": "variable.parameter",
    "pitch": "constant.language",
    "number": "constant.numeric",
    "path": "string",
    "value": ("string", "constant"),
}
KINDS_OF_SCOPE = {
    "constant.language.pitch.loops": lexer.PITCHES,
    "constant.language.drum.loops": lexer.DRUM_NAMES,
    "keyword.operator.assignment.loops": lexer.EQUALS,
}
SCOPES_OF_MELO = {
    "note": ("constant.language.pitch", "variable.other.rest"),
    "open": "punctuation.section",
    "close": "punctuation.section",
    "mark": ("entity.name.type.modifier", "keyword.control.modifier", "support.function.modifier"),
    "repeat": "constant.numeric.repeat",
    "tuplet": "constant.numeric.tuplet",
    "comment": "invalid",
    "digits": "invalid",
    "stray": "invalid",
}


@pytest.fixture(scope="module")
def tokenize(node):
    command = [node, Path(__file__).with_name("tokenize.js")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, **pipes) as process:

        def ask(notation, text):
            print(json.dumps([notation, text]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def lexed(text):
    return lexer.lex(Document(text), Report())


def analysed(text):
    workspace = Workspace(Catalogue())
    workspace.update("score", None, text)
    return workspace.analyses["score"]


def scope_at(pieces):
    return {offset: scopes[-1] for start, end, scopes in pieces for offset in range(start, end)}


def whole_tokens(pieces):
    """The scope of each token by its bounds. A melody or a line is one token, of many pieces."""
    found = []
    for start, end, (scope, *_) in pieces:
        if (
            re.search("melody|quoted.line", scope)
            and found[-1][0][1] == start
            and found[-1][1] == scope
        ):
            start = found.pop()[0][0]
        found.append(((start, end), scope))
    return dict(found)


def check_bounds(tokenize, text):
    tokens, found = lexed(text), whole_tokens(tokenize("loops", text))
    places = sorted([*map(tokens.offsets, range(len(tokens))), *tokens.comments()])
    assert [(a, text[a:b]) for a, b in found] == [(a, text[a:b]) for a, b in places]
    return found


def check_loops(tokenize, text):
    analysis, found = analysed(text), check_bounds(tokenize, text)
    assert "meta.stray.loops" not in found.values()
    innermost = scope_at(tokenize("loops", text))
    for start, end, role, _ in highlights(analysis):
        in_a_line = (start, end) not in found
        scopes = map(innermost.get, range(start, end)) if in_a_line else [found[start, end]]
        expected = SCOPES_OF_ROLE[role]
        assert all(each.startswith(expected) for each in scopes), (text[start:end], start, role)
    for (start, end), scope in found.items():
        if scope in KINDS_OF_SCOPE:
            assert lexer.kind_of(text[start:end]) == KINDS_OF_SCOPE[scope], text[start:end]
    return analysis


def check_melo(tokenize, text):
    scopes = scope_at(tokenize("melo", text))
    for token in melo._TOKEN.finditer(text):
        for offset in range(*token.span()):
            if not re.match(melo._GAP, text[offset]):
                assert scopes[offset].startswith(SCOPES_OF_MELO[token.lastgroup]), token


def check_mm0(tokenize, text):
    squeezed, locate = mm0._without_gaps(Document(text))
    scopes = scope_at(tokenize("mm0", text))
    for chunk in mm0._CHUNK.finditer(squeezed):
        for offset in range(*chunk.span()):
            if chunk["name"]:
                expected = "keyword" if offset == chunk.start() else "constant.numeric"
            elif chunk["letter"]:
                expected = "constant.language.pitch"
            else:
                expected = "punctuation" if chunk["comma"] else "invalid"
            assert scopes.pop(locate(offset, offset + 1).start).startswith(expected), chunk
    left = "".join(text[offset] for offset, scope in scopes.items() if scope.startswith("comment"))
    assert left == "".join(re.findall(r"![^\r\n]*", text)) and len(left) == len(scopes)


CHECKS = {"loops": check_loops, "melo": check_melo, "mm0": check_mm0}
FILES = [
    path
    for folder in (EXAMPLES, ROOT / "compiler", ROOT / "tests/released")
    for notation in CHECKS
    for path in sorted(folder.rglob(f"*.{notation}"))
]
IN_THE_DOCS = [
    pytest.param(notation, text, id=f"{page.name}-{number}")
    for page in (ROOT / "README.md", ROOT / "SPEC.md", *sorted(ROOT.glob("docs/*.md")))
    for number, (notation, text) in enumerate(
        re.findall(r"(?ms)^```(loops|melo|mm0)\b[^\n]*\n(.*?)^```", page.read_text("utf-8"))
    )
]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_example(tokenize, path):
    CHECKS[path.suffix[1:]](tokenize, path.read_text("utf-8"))


@pytest.mark.parametrize(("notation", "text"), IN_THE_DOCS)
def test_every_score_in_the_docs(tokenize, notation, text):
    CHECKS[notation](tokenize, text)


@pytest.mark.parametrize("path", corpus("loops/examples/*.txt"))
def test_other_peoples_scores(tokenize, path):
    check_loops(tokenize, path.read_text("utf-8"))


AWKWARD = """\
BPM 97,5#fast
Instrument then Sine END#done
instrument kick gm program=drums end
instrument C4 sampler sample=tone.wav root=C#4 loop=10, 20 end
instrument 808 sampler sample = "tone.wav" root = Bb3 loop = 10 , 20 attack=5ms#soft
end
instrument бас-1 saw effect echo delay=1/2beat decay=-6dB effect lowpass cutoff=1e3 end
instrument master square end
instrument include noise end
master title=«Ночь 🎵» artist='a # b' meter=3/4 end
pattern then 3 swing=60 length=6
    then then C♯4+E♭4>G4 1/3 .5
    0 kick kick+open-hat “x.o.”50
    0 kick snare "x… x— |…" 50
    1 C4 c-1 1 40#low
    2 808 A4 1 40 gate=50
    0 808 "C♯4:3/2 . [D E>G]@50*2 | - A3+C" 9 step=2
    0 C4 CHORDS «F#m7/E:2 B» 9 low=G3 arp="1x-."
    0 kick 'open-hat kick' 9
    3 master A4 1 40
    4 include A4 1 40
end
pattern main RESOLUTION 1
    0 @then repeat=2 transpose = +2 on=808
    THEN бас-1 MELO '(c# d)x2' 30
    0 бас-1 lowpass.cutoff=2kHz over=2
    1 master bpm=80 volume=0 over=1
end
"""


@pytest.mark.parametrize(
    "text",
    [AWKWARD, AWKWARD.replace("\n", "\r\n"), AWKWARD.replace("    ", "\u00a0\t\u200b") + "\x1a"],
    ids=["lf", "crlf", "odd spaces"],
)
def test_awkward_but_correct_text(tokenize, text):
    analysis = check_loops(tokenize, text)
    assert not [each for each in analysis.diagnostics if each.severity == "error"]


@pytest.mark.parametrize("gap", [" ", "\n", " # a comment\n\n  "], ids=repr)
@pytest.mark.parametrize("name", ["night-bus.loops", "tide.loops"])
def test_a_line_break_is_only_a_space(tokenize, name, gap):
    tokens = lexed((EXAMPLES / name).read_text("utf-8"))
    check_loops(tokenize, gap.join(tokens.texts).replace(f"{gap}={gap}", f"={gap}"))


def coloured(tokenize, text):
    return {text[start:end]: scopes[-1] for start, end, scopes in tokenize("loops", text)}


@pytest.mark.parametrize(("kind", "effect"), [("soundfont", "limiter"), ("my-own", "хорус")])
def test_types_and_effects_are_known_by_position(tokenize, kind, effect):
    found = coloured(tokenize, f"instrument keys {kind} file=Fluid_GM.sf2 effect {effect} end")
    assert found[kind] == "storage.type.instrument.loops"
    assert found[effect] == "support.function.effect.loops"
    assert found["Fluid_GM.sf2"] == "string.unquoted.value.loops"


def test_a_melody_in_a_pattern_is_coloured_as_melo(tokenize):
    found = coloured(tokenize, 'pattern main 1 0 lead melo "c# (d)x" 40 end')
    assert found["c"] == found["d"] == "constant.language.pitch.melo"
    assert (found["#"], found["40"]) == (
        "entity.name.type.modifier.pitch.melo",
        "constant.numeric.loops",
    )


@pytest.mark.parametrize(
    ("before", "line", "after"),
    [
        ("pattern a 1\n", '0 lead C4 "x.x." 40', "\n4 lead E4 2 40\nthen @b\nend"),
        ("pattern a 1\n", 'then lead melo "c d" 40', "\nthen drums kick 1 40\nend"),
        ("pattern a 1\n", "0 master volume=0 over=4", "\nend\npattern b 1 end"),
        ("instrument a saw\n", "effect echo delay=1", "\nrelease=1\nend"),
        ("bpm 60\n", "instrument a saw duty=5 end", "\npattern b 1\n0 a C4 1 1\nend"),
        ("bpm 60\n", "pattern a resolution 4", "\ninstrument b saw\nend"),
    ],
)
def test_a_half_typed_line_leaves_the_rest_alone(tokenize, before, line, after):
    def rest(typed):
        pieces, start = tokenize("loops", before + typed + after), len(before + typed)
        return [(a - start, scopes) for a, _, scopes in pieces if a >= start]

    for length in range(len(line)):
        assert rest(line[:length]) == rest(line), line[:length]


def jumbles(*pieces):
    return st.lists(st.sampled_from(pieces), max_size=30).map("".join)


@settings(max_examples=500)
@given(
    jumbles(
        *["bpm ", "instrument ", "pattern ", "master ", "effect ", "include "],
        *["end", "then", "melo", "resolution"],
        *["0", "1.5", "1/3", "ms", "C#4", "A4", "a", "я", "@", "+", ",", "=", ".wav", "/", "//"],
        *[";", "#", '"', "«", "»", " ", " ", " ", "\n"],
    )
)
@example("instrument a sampler sample=1#2.wav root=A4;x\nsample=//host/a;b.wav end//x")
def test_any_text_splits_as_the_lexer_splits_it(tokenize, text):
    tokens = lexed(text)  # A grammar sees one line, so it cannot follow a quote over several.
    assume(not any("\n" in tokens.span(index).text for index in range(len(tokens))))
    check_bounds(tokenize, text)


@given(
    jumbles(*"cBr()#♯,♭*_+-.<>| \nhс", ZERO_WIDTH, "x2c", "X |\n12c", "/3:2c", "/ 3\n: 2c", "c8")
)
def test_any_melo(tokenize, text):
    check_melo(tokenize, text)


@given(jumbles(*", \nh", "! c, d\n", "a4b", "C#5", "b", "g\n3", "l1 /\n2", "S+.5", "v!x\n.3", "<1"))
def test_any_mm0(tokenize, text):
    check_mm0(tokenize, text)
