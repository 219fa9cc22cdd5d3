"""Checks a line, a melody, or a note or rhythm that has settings, and makes a phrase of it.

The statement's pattern calls that phrase, so `repeat` and `transpose` are those of any call.
"""

from fractions import Fraction
from functools import partial

from itmoc.compiler.articulation import Articulation, articulated, count_figures
from itmoc.compiler.frontends.loops.checks.chords import Voicing
from itmoc.compiler.frontends.loops.checks.lines import Item, Line, LineReader
from itmoc.compiler.frontends.loops.checks.notes import NoteReader, check_playable
from itmoc.compiler.frontends.loops.checks.pitches import read_key
from itmoc.compiler.frontends.loops.checks.rhythms import PlacedRhythm, read_rhythm
from itmoc.compiler.frontends.loops.checks.scope import Scope, WrittenBar
from itmoc.compiler.frontends.loops.checks.values import ValueReader
from itmoc.compiler.frontends.loops.keys import PASSAGE_KEYS, VELOCITY
from itmoc.compiler.frontends.loops.syntax import NoteRun, Passage, Setting
from itmoc.compiler.numerals import common_denominator
from itmoc.compiler.phrase import Body, NoteColumns, Phrase, enforce_duration
from itmoc.ir.units import HIGHEST_KEY
from itmoc.support.diagnostics import CompileError
from itmoc.support.limits import enforce
from itmoc.support.text import Span

_NOUNS = {"note": "a note", "melo": "a melody", "line": "a line of pitches", "chords": "a line"}


class PassageReader:
    """Reads one statement. Each method returns None after reporting an error."""

    def __init__(self, passage: Passage, values: ValueReader, scope: Scope, resolution: int):
        self.passage, self.values, self.scope, self.resolution = passage, values, scope, resolution
        self.report, self.context = values.report, scope.phrase_context
        specs, noun = PASSAGE_KEYS[passage.form], _NOUNS[passage.form]
        self.keys = values.numbers(passage.settings, specs, noun, resolution)
        self.rhythms: list[PlacedRhythm] = []
        self.bars: list[WrittenBar] = []

    def phrase(self) -> Phrase | None:
        """Builds the phrase that the statement plays once, before it is transposed."""
        form, errors = self.passage.form, self.report.errors
        try:
            how = self.articulation()
            phrase = {"note": self.note, "melo": self.melo}.get(form, self.line)()
            if phrase is None or self.report.errors > errors:
                return None
            return phrase if how == Articulation() else self.articulate(phrase, how)
        except CompileError as error:
            where = self.passage.fields if form == "note" else self.passage.quoted
            self.report.absorb(error, self.values.span(where))
            return None

    def setting(self, key: str) -> Setting | None:
        return self.values.given(self.passage.settings, key)

    def articulation(self) -> Articulation:
        keys, arp = self.keys, self.setting("arp")
        if not arp and (step := self.setting("arp_step")):
            message = "with no `arp`, `arp_step` moves nothing"
            hint = 'add a figure, as in `arp="123"`'
            self.report.warning("ignored-key", message, self.values.extent(step), hint)
        return Articulation(
            figure=arp and read_rhythm(self.values, arp.value, is_figure=True),
            unit=Fraction(keys.get("arp_step", 1), self.resolution) if arp else Fraction(1),
            gate=Fraction(keys.get("gate", 100), 100),
            strum=keys.get("strum", 0) * self.scope.bpm / 60,
        )

    def articulate(self, phrase: Phrase, how: Articulation) -> Phrase | None:
        self.count(count_figures(phrase, how.figure, how.unit) if how.figure else 0)
        played, arp = articulated(phrase, how, self.context), self.setting("arp")
        if arp and max(played.key_range, default=0) > max((HIGHEST_KEY, *phrase.key_range)):
            span = self.values.span(arp.value)
            hint = "past the top of a chord, a digit adds octaves"
            self.report.error("out-of-range", "this takes a note above B9", span, hint)
            return None
        return played

    def count(self, notes: int) -> None:
        """Checks the limit on notes before some are made. Unplayed patterns take memory too."""
        total = self.scope.generated + notes
        enforce(self.context.limits, "notes", total, "lines and arpeggios expand to {} notes")
        self.scope.generated = total

    def note(self) -> Phrase:
        reader = NoteReader(self.values, self.scope)
        length = Fraction(reader.one_note(NoteRun(self.passage.fields), 0), self.resolution)
        self.rhythms = reader.rhythms
        return Phrase(Body(reader.notes(self.resolution), length=length), self.context)

    def player(self) -> tuple[int | None, float]:
        """Reads the position of a line's or a melody's instrument, and its velocity."""
        position = self.scope.position_of(self.values, self.passage.fields[1])
        return position, float(self.values.number(self.passage.fields[-1], VELOCITY) or 0)

    def melo(self) -> Phrase | None:
        from itmoc.compiler.frontends.melo.parser import parse_melo
        from itmoc.compiler.frontends.melo.phrasing import to_phrase

        position, velocity = self.player()
        document, start, end = self.values.span(self.passage.quoted)
        melody = parse_melo(Span(document, start + 1, end - 1), self.report, self.context.limits)
        if melody is None or position is None:
            return None
        return to_phrase(melody, document, position, velocity, self.context)

    def items(self, velocity: float) -> Line | None:
        """Reads the items of a line, without expanding them."""
        voicing = self.voicing() if self.passage.form == "chords" else None
        return LineReader(self.values.span(self.passage.quoted), self.values, voicing).read(
            velocity
        )

    @property
    def step(self) -> Fraction:
        """The beats that a step of a line takes."""
        return Fraction(self.keys.get("step", 1), self.resolution)

    def line(self) -> Phrase | None:
        position, velocity = self.player()
        name = self.values.texts[self.passage.fields[1]]
        if position is None and name.lower() in PASSAGE_KEYS:
            return None  # The instrument is missing, and this word says what the quote holds.
        line = self.items(velocity)
        if line is None or position is None:
            return None
        length = line.steps * self.step
        for item in line.items if self.passage.form == "line" else ():
            check_playable(name, item.head, partial(Span, *item.span), self.scope, self.report)
        enforce_duration(length, self.context)
        self.count(line.size)
        self.bars = [WrittenBar(span, steps * self.step) for span, steps in line.bars]
        return Phrase(Body(self.columns(line, position), length=length), self.context)

    def voicing(self) -> Voicing:
        voicing, low = Voicing(int(self.keys.get("octave", Voicing().octave))), self.setting("low")
        if not low:
            return voicing
        if octave := self.setting("octave"):
            message, span = "`low` takes the place of `octave`", self.values.extent(octave)
            self.report.error("duplicate-key", message, span, "remove one")
        span_of_low = partial(self.values.span, low.value)
        return voicing._replace(low=read_key(self.values.text(low.value), span_of_low, self.report))

    def columns(self, line: Line, position: int) -> NoteColumns:
        """Lays a line out from left to right, with a row for each member of each chord."""
        step = self.step
        shares = common_denominator({x.steps.denominator for x in line.items}, self.context.limits)
        ticks = [int(item.steps * shares) * step.numerator for item in line.items]
        start: list[int] = []
        length: list[int] = []
        sounds: list[Item] = []
        now = held = 0
        for place in line.order:
            item = line.items[place]
            if item.kind != "hold":
                held = len(item.members)
                start += [now] * held
                length += [0] * held
                sounds += [item] * held
            now += ticks[place]
            for row in range(len(start) - held, len(start)):
                length[row] = now - start[row]
        members = [member for place in line.order for member in line.items[place].members]
        return NoteColumns(
            ticks_per_beat=shares * step.denominator,
            start=start,
            length=length,
            instrument=[position] * len(start),
            key=[member.key for member in members],
            slide=[member.slide for member in members],
            velocity=[item.velocity for item in sounds],
            spans=lambda: [item.span for item in sounds],
        )
