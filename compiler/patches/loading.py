"""Reads the built-in patches from `patches.loops`, and lays the user's own over them."""

import os
from fractions import Fraction
from functools import cache
from typing import cast

from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.patches import Patches, struck_by_key
from itmoc.compiler.session import Files, Session
from itmoc.ir.curve import extremes
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.ir.declarations.effects import Effect, Filter
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.instrument import Channel, Hit, Master
from itmoc.ir.units import hertz
from itmoc.support.diagnostics import Report
from itmoc.support.spelling import closest
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote


def load_patches(session: Session) -> Patches:
    patches = _built_in(session.rate)
    if session.patches:
        patches = _with_own(patches, session.patches, session)
    if session.soundfont:
        from itmoc.compiler.banks import open_bank
        from itmoc.compiler.patches.substitutes import Substitutes

        bank = open_bank("soundfont", session.soundfont, None, session)
        patches = patches._replace(soundfont=Substitutes(bank, session.report))
    return patches


def _with_own(patches: Patches, path: str, session: Session) -> Patches:
    report, document = session.report, session.document(session.files.read(path))
    scope = check(document, session._replace(bpm=None), playable=False).scope
    for name, instrument in scope.valid_instruments.items():
        if isinstance(instrument.wave, GM):
            message = f"{quote(name)} is a patch, so it cannot be played on one"
            span = scope.instrument_places[name].span
            report.error("unknown-type", message, span, "give it a type such as `saw` or `sampler`")
    _refuse_routing(scope)
    report.stop_on_error()
    if not scope.instruments and scope.master == Master():
        message = "this file of patches declares no instrument, so it changes nothing"
        hint = "name one for a family or a drum, as in `instrument piano saw end`"
        report.warning("empty-patches", message, Span(document, 0, 0), hint)
    patches = _overlaid(patches, scope)._replace(own=frozenset(scope.instruments))

    for name, place in scope.instrument_places.items():
        if name not in patches.names and not place.file.included:
            meant = closest(name, patches.names)
            hint = f"did you mean `{meant}`?" if meant else "name a family, a drum or `program-N`"
            message = f"no MIDI note plays {quote(name)}"
            report.warning("unused-instrument", message, place.span, hint, meant)
    return patches


def _refuse_routing(scope: Scope) -> None:
    """Reports buses and ducking in a file of patches, which knows nothing of the piece's mix."""
    channels: list[Channel] = [*scope.valid_instruments.values(), scope.master or Master()]
    if scope.buses or any(isinstance(each, Duck) for c in channels for each in c.effects):
        span = next((scope.instrument_places[name].span for name in scope.buses), None)
        message = "a file of patches cannot have a `bus` or a `duck`"
        hint = "put those in the score, once any MIDI file is converted to text"
        scope.session.report.error("misplaced-clause", message, span, hint)


@cache
def _built_in(rate: int) -> Patches:
    """Loads the built-in patches, leaving out filters whose cutoff is above half the rate."""

    def fits(effect: Effect) -> bool:
        return not isinstance(effect, Filter) or extremes(effect.cutoff)[1] < rate / 2

    with open(os.path.join(os.path.dirname(__file__), "patches.loops"), encoding="utf-8") as file:
        document = Document(file.read(), "patches.loops")
    with Report() as report:
        session = Session(report, cast(Files, None), Catalogue())  # These patches name no file.
        scope = check(document, session, playable=False).scope
        report.stop_on_error()
    patches = _overlaid(Patches({}, {}, Master()), scope)
    fitted = {
        name: patch._replace(effects=tuple(filter(fits, patch.effects)))
        for name, patch in patches.instruments.items()
    }
    return patches._replace(instruments=fitted)


def _overlaid(below: Patches, scope: Scope) -> Patches:
    instruments = {**below.instruments, **scope.valid_instruments}
    kit = struck_by_key(below.kit, [n for n, each in instruments.items() if each.plays_a_bank])
    for key, hit in below.kit.items():
        if isinstance(wave := instruments[hit.patch].wave, Sampler):  # It plays whole, as recorded.
            seconds = Fraction(len(wave.sample), wave.sample.rate)
            kit[key] = hit._replace(frequency=wave.root, seconds=seconds)
    if table := scope.patterns.get("kit"):
        names, notes = list(scope.instruments), table.body.notes
        for start, length, patch, pitch, velocity in zip(
            notes.start, notes.length, notes.instrument, notes.key, notes.velocity, strict=True
        ):
            seconds = Fraction(length, notes.ticks_per_beat) * 60 / scope.bpm
            key = start * scope.resolutions["kit"] // notes.ticks_per_beat
            kit[key] = Hit(names[patch], hertz(pitch), seconds, velocity / 100)
    return Patches(instruments, kit, scope.master or Master())
