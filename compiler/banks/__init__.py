"""Reads sound banks. Each format is a package, imported only when a piece names such a bank."""

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.session import Session
from itmoc.ir.bank import Bank
from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, option
from itmoc.support.text import Span
from itmoc.support.wording import quote

_USE_SFZ = advise("play it with the type `sfz`, in a score or in {}", option("patches"))
_MISTAKEN = {
    "soundfont": ("an SFZ file", _USE_SFZ),
    "sfz": ("a SoundFont", "play it with the type `soundfont`"),
}


def open_bank(
    kind: str | None,
    written: str,
    folder: str | None,
    session: Session,
    place: Span | None = None,
    shown: str | None = None,
) -> Bank:
    """Opens a bank of the `kind` `soundfont`, `sfz`, or None for either, once for each session.

    `written` is its path as given, and `place` is the span of text that gives it. `shown` replaces
    `written` in messages: for a bank in an included file, it is the path from the main score.
    """
    path, size, warnings = session.files.find_bank(written, folder)
    for warning in warnings:
        session.report.add(warning._replace(span=place))
    head = session.files.read_stretch(path, 0, min(size, 12))
    seems = "soundfont" if head[8:] == b"sfbk" else "sfz" if path.lower().endswith(".sfz") else kind
    if kind and seems != kind:
        what, hint = _MISTAKEN[kind]
        raise failure("unreadable-bank", f"{quote(written, 200)} is {what}", hint)

    banks = {} if session.banks is None else session.banks
    if path not in banks:
        file = BankFile(path, shown or written, size, session, place)
        if seems == "sfz":
            from itmoc.compiler.banks.sfz import SfzBank

            banks[path] = SfzBank(file)
        else:
            from itmoc.compiler.banks.soundfont import SoundFontBank

            banks[path] = SoundFontBank(file)
    return banks[path]
