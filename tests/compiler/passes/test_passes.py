"""Each pass, as a score beside the IR that it should give."""

import pytest
from helpers import score

import itmoc
from itmoc.backends.graph.listing import listing
from itmoc.compiler.passes import PASSES
from itmoc.compiler.passes.drop_silent import drop_silent
from itmoc.compiler.passes.fold_gains import fold_gains
from itmoc.compiler.passes.share_tones import share_tones
from itmoc.ir.verify import verify
from itmoc.runtime.dsp.generators import Phasor


def after(run, text):
    graph = run(itmoc.compile(text=text, optimize=False))
    verify(graph, itmoc.Limits())
    return [" ".join(line.split()) for line in listing(graph)[1:] if "time" not in line.split()]


def test_share_tones():
    text = score(
        "noise", "0 a A4 1 50 1 a C4 1 50 0 b E4 1 50", "instrument b noise attack=0.1 end"
    )
    assert after(share_tones, text) == [
        "%0 = source C4 noise",
        "%1 = voices(%0) ar, 2 notes",
        "0:00.00 0 44100 %0 C4 0.5",
        "0:01.00 44100 44100 %0 C4 0.5",
        "%2 = track(%1) a",
        "%3 = voices(%0) ar attack=0.1, 1 note",
        "0:00.00 0 44100 %0 C4 0.5",
        "%4 = track(%3) b",
        "%5 = mix(%2, %4)",
    ]


def test_fold_gains_crosses_linear_effects_only():
    chain = "sine effect gain gain=0.5 effect tremolo freq=1 depth=1 effect gain gain=0.5"
    assert after(fold_gains, score(f"{chain} effect overdrive threshold=1 effect gain gain=3")) == [
        "%0 = source A4 sine",
        "%1 = voices(%0) ar, 1 note",
        "0:00.00 0 44100 %0 A4 0.25",
        "%2 = process(%1) tremolo freq=1 depth=1",
        "%3 = process(%2) overdrive threshold=1",
        "%4 = process(%3) gain gain=3",
        "%5 = track(%4) a",
        "%6 = mix(%5)",
    ]


def test_drop_silent():
    notes = "0 a A4 1 50 0 a C4 0 50 0 a D4 1 0 0 b A4 1 0"
    assert after(drop_silent, score("sine", notes, "instrument b saw effect reverb end")) == [
        "%0 = source A4 sine",
        "%1 = voices(%0) ar, 1 note",
        "0:00.00 0 44100 %0 A4 0.5",
        "%2 = track(%1) a",
        "%3 = mix()",
        "%4 = track(%3) b",
        "%5 = mix(%2, %4)",
    ]


@pytest.mark.parametrize("run", PASSES)
def test_what_must_not_change(run):
    ringing = "square duty=20 release=1 release_mode=after effect overdrive threshold=1 effect gain gain=2"
    text = score(
        ringing, "0 a A4 0 50 0 b A4 1 50", "instrument b square end master effect gain gain=2 end"
    )
    graph = itmoc.compile(text=text, optimize=False)
    assert run(graph) == graph


def test_each_distinct_tone_is_computed_once(monkeypatch):
    computed, real = [], Phasor.sine
    monkeypatch.setattr(
        Phasor, "sine", lambda self, start, n: computed.append(n) or real(self, start, n)
    )
    itmoc.render(
        text=score("sine", "0 a A4 1 9 1 a A4 2 8 9 b A4 1 7", "instrument b sine attack=1 end")
    )
    assert sum(computed) == 2 * 44100
