"""Decodes the names of a MIDI file's tracks, whose encoding the file does not state."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from unicodedata import normalize

from itmoc.compiler.encoding import decode_text
from itmoc.support.diagnostics import CompileError, Report

_PUNCTUATION = rb"[\x84\x85\x8a\x8c\x8e\x91-\x9f]"
"""The bytes that start a kanji in Shift-JIS, but are punctuation or letters in cp1252."""
_KATAKANA = rb"[\xa6\xa7\xac\xad\xb0\xb1\xb4-\xb7\xbc-\xbe]"
"""The half-width katakana whose bytes seldom stand beside a letter in a European code page."""
_CHARACTER = re.compile(
    rb"""  [a-z]%(p)b. | %(p)b[\x40-\x7e] | %(p)b[\xc0-\xff](?=[a-z]) | [A-Za-z][\x81-\x9f][a-z]
        | (?P<kana> [\x82\x83][\x40-\xf1] )
        | (?P<japanese> [\x81-\x9f][\x40-\xfc] | %(k)b[\xa6-\xdf] | [\xa6-\xdf]%(k)b )
        | (?P<european> [\xe0-\xfc][\x40-\xfc] | [\x80-\xa0\xe0-\xff] )"""
    % {b"p": _PUNCTUATION, b"k": _KATAKANA},
    re.VERBOSE,
)
"""Matches bytes that suggest Shift-JIS or a European code page. With no group, they fit both."""


def decoded_names(names: Mapping[int, bytes], encoding: str | None) -> dict[int, str]:
    """Decodes each track's name as one printable line, in `encoding` or else by a guess."""
    encoding = encoding or ("cp932" if _is_shift_jis(names.values()) else None)
    return {track: _text(raw.replace(b"\0", b""), encoding) for track, raw in names.items()}


def _is_shift_jis(names: Iterable[bytes]) -> bool:
    not_utf8 = (raw for raw in names if raw.decode(errors="ignore").encode() != raw)
    votes = Counter(match.lastgroup for raw in not_utf8 for match in _CHARACTER.finditer(raw))
    return 3 * votes["kana"] + votes["japanese"] > votes["european"]


def _text(raw: bytes, encoding: str | None) -> str:
    try:  # Sequencers cut a long name off, even within a character.
        text = raw.decode(encoding, "ignore") if encoding else decode_text(raw, Report())[0]
    except (CompileError, UnicodeError):
        return ""
    words = "".join(c if c.isprintable() and c not in "«»" else " " for c in text).split()
    return normalize("NFC", " ".join(words))
