"""Lookahead patterns that tell the statements of a pattern apart by the kinds of their tokens."""

import re

from itmoc.compiler.frontends.loops.lexer import (
    CALLEE,
    DRUM_NAMES,
    EQUALS,
    NUMERAL,
    PITCHES,
    QUOTED,
    THEN,
    WORD,
    WORDS,
)


class Lookahead:
    """A fixed sequence of tokens. Each field is a string of the kinds that its token may have."""

    def __init__(self, *fields: str) -> None:
        self.fields = fields

    def __len__(self) -> int:
        return len(self.fields)

    def fits(self, kinds: str, at: int) -> bool:
        ahead = kinds[at : at + len(self.fields)]
        return len(ahead) == len(self.fields) and all(map(str.__contains__, self.fields, ahead))

    def end_of_run(self, kinds: str, at: int) -> int:
        """Finds the end of the consecutive matches of this lookahead that start at `at`."""
        run = re.compile("(?:" + "".join(f"[{field}]" for field in self.fields) + ")*+")
        match = run.match(kinds, at)
        return match.end() if match else at


A_START = NUMERAL + THEN
A_NAME = WORDS + NUMERAL + PITCHES
SOME_KEYS = PITCHES + DRUM_NAMES

NOTE_KINDS = Lookahead(A_START, A_NAME, SOME_KEYS, NUMERAL + QUOTED, NUMERAL)
PLAIN_NOTE_KINDS = Lookahead(NUMERAL, A_NAME, SOME_KEYS, NUMERAL, NUMERAL)
"""A note with no `then` and no rhythm. A run of these is read a column at a time."""
MELO_KINDS = Lookahead(A_START, A_NAME, WORD, QUOTED, NUMERAL)
"""A melody, or a line of chords. The word tells which."""
LINE_KINDS = Lookahead(A_START, A_NAME, QUOTED, NUMERAL)
CALL_KINDS = Lookahead(A_START, CALLEE)
CHANGE_KINDS = Lookahead(A_START, A_NAME, WORDS, EQUALS)
MISSPELT_NOTE_KINDS = Lookahead(A_START, A_NAME, WORD, NUMERAL, NUMERAL)

STATEMENT_KINDS = (
    NOTE_KINDS,
    CALL_KINDS,
    CHANGE_KINDS,
    MELO_KINDS,
    LINE_KINDS,
    MISSPELT_NOTE_KINDS,
)
