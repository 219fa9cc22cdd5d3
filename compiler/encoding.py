"""Turns the bytes of a text file into text, the same way for every notation."""

import codecs
import re

from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.hints import advise, option, worded

_BOMS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SOUND_HINT = worded(
    "give the score first; a sound goes in a `sampler` instrument, or after `-o`",
    "read a sound with `itmoc.load`",
)
_SAVE_AS_TEXT = "save it as plain text"
_OTHER_FORMATS = {
    (b"RIFF", b"RIFX", b"RF64"): ("a WAV file", _SOUND_HINT),
    (b"fLaC", b"OggS", b"ID3", b"FORM\0"): ("an audio file", _SOUND_HINT),
    (b"{\\rtf",): ("an RTF document", _SAVE_AS_TEXT),
    (b"PK\3\4", b"\xd0\xcf\x11\xe0"): ("an office document or an archive", _SAVE_AS_TEXT),
    (b"%PDF-",): ("a PDF document", _SAVE_AS_TEXT),
    (b"MThd",): ("a MIDI file", advise("read it with {}", option("notation", "midi"))),
}


def decode_text(data: bytes, report: Report, encoding: str | None = None) -> tuple[str, str, bytes]:
    """Decodes a file to its text, with the encoding and byte-order mark needed to write it back."""
    for starts, (what, hint) in _OTHER_FORMATS.items():
        if data.startswith(starts) and (b"\0" in data[:64] or hint == _SAVE_AS_TEXT):
            raise failure("not-a-score", f"this is {what}, not a score", hint)

    mark, marked = next((pair for pair in _BOMS if data.startswith(pair[0])), (b"", None))
    data = data[len(mark) :]
    encoding = marked or encoding or _guess_encoding(data, report)
    if codecs.lookup(encoding).name == "utf-8-sig":
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        at = f" at byte {error.start + len(mark)}" if isinstance(error, UnicodeDecodeError) else ""
        hint = advise("save it as UTF-8, or name its encoding with {}", option("encoding"))
        raise failure("bad-encoding", f"the text is not valid {encoding}{at}", hint) from None
    if "\0" in text:
        raise _binary_file_error()
    return text, encoding, mark


def _binary_file_error() -> CompileError:
    return failure("not-a-score", "this is a binary file, not a score", _SAVE_AS_TEXT)


def _guess_encoding(data: bytes, report: Report) -> str:
    if b"\0" in data:
        even, odd = data[0::2].count(0), data[1::2].count(0)
        if len(data) % 2 or max(even, odd) < max(len(data) // 20, 10 * min(even, odd)):
            raise _binary_file_error()
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _guess_code_page(data, report)
    return "utf-8"


def _guess_code_page(data: bytes, report: Report) -> str:
    """Guesses cp1251 or cp1252. Russian words are all non-ASCII bytes; Western ones have few."""
    russian = western = 0
    for word in re.findall(rb"[A-Za-z\xc0-\xff]{2,}", data):
        if re.search(rb"[\xc0-\xff]{3}|^[\xc0-\xff]+b?$", word):
            russian += len(word)
        elif not word.isascii():
            western += len(word)
    encoding, other = ("cp1252", "cp1251") if western > russian else ("cp1251", "cp1252")
    if max(russian, western) <= 2 * min(russian, western) and re.search(rb"[\xc0-\xff]", data):
        message = f"the text is not UTF-8, and is read as {encoding}, but could be {other}"
        either = option("encoding", encoding), option("encoding", other)
        report.warning("guessed-encoding", message, hint=advise("settle it with {} or {}", *either))
    return encoding
