"""Reads sound banks. Each format is a package, imported only when a piece names such a bank."""

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.session import Session
from itmoc.ir.bank import Bank
from itmoc.support.diagnostics import failure
from itmoc.support.hints import advise, option
from itmoc.support.text import Span
from itmoc.support.wording import quote

_FORMS = _SOUNDFONT, _DLS = b"sfbk", b"DLS "
_USE_SFZ = advise("play it with the type `sfz`, in a score or in {}", option("patches"))
_MISTAKEN = {
    "soundfont": ("an SFZ file", _USE_SFZ),
    "sfz": ("a SoundFont or DLS bank", "play it with the type `soundfont`"),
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

    A `soundfont` may be a DLS file. `written` is its path as given, and `place` is the span of text
    that gives it. `shown` replaces `written` in messages: for a bank in an included file, it is
    the path from the main score.
    """
    path, size, warnings = session.files.find_bank(written, folder)
    for warning in warnings:
        session.report.add(warning._replace(span=place))
    head = session.files.read_stretch(path, 0, min(size, 12))
    form = head[8:] if head[:4] == b"RIFF" else None
    seems = "soundfont" if form in _FORMS else "sfz" if path.lower().endswith(".sfz") else kind
    if kind and seems != kind:
        what, hint = _MISTAKEN[kind]
        raise failure("unreadable-bank", f"{quote(written, 200)} is {what}", hint)

    banks = {} if session.banks is None else session.banks
    if path not in banks:
        file = BankFile(path, shown or written, size, session, place)
        if seems == "sfz":
            from itmoc.compiler.banks.sfz import SfzBank

            banks[path] = SfzBank(file)
        elif form == _DLS:
            from itmoc.compiler.banks.dls import DlsBank

            banks[path] = DlsBank(file)
        elif form == _SOUNDFONT:
            from itmoc.compiler.banks.soundfont import SoundFontBank

            banks[path] = SoundFontBank(file)
        else:
            raise file.unreadable("it is not an SF2, SF3 or DLS file", _hint_for(head))
    return banks[path]


def _hint_for(head: bytes) -> str | None:
    if head.startswith((b"PK\3\4", b"7z", b"Rar!", b"\x1f\x8b")) or b"sfArk" in head:
        return "it is an archive; unpack it first"
    return "a recording goes in a `sampler` instrument" if head[8:] == b"WAVE" else None
