"""Renders the sounds under `reverse` and `speed`, and puts samplers that play them in their place.

This happens when the whole sound is compiled, so they get its rate, its quality and its banks.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from itmoc.compiler.sounds.tree import Leaf, Panning, Tape, Tree, flattened, modified, unflattened
from itmoc.ir.declarations.timbre import LayerKeys
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.sample import Sample
from itmoc.ir.units import frame
from itmoc.runtime.signal import Signal
from itmoc.support.limits import Limits, enforce

_ROOT = 440.0
_NO_ALIASES = LayerKeys(quality="high")


def with_tapes_recorded(root: Tree, signal_of: Callable[[Tree], Signal], limits: Limits) -> Tree:
    """Returns a tree that has no `Tape`. One that is played many times is rendered once."""
    held = 0

    def recorded(tree: Tree) -> Tree:
        nonlocal held
        if not isinstance(tape := tree.modifier, Tape):
            return tree
        signal = signal_of(tree.parts[0][1])
        if tape.backwards:
            signal = signal.between(0, frame(tree.seconds, signal.rate))
        held += 4 * signal.channels * signal.frames
        enforce(limits, "sample_bytes", held, "`reverse` and `speed` take {} bytes", times=4)
        return Tree(tree.seconds, parts=tuple((Fraction(0), x) for x in _sides(signal, tape)))

    rows = flattened(root)
    return unflattened(rows, recorded) if any(isinstance(r[-1], Tape) for r in rows) else root


def _sides(signal: Signal, tape: Tape) -> list[Tree]:
    """Gives a sampler's note for each channel of a signal, panned to its side if there are two."""
    if not signal.frames:
        return []
    seconds = Fraction(signal.frames, signal.rate) / tape.speed
    sides = []
    for frames in np.atleast_2d(signal.to_array().T):
        sample = Sample(frames[:: -1 if tape.backwards else 1].copy(), signal.rate)
        wave = Sampler(sample=sample, root=_ROOT)
        note = Leaf(wave, _ROOT * float(tape.speed), 1.0, keys=_NO_ALIASES)
        sides.append(Tree(seconds, leaf=note))
    if len(sides) == 1:
        return sides
    return [modified(sides[0], Panning(-1.0)), modified(sides[1], Panning(1.0))]
