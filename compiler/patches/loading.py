"""Reads the user's own patches, and opens the bank that stands in for the rest."""

from fractions import Fraction

from itmoc.compiler.frontends.loops.checks import check
from itmoc.compiler.frontends.loops.checks.scope import Scope
from itmoc.compiler.patches import Patches, built_in, struck_by_key
from itmoc.compiler.session import Session
from itmoc.ir.declarations.general_midi import GM
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.instrument import Channel, Master
from itmoc.support.spelling import closest
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote


def load_patches(session: Session) -> Patches:
    path = session.patches
    patches = _read_own(path, session) if path else Patches({}, built_in.kit())
    if session.soundfont:
        from itmoc.compiler.banks import open_bank
        from itmoc.compiler.patches.substitutes import Substitutes

        bank = open_bank("soundfont", session.soundfont, None, session)
        patches = patches._replace(soundfont=Substitutes(bank, session.report))
    return patches


def _read_own(path: str, session: Session) -> Patches:
    report, document = session.report, session.document(session.files.read(path))
    scope = check(document, session._replace(bpm=None), playable=False).scope
    for name, instrument in scope.valid_instruments.items():
        if isinstance(instrument.wave, GM):
            message = f"{quote(name)} is a patch, so it cannot be played on one"
            span = scope.instrument_places[name].span
            report.error("unknown-type", message, span, "give it a type such as `saw` or `sampler`")
    _refuse_routing(scope, document)
    report.stop_on_error()
    if not scope.instruments and scope.master == Master():
        message = "this file of patches declares no instrument, so it changes nothing"
        hint = "name one for a family or a drum, as in `instrument piano saw end`"
        report.warning("empty-patches", message, Span(document, 0, 0), hint)
    patches = _patches_of(scope)

    for name, place in scope.instrument_places.items():
        if name not in patches.names and not place.file.included:
            meant = closest(name, patches.names)
            hint = f"did you mean `{meant}`?" if meant else "name a family, a drum or `program-N`"
            message = f"no MIDI note plays {quote(name)}"
            report.warning("unused-instrument", message, place.span, hint, meant)
    return patches


def _refuse_routing(scope: Scope, document: Document) -> None:
    """Reports buses and ducking in a file of patches, which knows nothing of the piece's mix."""
    channels: list[Channel] = [*scope.valid_instruments.values(), scope.master or Master()]
    ducked = [each for each in channels if any(isinstance(e, Duck) for e in each.effects)]
    for name in [*scope.buses, *(None if isinstance(c, Master) else c.name for c in ducked)]:
        span = scope.instrument_places[name].span if name else Span(document, 0, 0)
        message = "a file of patches cannot have a `bus` or a `duck`"
        hint = "put those in the score, once any MIDI file is converted to text"
        scope.session.report.error("misplaced-clause", message, span, hint)


def _patches_of(scope: Scope) -> Patches:
    own, usual = scope.valid_instruments, built_in.kit()
    kit = struck_by_key(usual, [name for name, each in own.items() if each.plays_a_bank])
    for key, hit in usual.items():
        if hit.patch in own and isinstance(wave := own[hit.patch].wave, Sampler):
            seconds = Fraction(len(wave.sample), wave.sample.rate)  # It plays whole, as recorded.
            kit[key] = hit._replace(frequency=wave.root, seconds=seconds)
    return Patches(own, kit | built_in.hits_of(scope), scope.master or Master())
