"""Walks a tree of sounds, and times each leaf on the submix of the nearest modifier above it.

Most modifiers open a submix, which becomes a node. A delay, a steady gain and a change of pitch are
carried down to the notes instead, and so cost nothing. An effect with no clock does the same to a
sum as to its terms, so neighbours that have the same one share a submix. Trees can be thousands
deep, so the walk does not recurse.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from attrs import evolve

from itmoc.compiler.sounds.tree import STEADY, Leaf, Modifier, Panning, Tape, Tree, Trim
from itmoc.ir.curve import Curve, Floats, Movable
from itmoc.ir.declarations.base import has_curves, with_curves
from itmoc.ir.declarations.effects import Delay, Effect, Gain
from itmoc.ir.declarations.envelopes import AR, Envelope
from itmoc.ir.declarations.pitch import FURTHEST, Pitch
from itmoc.ir.units import HIGHEST_HZ, LOWEST_HZ, exact, frame

_LOUDEST_CARRIED = 1e6
_EXACT_RATE = math.lcm(176_400, 192_000)
"""A rate that has a frame wherever any usual rate has one."""


class PlacedNote(NamedTuple):
    """A leaf with its times and pitch curves in frames, which a trim may take below 0."""

    leaf: Leaf
    start: int
    length: int
    frequency: float
    gain: float
    """The gain from the modifiers above, which multiplies the leaf's own."""
    pitch: Pitch


class Submix:
    """The sum of all that lies under one modifier, whose sound runs from frame `start` to `end`."""

    def __init__(
        self, modifier: Modifier | None, start: int, end: int, parent: "Submix | None"
    ) -> None:
        self.modifier, self.start, self.end, self.parent = modifier, start, end, parent
        self.gain = 1.0
        """A gain to apply after the modifier, if that is not linear."""
        self.notes: list[PlacedNote] = []


class _Hold(NamedTuple):
    """The extra time for the notes that end with a sound, so that a later release can fade them."""

    ending_at: Fraction
    seconds: Fraction


class _Visit(NamedTuple):
    """A tree that waits to be walked, with what it inherits from the trees above it."""

    tree: Tree
    start: Fraction
    submix: Submix
    hold: _Hold | None = None
    lateness: int = 0
    """The frames that delays and trims add to a time, once that has been rounded."""
    gain: float = 1.0
    semitones: float = 0.0
    pitch: Pitch = STEADY


class Walk:
    """Flattens a tree of sounds into its `submixes`, each with its notes timed in frames."""

    def __init__(self, root: Tree, rate: int) -> None:
        self._rate = rate
        self.submixes = [Submix(None, 0, frame(root.seconds, rate), None)]
        """The output's submix and then all the others, each before those that feed it."""
        self._shared: dict[tuple[Submix, Effect], Submix] = {}
        waiting = [_Visit(root, Fraction(0), self.submixes[0])]
        while waiting:
            visit = waiting.pop()
            tree = visit.tree
            if tree.leaf:
                visit.submix.notes.append(self._note(tree.leaf, visit))
            elif tree.modifier is not None:
                visit = self._under(tree.modifier, visit)
            for offset, part in tree.parts:
                waiting.append(
                    _Visit(part, visit.start + offset if offset else visit.start, *visit[2:])
                )

    def _frame(self, seconds: Fraction, visit: _Visit) -> int:
        return frame(seconds, self._rate) + visit.lateness

    def _note(self, leaf: Leaf, visit: _Visit) -> PlacedNote:
        end, hold = visit.start + visit.tree.seconds, visit.hold
        first, last = self._frame(visit.start, visit), self._frame(end, visit)
        pitch = _combined(_over(leaf.pitch, first, last), visit.pitch)
        if hold and hold.ending_at == end and not leaf.envelope:
            last = self._frame(end + hold.seconds, visit)
        frequency = leaf.frequency * (1 if leaf.is_drum else 2 ** (visit.semitones / 12))
        frequency = min(max(frequency, LOWEST_HZ), HIGHEST_HZ)
        return PlacedNote(leaf, first, last - first, frequency, visit.gain, pitch)

    def _under(self, modifier: Modifier, visit: _Visit) -> _Visit:
        ends_at, hold = visit.start + visit.tree.seconds, visit.hold
        first, last = self._frame(visit.start, visit), self._frame(ends_at, visit)
        match modifier:
            case Delay(time=time):
                hold = hold and hold._replace(ending_at=hold.ending_at - exact(time))
                return visit._replace(hold=hold, lateness=visit.lateness + frame(time, self._rate))
            case Gain(gain=int() | float() as gain) if abs(gain * visit.gain) <= _LOUDEST_CARRIED:
                return visit._replace(gain=gain * visit.gain)
            case Pitch(bend=int() | float() as semitones) if semitones:
                return visit._replace(semitones=min(visit.semitones + semitones, 8 * FURTHEST))
            case Pitch():
                return visit._replace(pitch=_combined(_over(modifier, first, last), visit.pitch))
            case Trim(start=skipped, end=end):
                last = (
                    last
                    if end is None
                    else first + frame(end, self._rate) - frame(skipped, self._rate)
                )
                lateness = visit.lateness - frame(skipped, self._rate)
                visit, hold = visit._replace(lateness=lateness), None
            case AR(release_mode="after"):
                hold = _Hold(ends_at, exact(modifier.release))
            case Envelope():
                hold = None  # It has already decided how the sound ends.

        submix = self._submix(modifier, first, last, visit.submix)
        if isinstance(modifier, Effect) and not modifier.linear:
            submix.gain, visit = visit.gain, visit._replace(gain=1.0)
        return visit._replace(submix=submix, hold=hold)

    def _submix(self, modifier: Modifier, first: int, last: int, parent: Submix) -> Submix:
        if isinstance(modifier, Panning) and isinstance(modifier.pan, Curve):
            modifier = Panning(modifier.pan.placed(first, last - first))
        elif isinstance(modifier, Effect):
            modifier = with_curves(modifier, lambda curve: curve.placed(0, last - first))
        submix = Submix(modifier, first, last, parent)
        if isinstance(modifier, Effect) and _acts_alike_anywhere(modifier):
            shared = self._shared.setdefault((parent, modifier), submix)
            if shared is not submix:
                shared.start, shared.end = min(shared.start, first), max(shared.end, last)
                return shared
        self.submixes.append(submix)
        return submix


def note_starts(root: Tree) -> tuple[Fraction, ...]:
    """Gives the seconds at which the notes of a sound start, but for silent and trimmed ones."""
    fed: dict[Submix | None, list[Floats]] = defaultdict(list)
    for submix in reversed(Walk(root, _EXACT_RATE).submixes):
        heard = (note for note in submix.notes if note.gain and note.leaf.gain)
        own = np.array([(note.start, note.start + note.length) for note in heard], float)
        spans = np.concatenate([own.reshape(-1, 2), *fed.pop(submix, ())])
        match submix.modifier:
            case Trim():
                spans = spans[(spans[:, 0] >= submix.start) & (spans[:, 0] < submix.end)]
            case Tape(speed, backwards):
                spans = (spans - submix.start) / float(speed)
                spans = submix.end - spans[:, ::-1] if backwards else submix.start + spans
        fed[submix.parent].append(spans)
    return tuple(Fraction(round(start), _EXACT_RATE) for start in np.unique(fed[None][0][:, 0]))


def _acts_alike_anywhere(effect: Effect) -> bool:
    """Tells whether an effect is linear and time-invariant, so that sounds may share one copy."""
    return effect.linear and not (effect.has_clock or has_curves(effect))


def _over(pitch: Pitch, first: int, last: int) -> Pitch:
    return pitch if pitch is STEADY else with_curves(pitch, lambda c: c.placed(first, last - first))


def _combined(inner: Pitch, outer: Pitch) -> Pitch:
    """Combines two sets of pitch keys: bends add up, and an outer vibrato replaces an inner one."""
    if outer is STEADY:
        return inner
    return evolve(outer.over(evolve(inner, bend=0.0)), bend=added(inner.bend, outer.bend))


def added(one: Movable, other: Movable) -> Movable:
    """Adds two bends, neither of which may jump."""
    if not isinstance(other, Curve):
        return one + other
    if not isinstance(one, Curve):
        return other + one
    frames = np.union1d(one.frames, other.frames)
    return Curve(frames, one.at(frames) + other.at(frames))
