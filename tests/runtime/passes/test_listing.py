"""`--emit ir --after PASS` shows what each of the runtime's passes has done."""

from helpers import EXAMPLES, save, score

from itmoc.runtime.passes import split_work

HATS = score("noise effect highpass cutoff=6kHz", " ".join(f"{i} a C4 0.1 50" for i in range(20)))


def test_a_loop_is_unrolled_and_its_unheard_notes_dropped(cli):
    path = save("s.loops", score("sine effect delay time=0.9", "0 a A4 0.1 50 0.5 a A4 0.5 50"))
    listed = [
        cli(path, "--loop", "--emit", "ir", *after).out
        for after in ([], ["--after", "unroll_loop"], ["--after", "drop_unheard"])
    ]
    assert ["looped" in each for each in listed] == [True, False, False]
    for each, notes in zip(listed, (2, 4, 3), strict=True):
        assert f"{notes} notes" in each


def test_a_fixed_filter_moves_into_the_voices(cli):
    before, after = (
        cli("-e", HATS, "--emit", "ir", "--after", name).out
        for name in ("drop_unheard", "filter_voices")
    )
    assert "process(%1) highpass cutoff=6000" in before and "process" not in after
    assert "filteredvoices(%0) ar, 20 notes, highpass cutoff=6000" in after


def test_layers_and_pans_become_one_mix_of_tables(cli):
    text = score("saw pan=-1 layer sine", "0 a A4 1 50 0 b A4 1 50", "instrument b sine end")
    listed = cli("-e", text, "--emit", "ir", "--after", "flatten_mixes").out
    assert listed.count("= mix(") == 1 and "= pan(" not in listed and "= track(" not in listed
    assert listed.count("left 1, right 0") == 2 and listed.count("left 0.707, right 0.707") == 1


def test_half_of_the_work_goes_under_a_branch(cli, monkeypatch):
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    listed = cli(EXAMPLES / "night-bus.loops", "--emit", "ir", "--after", "split_work").out
    assert listed.count("= branch(") == 1 and "% of the work" in listed


def test_only_the_listing_takes_it(cli):
    run = cli("-e", HATS, "--emit", "json", "--after", "filter_voices")
    assert run.status == 2 and "`--emit ir`" in run.err
