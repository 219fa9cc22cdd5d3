"""`--pattern`, which plays a pattern other than `main` as the piece."""

import os
from pathlib import Path

import pytest
from helpers import faults, heard, read_wav, save, sound
from numpy.testing import assert_array_equal

import itmoc

EFFECTS = """bpm 60
instrument a sine end
instrument spare sine end
pattern jump 1 loop_from=1/4  0 a C4>C5 1/2 50  0 a volume=0.5 over=1/2 end
pattern coin 1 0 a B5 1/4 50 end
pattern con 1 0 @coin repeat=2 end
"""


@pytest.mark.parametrize("loop", [False, True])
def test_it_sounds_as_if_it_were_main(loop):
    as_main = sound(EFFECTS.replace("jump", "main"), loop=loop)
    assert_array_equal(sound(EFFECTS, pattern="jump", loop=loop), as_main)


def test_the_file_takes_its_name_and_the_other_patterns_get_no_warning(cli):
    run = cli(save("s.loops", EFFECTS), "--pattern", "coin")
    assert run.status == 0 and "unused-pattern" not in run.err
    assert len(read_wav("coin.wav")) == 11025


def test_it_may_come_from_an_included_file():
    save("effects.loops", EFFECTS)
    path = save("s.loops", 'bpm 60 include "effects.loops"')
    assert_array_equal(heard(path, pattern="coin"), sound(EFFECTS, pattern="coin"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_several_give_a_file_each(cli, jobs):
    chosen = [f"--pattern={name}" for name in ("jump", "coin", "con", "coin", "cion")]
    run = cli(save("s.loops", EFFECTS), *chosen, "--out-dir", "out", "-j", jobs)
    assert run.status == 1 and "3 of 4 patterns written to out; failed: s.loops @cion" in run.err
    assert run.err.count("unused-instrument") == 1
    assert sorted(os.listdir("out")) == ["coin.wav", "con_.wav", "jump.wav"]
    assert cli("s.loops", "--pattern", "jump").status == 0
    assert Path("out/jump.wav").read_bytes() == Path("jump.wav").read_bytes()


def test_with_several_scores_a_file_has_both_names():
    paths = [save(name, EFFECTS) for name in ("b.loops", "a.loops")]
    results = itmoc.render_many(paths, "out", pattern="coin")
    assert [Path(each.output).name for each in results] == ["b-coin.wav", "a-coin.wav"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["s.loops"], "choose one to play with `--pattern`"),
        (["s.loops", "--pattern", "jumb"], "did you mean `jump`?"),
        (["s.loops", "--pattern", "@jump"], "did you mean `jump`?"),
        (["s.loops", "--pattern", "../x", "--out-dir", "out"], "use `jump`, `coin` or `con`"),
        (["s.loops", "--pattern", ""], "has no pattern named"),
        (["s.loops", "--pattern", "jump", "--pattern", "coin"], "`--out-dir DIR`"),
        (["s.melo", "--pattern", "jump"], "MELO has no patterns"),
    ],
)
def test_mistakes(cli, arguments, words):
    save("s.loops", EFFECTS), save("s.melo", "c d e")
    run = cli(*arguments)
    assert run.status and words in " ".join(run.err.split())


def test_python_is_told_of_its_own_argument():
    assert "`pattern=`" in faults(text=EFFECTS)[0].hint
    assert (
        faults(itmoc.compile(text=EFFECTS, pattern="coin"), pattern="coin")[0].code == "needs-score"
    )
    assert faults(itmoc.sine(440, 1), pattern="coin")
