"""Writes a Score as editable ITMO Loops: its instruments, patterns for each, and `main`."""

from fractions import Fraction
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.product import Product, write_lines
from itmoc.backends.score.keyboard import nearest_keys
from itmoc.backends.score.loops.grid import decimal, grid_for, spell_number
from itmoc.backends.score.loops.patterns import Patterns
from itmoc.backends.score.loops.phrases import ONE_UNIT, TextEvent
from itmoc.backends.score.loops.sections import (
    bus_section,
    instrument_section,
    master_section,
    spaced,
)
from itmoc.backends.score.loops.statements import Subject
from itmoc.backends.score.loops.tidying import tidied
from itmoc.backends.score.parts import with_whole_kits
from itmoc.ir import midi_part as cc
from itmoc.ir.changes import MASTER, Target
from itmoc.ir.declarations.general_midi import DRUMS
from itmoc.ir.declarations.routing import Duck
from itmoc.ir.declarations.spelling import spell_value
from itmoc.ir.instrument import MASTER_NAME, Instrument, Master
from itmoc.ir.movable import BPM, movable_keys
from itmoc.ir.score import Score
from itmoc.ir.units import DEFAULT_RATE, HIGHEST_KEY, LOWEST_KEY, pitch_name
from itmoc.support.diagnostics import Report

_REST_KEY = 60
_DRUM_NAMES = {key: name for name, key in DRUMS.items()}
_LOUDEST_CALL = 10
_SHORTEST_BAR_BEATS = Fraction(4, 64)
_WRITABLE_CONTROLLERS = {
    cc.BANK,
    cc.FINE_BANK,
    cc.WHEEL,
    cc.VOLUME,
    cc.PAN,
    cc.EXPRESSION,
    cc.PEDAL,
    cc.SOSTENUTO,
    cc.LOOP_START,
}


def write(product: Product, file: BinaryIO) -> None:
    score, report = product.score, product.report
    assert score
    score = score.as_written()
    if any(each.midi for each in score.instruments):
        _warn_of_controllers(score, report)
        score = tidied(with_whole_kits(score))
    score = score.finer((score.tempo.ticks_per_beat * _SHORTEST_BAR_BEATS).denominator)

    kept = _rows_to_write(score)
    keys, heard = np.full(len(kept), _REST_KEY), np.flatnonzero(score.velocity > 0)
    keys[heard] = nearest_keys(score, heard, LOWEST_KEY - 1, HIGHEST_KEY + 1, report)
    targets: dict[int, list[Target]] = {}
    for target in score.changes:
        if target.key not in ("bend", "vibrato") or score.instruments[target.owner].pitched:
            targets.setdefault(target.owner, []).append(target)

    effects = (effect for channel in score.channels().values() for effect in channel.effects)
    triggers = {each.trigger[0] for each in effects if isinstance(each, Duck)}
    sections, patterns, calls = [], Patterns(score), []
    for position, own in enumerate(score.rows_by_instrument()):
        instrument, own = score.instruments[position], own[kept[own]]
        if len(own) or instrument.is_stereo or position in targets or instrument.name in triggers:
            sections.append(instrument_section(instrument, product.folder))
        if len(own):
            calls.append(_add_notes(patterns, score, instrument, own, keys))
        if position in targets:
            calls.append(_add_changes(patterns, score, targets[position]))
    sections += (bus_section(bus, product.folder) for bus in score.buses)
    calls += (
        _add_changes(patterns, score, own) for owner, own in targets.items() if owner <= MASTER
    )

    a_note_ends_it = (score.start + score.length)[kept].max(initial=0) == score.end
    is_marked = score.loop_from is not None
    length = score.period if score.period and (a_note_ends_it or is_marked) else score.end
    if is_marked and any(each.midi for each in score.instruments) and score.start.max() >= length:
        report.warning("left-out-of-text", "text cannot end a loop before its last note starts")
        length = score.end
    grid = grid_for([length, score.loop_from or 0], int(score.tempo.ticks_per_beat))
    heading = f"pattern main resolution {grid.resolution} length={grid.spell(length)}"
    heading += f" loop_from={grid.spell(score.loop_from or 0)}" if is_marked else ""
    main = [heading, *(f"    0 {call}" for call in calls), "end"]
    head = [f"bpm {_spell_tempo(score.tempo.bpm)}", *spaced(sections)]
    write_lines(
        [*head, *master_section(score.master, product.folder), *patterns.lines, "", *main], file
    )


def _warn_of_controllers(score: Score, report: Report) -> None:
    used = {number for each in score.instruments if each.midi for number in each.midi.controllers}
    used -= {cc.REVERB, cc.CHORUS} if score.buses else set()
    if dropped := sorted(number for number in used - _WRITABLE_CONTROLLERS if number < cc.BEND):
        numbers = ", ".join(map(str, dropped))
        report.warning("left-out-of-text", f"text cannot say these MIDI controllers: {numbers}")


def _rows_to_write(score: Score) -> NDArray[np.bool_]:
    """Marks the notes to write: the audible ones, and silent ones that set the piece's length."""
    kept: NDArray[np.bool_] = score.velocity > 0
    for instrument, own in zip(score.instruments, score.rows_by_instrument(), strict=True):
        if len(own) and (instrument.overhang(DEFAULT_RATE) or not kept[own].any()):
            ends = score.start[own] + score.length[own]
            last = own[ends == ends.max()]
            kept[last[0]] |= not kept[last].any()
    return kept


def _add_notes(
    patterns: Patterns,
    score: Score,
    instrument: Instrument,
    rows: NDArray[np.intp],
    keys: NDArray[np.int64],
) -> str:
    """Writes an instrument's notes, and returns their call, which takes any velocity over 100."""
    order = np.lexsort((score.velocity[rows], score.length[rows], keys[rows], score.start[rows]))
    rows = rows[order]
    excess = max(float(score.velocity[rows].max()) / 100, 1)
    whole_columns = score.start, score.length, keys, score.slide, score.velocity
    columns = (each[rows].tolist() for each in whole_columns)
    events = [
        TextEvent(start, length, _spell_pitch(instrument, key, slide), f"{velocity / excess:.6g}")
        for start, length, key, slide, velocity in zip(*columns, strict=True)
    ]
    if instrument.midi and instrument.is_kit:
        last = score.end - score.tempo.ticks_per_beat / 4  # Later, a unit would outlast the piece.
        events = [each._replace(length=ONE_UNIT) if each.start <= last else each for each in events]
    last_hit = max((each.start for each in events if each.length == ONE_UNIT), default=0)
    subject = Subject(instrument.name, instrument.is_kit, score.end - last_hit)
    call = patterns.add_events(instrument.name, subject, events)
    while excess > _LOUDEST_CALL:
        louder = f"    0 {call} velocity={100 * _LOUDEST_CALL}"
        call = patterns.add(instrument.name, "resolution 1", [louder])
        excess /= _LOUDEST_CALL
    return f"{call} velocity={100 * excess:.8g}" if excess > 1 else call


def _spell_pitch(instrument: Instrument, key: int, slide: int) -> str:
    if slide and instrument.pitched:
        goal = min(max(key + slide, LOWEST_KEY - 1), HIGHEST_KEY + 1)
        return f"{pitch_name(key)}>{pitch_name(goal)}"
    return _DRUM_NAMES[key] if instrument.is_kit and key in _DRUM_NAMES else pitch_name(key)


def _add_changes(patterns: Patterns, score: Score, targets: list[Target]) -> str:
    """Writes the changes of one channel of the mixer, and returns the call to them."""
    owner = score.channels()[targets[0].owner]
    name = MASTER_NAME if isinstance(owner, Master) else owner.name
    events = []
    for written, key in movable_keys(owner).items():
        target = key.target(targets[0].owner)
        for start, end, value in score.changes[target] if target in targets else ():
            spelled = _spell_tempo(value) if key.spec is BPM else spell_value(key.spec, value)
            events.append(TextEvent(start, end - start, f"{written}={spelled}"))
    events.sort(key=lambda event: event.start)
    return patterns.add_events(f"{name}-changes", Subject(name), events)


def _spell_tempo(bpm: Fraction) -> str:
    return spell_number(bpm) if 10**12 % bpm.denominator else decimal(bpm, 12)
