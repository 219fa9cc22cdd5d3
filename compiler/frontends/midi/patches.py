"""The instruments that play MIDI: those of `patches.loops`, with the user's own laid over them."""

import os
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from itmoc.compiler.frontends.loops.checks import Program, check
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.session import Session
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect, Filter
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.score import Instrument
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import Report
from itmoc.support.spelling import closest
from itmoc.support.text import Document
from itmoc.support.wording import quote

FAMILIES = (
    "piano", "mallets", "organ", "guitar", "bass", "strings", "ensemble", "brass",
    "reed", "pipe", "lead", "pad", "synth-effect", "ethnic", "percussive", "sound-effect",
)  # fmt: skip
ANY_OTHER_DRUM = 0
_PROGRAMS = tuple(f"program-{number}" for number in range(1, 129))


class Hit(NamedTuple):
    """What a drum key plays."""

    patch: str
    frequency: float
    seconds: Fraction
    level: float


class Patches(NamedTuple):
    instruments: Mapping[str, Instrument]
    kit: Mapping[int, Hit]
    master: tuple[Effect, ...]

    def for_program(self, program: int) -> str:
        own = _PROGRAMS[program]
        return own if own in self.instruments else FAMILIES[program // 8]


def load_patches(session: Session) -> Patches:
    patches = _built_in(session.rate)
    if not session.patches:
        return patches
    syntax = parse(session.document(session.files.read(session.patches)), session.report)
    program = check(syntax, session._replace(bpm=None), playable=False)
    session.report.stop_on_error()
    patches = _overlaid(patches, program)

    known = [*FAMILIES, *_PROGRAMS, *(hit.patch for hit in patches.kit.values())]
    for block in syntax.instruments:
        assert block.name is not None
        if (name := syntax.tokens.texts[block.name]) not in known:
            meant = closest(name, known)
            hint = f"did you mean `{meant}`?" if meant else "name a family, a drum or `program-N`"
            message, span = f"no MIDI note plays {quote(name)}", syntax.tokens.span(block.name)
            session.report.warning("unused-instrument", message, span, hint, meant)
    return patches


class _NoFiles:
    def __getattr__(self, name: str) -> Any:
        raise AssertionError("the built-in patches are all synthesised")


@cache
def _built_in(rate: int) -> Patches:
    """Without the filters that are too high for the rate, which has nothing up there to filter."""

    def fits(effect: Effect) -> bool:
        return not isinstance(effect, Filter) or effect.cutoff < rate / 2

    with open(os.path.join(os.path.dirname(__file__), "patches.loops"), encoding="utf-8") as file:
        document = Document(file.read(), "patches.loops")
    with Report() as report:
        session = Session(report, _NoFiles(), Catalogue())
        program = check(parse(document, report), session, playable=False)
        report.stop_on_error()
    patches = _overlaid(Patches({}, {}, ()), program)
    fitted = {
        name: patch._replace(effects=tuple(filter(fits, patch.effects)))
        for name, patch in patches.instruments.items()
    }
    return patches._replace(instruments=fitted)


def _overlaid(below: Patches, program: Program) -> Patches:
    instruments = {
        **below.instruments,
        **{n: each for n, each in program.instruments.items() if each},
    }
    kit = dict(below.kit)
    for key, hit in below.kit.items():
        if isinstance(wave := instruments[hit.patch].wave, Sampler):  # It plays whole, as recorded.
            seconds = Fraction(len(wave.sample), wave.sample.rate)
            kit[key] = hit._replace(frequency=wave.root, seconds=seconds)
    if table := program.patterns.get("kit"):
        names, steps = list(program.instruments), table.notes.steps_per_beat
        for start, length, patch, pitch, velocity in zip(*table.notes[1:], strict=True):
            seconds = Fraction(length, steps) * 60 / program.bpm
            key = start * program.resolutions["kit"] // steps
            kit[key] = Hit(names[patch], hertz(pitch), seconds, velocity / 100)
    return Patches(instruments, kit, program.master or below.master)
