"""A hint names an option as a flag on the command line, and as an argument in Python."""

import ast
import json
import pickle
import re
from concurrent.futures import ProcessPoolExecutor

import pytest
from helpers import LAYERS, ROOT, faults, save, score

import itmoc
from itmoc.options import OPTIONS
from itmoc.support.hints import advise, limit, option

TOO_HIGH = score("saw effect lowpass cutoff=30000")


@pytest.mark.parametrize("name", sorted(OPTIONS.keys() - {"optimize", "limits"}))
def test_every_option_is_spelled_as_the_command_takes_it(name):
    assert option(name) == f"`{OPTIONS[name].flags[-1]}`"
    assert option(name).in_python == f"`{name}=`"


def test_hints_nest_and_survive_pickling():
    inner = advise("{} or {}", option("encoding", "{x}"), option("tail", True))
    hint = pickle.loads(pickle.dumps(advise("try {}, with {}", inner, limit("depth"))))
    assert hint == "try `--encoding {x}` or `--tail`, with `--limit depth=N`"
    assert hint.in_python == (
        "try `encoding='{x}'` or `tail=True`, with `limits=itmoc.Limits(depth=N)`"
    )


def test_the_command_names_the_flag(cli):
    run = cli("-e", TOO_HIGH, "--check", "--diagnostics", "json")
    assert json.loads(run.err)["hint"] == "lower it, or raise `--rate`"


def test_an_error_in_python_names_the_argument_in_a_plain_string():
    with ProcessPoolExecutor(1) as pool:
        (result,) = itmoc.render_many([save("s.loops", TOO_HIGH)], "out", executor=pool)
    for error in (*faults(text=TOO_HIGH), *result.diagnostics):
        assert type(error.hint) is str and error.hint == "lower it, or raise `rate=`"
    with pytest.raises(itmoc.CompileError, match="try `rate=44100`"):
        itmoc.render(text=score(), rate=9000).to_bytes("mp3")


@pytest.mark.parametrize("function", [itmoc.compile, itmoc.render])
def test_a_warning_of_a_result_names_the_argument(function):
    path = save("s.loops", score().encode() + b"# \xe4\xe0\xed b\xe9b")
    (warning,) = function(path).diagnostics
    assert warning.hint == "settle it with `encoding='cp1251'` or `encoding='cp1252'`"


def test_a_python_warning_names_the_argument():
    with pytest.warns(UserWarning, match=r"use `normalize=True`, .* add `\.limiter\(\)`"):
        itmoc.sine("A4", 0.1).gain(50).to_bytes()


def test_audio_that_clips_in_spite_of_a_limiter_is_not_told_to_add_one():
    audio = itmoc.render(itmoc.sine("A4", 0.1).limiter().gain(2))
    with pytest.warns(UserWarning, match="raises the level after the limiter") as caught:
        audio.save("s.wav")
    assert [each.filename for each in caught] == [__file__]


NOTE = itmoc.sine("A4", 0.1)
DEEP = "(" * 2000 + "c" + ")" * 2000


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: NOTE.save("s.xyz"), "or `format=`"),
        (lambda: itmoc.render(NOTE).save("s.xyz"), "or `format=`"),
        (lambda: NOTE.save("s.flac", bits="float"), "cannot hold `bits='float'`"),
        (lambda: NOTE.to_bytes("flac", bits="float"), "cannot hold `bits='float'`"),
        (lambda: itmoc.render_many([], "out", format="flac", bits="float"), "`bits='float'`"),
        (lambda: NOTE.save("s.mid", normalize=True), "`normalize=` acts on sound"),
        (lambda: NOTE.save("s.json", normalize=True), "`normalize=` acts on sound"),
        (lambda: itmoc.render(NOTE, bpm=90), "`bpm=` needs the score"),
        (lambda: itmoc.render(itmoc.compile(NOTE), release_mode="after"), "`release_mode=` needs"),
        (lambda: itmoc.convert(itmoc.compile(NOTE), "s.mid"), "`format='midi'` needs the score"),
        (lambda: itmoc.render(text=score(), wave="{x}"), "`wave=` must be"),
        (lambda: itmoc.render("tone.wav"), "`itmoc.load`"),
        (lambda: itmoc.render(text=f"include {save('a.melo', 'c')}\n{score()}"), "`itmoc.convert`"),
        (lambda: itmoc.Melody(DEEP), "which takes `limits=`"),
        (lambda: itmoc.Melody("cx999999999") >> NOTE, "which takes `limits=`"),
    ],
)
def test_an_error_in_python_names_no_flag(mistake, words):
    with pytest.raises(itmoc.CompileError) as caught:
        mistake()
    assert words in str(caught.value) and "`-" not in str(caught.value)
    assert all(type(each.message) is str for each in caught.value.diagnostics)


def test_outside_the_command_a_message_names_a_flag_only_through_worded():
    def flags_in(node):
        is_prose = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if isinstance(node, ast.Constant) and re.search(r"`(--[a-z]|-[a-z]`)", str(node.value)):
            yield node.value
        elif not (is_prose or getattr(getattr(node, "func", None), "id", "") == "worded"):
            for child in ast.iter_child_nodes(node):
                yield from flags_in(child)

    paths = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    shared = [p for p in paths if not {"cli", "preview", "lsp"} & set(p.relative_to(ROOT).parts)]
    assert len(shared) > 100
    assert not [text for path in shared for text in flags_in(ast.parse(path.read_text()))]
