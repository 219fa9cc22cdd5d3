"""Kernels of the envelopes. SPEC.md has their formulas.

A note's level is a product of `Piecewise` factors. A held envelope has one for its onset and one
for its release, so that notes of any length share both.
"""

from itmoc.ir.declarations.envelopes import AD, ADSR, AR
from itmoc.ir.declarations.zones import Stages
from itmoc.ir.nodes import ENDLESS
from itmoc.ir.piecewise import Line, Piecewise
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Factors, Shaper


def _in_frames(seconds: float, rate: int) -> float:
    frames = float(exact(seconds) * rate)
    return max(frames, 1e-9) if frames else 0.0


def _ramp(start: float, frames: float, first: float, last: float) -> Line:
    return Line(start, first, (last - first) / (frames or 1))


def held(envelope: AR, context: Context) -> Shaper:
    """Makes an `ar` or `adsr` envelope, as the product of an onset and a release."""
    attack, release = (_in_frames(t, context.rate) for t in (envelope.attack, envelope.release))
    peak, decay, sustain = 1.0, 0.0, 1.0
    if isinstance(envelope, ADSR):
        peak, sustain = envelope.peak, envelope.sustain
        decay = _in_frames(envelope.decay, context.rate)
    ramps = [_ramp(0, attack, 0, peak), _ramp(attack, decay, peak, sustain)]
    onset = Piecewise(1, [*ramps, Line(attack + decay, sustain)], shared=True)

    # The fade counts frames from the end of the note.
    after, end = envelope.release_mode == "after", envelope.overhang(context.rate)
    fade = Piecewise(1, [_ramp(0 if after else -release, release, 1, 0), Line(end, 0)], shared=True)

    def factors(length: int, cut: int) -> Factors:
        # A note that ends early is released from the level that it has reached.
        if after and length < attack + decay:
            return (onset.then(Line(length, onset.level_at(length))), 0), (fade, length)
        return (onset, 0), (fade, length)

    return factors


def struck(envelope: AD, context: Context) -> Shaper:
    """Makes an `ad` envelope, whose fall takes whatever is left of the note after the attack."""
    attack, peak = _in_frames(envelope.attack, context.rate), envelope.peak

    def factors(length: int, cut: int) -> Factors:
        fall = [_ramp(attack, length - attack, peak, 0)] if length > attack else []
        return [(Piecewise(1, [_ramp(0, attack, 0, peak), *fall, Line(length, 0)]), 0)]

    return factors


def staged(envelope: Stages, context: Context) -> Shaper:
    """Makes a bank's DAHDSR envelope, which falls from its level at the release, and at any cut."""
    rate = context.rate
    onset = envelope.held(rate)

    def factors(length: int, cut: int) -> Factors:
        levels = onset
        for start, seconds in ((length, envelope.release), (cut, envelope.cut)):
            if start < ENDLESS:
                levels = envelope.falling(levels, start, seconds * rate)
        return [(levels, 0)]

    return factors
