"""A hint names an option as a flag on the command line, and as an argument in Python."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest
from helpers import faults, save, score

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
    with pytest.warns(UserWarning, match="add a limiter, .* or use `normalize=True`"):
        itmoc.sine("A4", 0.1).gain(50).to_bytes()
