"""Inputs that ask for too much end with a result or a clear error. benchmarks/ has their costs."""

import pytest
from helpers import RATE, faults, needs_posix, save, score
from oversized import OVERSIZED

import itmoc
from itmoc import Limits


@pytest.mark.parametrize("case", OVERSIZED)
def test_oversized(cli, case):
    name, content, code = OVERSIZED[case]
    run = cli(save(name, content), "-o", "out.wav", "--diagnostics", "json")
    assert [each["code"] for each in run.diagnostics if each["severity"] == "error"][:1] == (
        [code] if code else []
    )
    assert run.status == bool(code) and len(run.err) < 40_000


def nested(depth):
    chain = "".join(f"pattern p{i + 1} 1 0 @p{i} end " for i in range(depth - 1))
    return score(notes=f"0 @p{depth - 1}", extra=f"pattern p0 1 0 a A4 1 9 end {chain}")


@pytest.mark.parametrize(
    ("make", "notation"), [(nested, "loops"), (lambda n: "(" * n + "c+" + ")" * n, "melo")]
)
def test_nesting_1000_deep_and_a_flag_for_more(cli, make, notation):
    assert len(itmoc.render(text=make(1000), notation=notation).samples) == RATE
    (error,) = faults(text=make(1001), notation=notation)
    assert "limits=itmoc.Limits(depth=N)" in error.hint
    assert cli("-e", make(3000), "--from", notation, "--check", "--limit", "depth=3e3").status == 0


TESTED_APART = ("diagnostics", "depth", "text_bytes", "bank_bytes", "regions")


@pytest.mark.parametrize("name", [name for name in Limits._fields if name not in TESTED_APART])
def test_each_limit_holds_for_scores_and_for_json(cli, name):
    effects = "effect echo delay=1 decay=0.25 repeats=2 effect tremolo freq=1 depth=1"
    path = save("s.txt", score(f"sampler sample=tone.wav root=A4 {effects}", "0 a A4+C5 2 10"))
    assert cli(path, "-o", "s.json").status == 0
    for source in (path, "s.json"):
        assert f"itmoc.Limits({name}=N)" in faults(source, limits=Limits(**{name: 1}))[0].hint
        assert f"--limit {name}=N" in cli(source, "--check", "--limit", f"{name}=1").err


@needs_posix("/dev/zero")
def test_an_endless_file(cli):
    assert "--limit text_bytes=N" in cli("/dev/zero", "--check").err
