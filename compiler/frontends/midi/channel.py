"""The state of one MIDI channel of a synthesiser: its program, notes and controller history."""

from collections.abc import Callable, Set

from itmoc.compiler.frontends.midi.events import CHANNELS_IN_A_PORT
from itmoc.compiler.frontends.midi.keyboard import Keyboard, MidiNote, PartId
from itmoc.ir import midi_part as cc
from itmoc.ir.declarations.general_midi import KIT_BANK
from itmoc.ir.program import KEY_PRESSURE

_RESET_CONTROLLERS, _ALL_NOTES_OFF, _MONO = 121, 123, 126
_KEPT_BY_RESET = {
    cc.BANK, cc.FINE_BANK, cc.VOLUME, 39, 8, 40, cc.PAN, 42, *range(70, 80), *range(91, 96),
    cc.SOUND_OFF, *range(cc.BEND_RANGE, cc.KEY_PRESSURES),
}  # fmt: skip
"""The controllers that "reset all controllers" leaves alone, as in FluidSynth."""
_REGISTERED = {0: cc.BEND_RANGE, 1: cc.FINE_TUNING, 2: cc.COARSE_TUNING, 5: cc.WHEEL_RANGE}
_NO_PARAMETER = 0x3FFF
_XG_EFFECTS, _XG_DRUMS = 64, (126, 127)
_NOT_PLAYED = {
    2: "breath", 8: "balance", 84: "portamento",
    **dict.fromkeys((*range(70, 80), 92, 94, 95), "sound controllers"),
}  # fmt: skip
_SWITCHES_NOT_PLAYED = {65: "portamento", 67: "soft pedal", 68: "legato", 69: "hold pedal"}


class History:
    """Every value of each controller, with the tick from which it holds."""

    def __init__(self, default_of: Callable[[int], int] = cc.default_of) -> None:
        self.changes: dict[int, tuple[list[int], list[int]]] = {}
        self._default_of = default_of

    def get(self, controller: int) -> int:
        found = self.changes.get(controller)
        return found[1][-1] if found else self._default_of(controller)

    def set(self, controller: int, value: int, now: int) -> None:
        if value != self.get(controller):
            ticks, values = self.changes.setdefault(controller, ([0], [self.get(controller)]))
            if ticks[-1] == now:
                values[-1] = value
            else:
                ticks.append(now)
                values.append(value)

    def reset(self, now: int, keep: Set[int] = frozenset()) -> None:
        for controller in self.changes.keys() - keep:
            self.set(controller, self._default_of(controller), now)


class Port:
    """The 16 channels of one MIDI port, and the master settings that they share."""

    def __init__(self) -> None:
        self.history = History()
        self.xg = False
        self.channels: dict[int, Channel] = {}

    def reset(self, now: int, *, xg: bool) -> None:
        self.xg = xg
        self.history.reset(now)
        for channel in self.channels.values():
            channel.reset(now)


class Channel:
    def __init__(self, number: int, port: Port) -> None:
        self.number, self.port = number, port
        self.keyboard, self.history, self.is_set = Keyboard(), History(), History(lambda _: 0)
        self._since_sound_off: list[MidiNote] = []
        self.not_played: dict[int, str] = {}
        """The name of each unsupported controller that would have affected a note, by number."""
        self.reset(0)

    def reset(self, now: int) -> None:
        self._unplayed_settings: dict[int, str] = {}
        """The unsupported controllers now in use. The next note adds them to `not_played`."""
        self._reset_controllers(now)
        self.history.reset(now, keep={cc.SOUND_OFF})
        self.is_set.reset(now)
        self.bank = self.program = self.note_shift = 0
        self._is_xg_effect = False
        self.set_mode(drums=self.number % CHANNELS_IN_A_PORT == cc.DRUM_CHANNEL)

    def set_mode(self, *, drums: bool) -> None:
        """Switches the channel between drums and melody, as a GS or XG part mode message does."""
        self.is_drums = self._drums_by_mode = drums
        self._drums_by_bank: bool | None = None
        """Whether the latest bank select makes the channel drums at the next program change."""

    def new_note(self, track: int, key: int, velocity: int, now: int) -> MidiNote:
        """Makes the note that a note-on starts. The caller then holds it down with `press`."""
        if self.is_drums:
            part = PartId(track, self.number, KIT_BANK, self.program, False)
        else:
            part = PartId(track, self.number, self.bank, self.program, self._is_xg_effect)
        if not self._since_sound_off:
            self.history.set(cc.SOUND_OFF, 0, now)
        self._since_sound_off.append(MidiNote(part, self._shifted(key), velocity, now))
        return self._since_sound_off[-1]

    def press(self, key: int, note: MidiNote) -> None:
        self.keyboard.press(key, note)
        self.not_played.update(self._unplayed_settings)

    def set_key_pressure(self, key: int, pressure: int, now: int) -> None:
        self.history.set(cc.KEY_PRESSURES + self._shifted(key), pressure, now)
        if pressure and self.keyboard.is_down(key):
            self.not_played[KEY_PRESSURE] = "key pressure"

    def _shifted(self, key: int) -> int:
        return key if self.is_drums else min(max(key + self.note_shift, 0), 127)

    def sound_off(self, now: int) -> None:
        """Handles "all sound off", which silences every note at once, even releases and drums."""
        self.keyboard.end_all(now)
        if self._since_sound_off:
            self.history.set(cc.SOUND_OFF, 1, now)
        while self._since_sound_off:
            self._since_sound_off.pop().sound_off = now

    def change_program(self, program: int) -> None:
        coarse, fine = self.history.get(cc.BANK), self.history.get(cc.FINE_BANK)
        self.bank = fine if coarse == cc.GM2_MELODY or (self.port.xg and not coarse) else coarse
        self.program, self._is_xg_effect = program, self.port.xg and coarse == _XG_EFFECTS
        if self._drums_by_bank is not None:
            self.is_drums, self._drums_by_bank = self._drums_by_bank, None

    def control(self, controller: int, value: int, now: int) -> None:
        if controller >= cc.SOUND_OFF:
            self._change_mode(controller, now)
        elif cc.FINE_NRPN <= controller <= cc.RPN:
            self._select_parameter(controller, value)
        elif controller in (cc.DATA, cc.FINE_DATA):
            self._enter_data(controller, value, now)
        else:
            self.is_set.set(controller, 1, now)
            self.history.set(controller, value, now)
            self._follow(controller, value, now)

    def _follow(self, controller: int, value: int, now: int) -> None:
        if controller == cc.PEDAL:
            self.keyboard.sustain(value >= 64, now)
        elif controller == cc.SOSTENUTO:
            self.keyboard.sostenuto(value >= 64, now)
        elif controller == cc.BANK and (self.port.xg or value in (cc.GM2_DRUMS, cc.GM2_MELODY)):
            # Sequencers send bank 0 to every channel, so bank 0 leaves a drum channel as drums.
            is_kit_bank = value in (cc.GM2_DRUMS, *_XG_DRUMS)
            self._drums_by_bank = is_kit_bank if value else self._drums_by_mode
            self.is_drums |= self._drums_by_bank  # Some files send no program change next.
        elif controller in _NOT_PLAYED:
            self._skip(controller, _NOT_PLAYED[controller], value != cc.default_of(controller))
        elif controller in _SWITCHES_NOT_PLAYED:
            self._skip(controller, _SWITCHES_NOT_PLAYED[controller], value >= 64)

    def _skip(self, controller: int, name: str, is_on: bool) -> None:
        self._unplayed_settings.pop(controller, None)
        if is_on and self.keyboard.sounds():
            self.not_played[controller] = name
        elif is_on:
            self._unplayed_settings[controller] = name

    def _change_mode(self, message: int, now: int) -> None:
        if message == cc.SOUND_OFF:
            self.sound_off(now)
        elif message == _RESET_CONTROLLERS:
            self._reset_controllers(now)
        elif message >= _ALL_NOTES_OFF:
            self.keyboard.release_all(now)
        if message >= _MONO:
            self._skip(_MONO, "mono mode", message == _MONO)

    def _reset_controllers(self, now: int) -> None:
        for controller in {*self.history.changes, *self.is_set.changes} - _KEPT_BY_RESET:
            self.is_set.set(controller, 0, now)
            self.history.set(controller, cc.default_of(controller), now)
            self._follow(controller, cc.default_of(controller), now)
        self._parameter, self._registered, self._data = _NO_PARAMETER, True, 0

    def _select_parameter(self, controller: int, value: int) -> None:
        self._parameter = _with_half(self._parameter, value, high=controller in (cc.RPN, cc.NRPN))
        self._registered, self._data = controller in (cc.RPN, cc.FINE_RPN), 0

    def _enter_data(self, controller: int, value: int, now: int) -> None:
        if target := _REGISTERED.get(self._parameter) if self._registered else None:
            before = self._data if controller == cc.DATA else self.history.get(target)
            self._data = _with_half(before, value, high=controller == cc.DATA)
            self.history.set(target, self._data, now)
        elif self._parameter != _NO_PARAMETER:
            self._skip(cc.DATA, "other parameters", True)


def _with_half(number: int, half: int, *, high: bool) -> int:
    """Replaces the high or the low 7 bits of a 14-bit number."""
    return half << 7 | number & 0x7F if high else number & ~0x7F | half
