"""Plays MIDI events as a synthesiser would, and writes down what happens, in the file's ticks."""

from collections.abc import Sequence

from itmoc.compiler.frontends.midi import events
from itmoc.compiler.frontends.midi.channel import Channel, Port
from itmoc.compiler.frontends.midi.events import CHANNELS_IN_A_PORT, Event
from itmoc.compiler.frontends.midi.keyboard import MidiNote
from itmoc.compiler.frontends.midi.pairing import notes_of_no_length
from itmoc.compiler.frontends.midi.reader import MidiFile
from itmoc.ir.midi_part import BEND, BEND_RANGE, DEFAULT_BEAT, LOOP_START, PRESSURE
from itmoc.support.diagnostics import Report
from itmoc.support.limits import Limits, enforce

_DEFAULT_METER = (4, 4)


class Sequencer:
    def __init__(self) -> None:
        self.notes: list[MidiNote] = []
        self.channels: dict[int, Channel] = {}
        self.tempos = {0: DEFAULT_BEAT}
        """The tempo in microseconds per beat, by the tick at which it takes effect."""
        self.meters: dict[int, tuple[int, int]] = {0: _DEFAULT_METER}
        self.end = 0
        self._marks: dict[int, int] = {}
        """The tick of the first of each loop marker by its kind, and of the loop's controller."""
        self._ports: dict[int, Port] = {}

    def play(self, song: Sequence[Event]) -> None:
        """Resets the synthesiser, and plays a song after any earlier ones. No note outlasts it."""
        first_tick, no_length = self.end, notes_of_no_length(song)
        self.tempos[first_tick], self.meters[first_tick] = DEFAULT_BEAT, _DEFAULT_METER
        for port in self._ports.values():
            port.reset(first_tick, xg=False)
        for index, (tick, track, kind, number, first, second) in enumerate(song):
            now = self.end = first_tick + tick
            channel = self.channels.get(number) or self._new_channel(number)
            if kind == events.NOTE_ON and second:
                self.notes.append(channel.new_note(track, first, second, now))
                if index not in no_length:
                    channel.press(first, self.notes[-1])
            elif kind in (events.NOTE_ON, events.NOTE_OFF):
                channel.keyboard.release(track, first, now)
            else:
                self._follow(kind, channel, first, second, now)
        for channel in self.channels.values():
            channel.keyboard.end_all(self.end)

    @property
    def loop(self) -> range | None:
        """The ticks that the file marks as a loop, if it does. A marker outranks the controller."""
        start = self._marks.get(events.LOOP_START, self._marks.get(LOOP_START, 0))
        loop = range(start, self._marks.get(events.LOOP_END, self.end))
        return loop if loop and self._marks else None

    def _follow(self, kind: int, channel: Channel, first: int, second: int, now: int) -> None:
        match kind:
            case events.CONTROL:
                channel.control(first, second, now)
                if first == LOOP_START:
                    self._marks.setdefault(LOOP_START, now)
            case events.LOOP_START | events.LOOP_END:
                self._marks.setdefault(kind, now)
            case events.PITCH_BEND:
                channel.history.set(BEND, second << 7 | first, now)
            case events.CHANNEL_PRESSURE:
                channel.history.set(PRESSURE, first, now)
            case events.KEY_PRESSURE:
                channel.set_key_pressure(first, second, now)
            case events.PROGRAM:
                channel.change_program(first)
            case events.DRUM_PART:
                channel.set_mode(drums=bool(first))
            case events.NOTE_SHIFT:
                channel.note_shift = first
            case events.BEND_RANGE:
                channel.history.set(BEND_RANGE, first << 7, now)
            case events.MASTER_CONTROL:
                channel.port.history.set(first, second, now)
            case events.RESET:
                channel.port.reset(now, xg=bool(first))
                if now:  # At tick 0, a reset must not stop the notes of tracks read before it.
                    for each in channel.port.channels.values():
                        each.sound_off(now)
            case events.TEMPO:
                self.tempos[now] = first
            case events.METER:
                self.meters[now] = first, second

    def _new_channel(self, number: int) -> Channel:
        port = self._ports.setdefault(number // CHANNELS_IN_A_PORT, Port())
        channel = self.channels[number] = port.channels[number] = Channel(number, port)
        return channel


def sequence(file: MidiFile, report: Report, limits: Limits) -> Sequencer:
    sequencer = Sequencer()
    work = len(file.songs) * len({event[3] for song in file.songs for event in song})
    enforce(limits, "notes", work, "the file's songs reset {} channels")
    for song in file.songs:
        sequencer.play(song)
    enforce(limits, "notes", len(sequencer.notes), "the piece has {} notes")
    if not sequencer.notes:
        report.warning("no-notes", "the file has no notes, so the piece is silence")
    return sequencer
