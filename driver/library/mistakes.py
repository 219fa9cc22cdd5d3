"""Warns of calls that are valid, but that people used to other libraries rarely mean."""

from fractions import Fraction

from itmoc.compiler.sounds.tree import Tape, Tree
from itmoc.ir.curve import extremes
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.waves import Sampler
from itmoc.library.diagnostics import warn
from itmoc.library.values import Level, Ramp
from itmoc.options import plain

_KIT_KEYS = range(27, 88)
"""The keys that a General MIDI 2 kit has drums on."""


def warn_of_decibels(name: str, factor: Level) -> None:
    """Warns of a factor below -1, which both inverts a sound and makes it louder."""
    if min(map(float, factor if isinstance(factor, Ramp) else [factor])) < -1:
        warn(
            f"`{name}` is a factor, so {plain(factor)!r} inverts the sound and makes it louder; "
            f"for decibels, write `.gain(db={plain(factor)!r})`"
        )


def warn_of_drum_number(pitch: object) -> None:
    """Warns of a whole number of Hz on a kit, which is likely to be the number of a key."""
    if isinstance(key := plain(pitch), int) and key in _KIT_KEYS:
        names = "".join(f' or `"{name}"`' for name in DRUMS if DRUMS[name] == key)
        warn(f"a bare number is in Hz; for the drum on key {key}, write `itmoc.key({key})`{names}")


def warn_of_cut_recordings(root: Tree, semitones: float) -> None:
    """Warns if transposing a tree by `semitones` slows a recording, so that its end is cut off."""
    waiting, seen = [(root, semitones)] if semitones < 0 else [], set()
    while waiting:
        tree, semitones = waiting.pop()
        if (id(tree), semitones) in seen:
            continue
        seen.add((id(tree), semitones))
        if isinstance(tree.modifier, Pitch):
            semitones += extremes(tree.modifier.bend)[0]
        if not _is_whole_recording(tree):
            waiting += ((part, semitones) for _, part in tree.parts)
        elif semitones < 0:
            warn(
                "`transpose` keeps the length, so a recording that it lowers loses its end; "
                f"to hear all of it, write `.speed({2 ** (semitones / 12):.4g})`"
            )
            return


def _is_whole_recording(tree: Tree) -> bool:
    """Tells whether a tree comes from `load`, `reverse` or `speed`."""
    if tree.leaf and isinstance(wave := tree.leaf.wave, Sampler) and not wave.loop:
        return tree.seconds == Fraction(len(wave.sample), wave.sample.rate)
    return isinstance(tree.modifier, Tape)
