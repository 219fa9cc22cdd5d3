"""One MIDI channel of a synthesiser: its sound, and all that its controllers have been set to."""

from itmoc.compiler.frontends.midi.events import CHANNELS_IN_A_PORT
from itmoc.compiler.frontends.midi.keyboard import Keyboard, MidiNote, PartId
from itmoc.ir import midi_part as cc
from itmoc.ir.declarations.general_midi import KIT_BANK
from itmoc.ir.program import KEY_PRESSURE

_ALL_SOUND_OFF, _RESET_CONTROLLERS, _ALL_NOTES_OFF, _MONO = 120, 121, 123, 126
_RESETTABLE = (cc.WHEEL, cc.EXPRESSION, cc.PEDAL, 65, cc.SOSTENUTO, 67, cc.BEND, cc.PRESSURE)
"""The controllers that the message "reset all controllers" resets."""
_REGISTERED = {0: cc.BEND_RANGE, 1: cc.FINE_TUNING, 2: cc.COARSE_TUNING, 5: cc.WHEEL_RANGE}
_NO_PARAMETER = 0x3FFF
_XG_DRUMS = (126, 127)
_NOT_PLAYED = {
    2: "breath", 8: "balance", 84: "portamento", 91: "reverb", 93: "chorus",
    **dict.fromkeys((*range(70, 80), 92, 94, 95), "sound controllers"),
}  # fmt: skip
_SWITCHES_NOT_PLAYED = {65: "portamento", 67: "soft pedal", 68: "legato", 69: "hold pedal"}


class History:
    """Every value of each controller, with the tick from which it holds."""

    def __init__(self) -> None:
        self.changes: dict[int, tuple[list[int], list[int]]] = {}
        self.first_set: dict[int, int] = {}
        """The tick of the first message to each controller, even if that changed nothing."""

    def get(self, controller: int) -> int:
        found = self.changes.get(controller)
        return found[1][-1] if found else cc.default_of(controller)

    def set(self, controller: int, value: int, now: int) -> None:
        if value != self.get(controller):
            ticks, values = self.changes.setdefault(controller, ([0], [cc.default_of(controller)]))
            if ticks[-1] == now:
                values[-1] = value
            else:
                ticks.append(now)
                values.append(value)

    def reset(self, now: int) -> None:
        for controller in self.changes:
            self.set(controller, cc.default_of(controller), now)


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
            if now:  # The tracks of the first tick come in no useful order.
                channel.keyboard.silence(now)


class Channel:
    def __init__(self, number: int, port: Port) -> None:
        self.number, self.port = number, port
        self.keyboard, self.history = Keyboard(), History()
        self.not_played: dict[int, str] = {}
        """The name of each controller that is not played, and would have changed a note."""
        self.reset(0)

    def reset(self, now: int) -> None:
        self._unplayed_settings: dict[int, str] = {}
        """The controllers that are set and not played. The next note adds them to `not_played`."""
        self._reset_controllers(now)
        self.history.reset(now)
        self.bank = self.program = 0
        self.is_drums = self.number % CHANNELS_IN_A_PORT == cc.DRUM_CHANNEL
        self._drums_by_bank: bool | None = None
        """Whether the latest bank select makes the channel drums at the next program change."""

    def part(self, track: int) -> PartId:
        return PartId(track, self.number, KIT_BANK if self.is_drums else self.bank, self.program)

    def press(self, note: MidiNote) -> None:
        self.keyboard.press(note)
        self.not_played.update(self._unplayed_settings)

    def set_key_pressure(self, key: int, pressure: int, now: int) -> None:
        self.history.set(cc.KEY_PRESSURES + key, pressure, now)
        if pressure and self.keyboard.is_down(key):
            self.not_played[KEY_PRESSURE] = "key pressure"

    def change_program(self, program: int) -> None:
        coarse, fine = self.history.get(cc.BANK), self.history.get(cc.FINE_BANK)
        self.bank = fine if coarse == cc.GM2_MELODY or (self.port.xg and not coarse) else coarse
        self.program = program
        if self._drums_by_bank is not None:
            self.is_drums, self._drums_by_bank = self._drums_by_bank, None

    def control(self, controller: int, value: int, now: int) -> None:
        if controller >= _ALL_SOUND_OFF:
            self._change_mode(controller, now)
        elif cc.FINE_NRPN <= controller <= cc.RPN:
            self._select_parameter(controller, value)
        elif controller in (cc.DATA, cc.FINE_DATA):
            self._enter_data(controller, value, now)
        else:
            self.history.first_set.setdefault(controller, now)
            self.history.set(controller, value, now)
            self._follow(controller, value, now)

    def _follow(self, controller: int, value: int, now: int) -> None:
        if controller == cc.PEDAL:
            self.keyboard.sustain(value >= 64, now)
        elif controller == cc.SOSTENUTO:
            self.keyboard.sostenuto(value >= 64, now)
        elif controller == cc.BANK and (self.port.xg or value in (cc.GM2_DRUMS, cc.GM2_MELODY)):
            self._drums_by_bank = value in (cc.GM2_DRUMS, *_XG_DRUMS)
            self.is_drums |= self._drums_by_bank  # Some files send no program after it.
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
        if message == _ALL_SOUND_OFF:
            self.keyboard.silence(now)
        elif message == _RESET_CONTROLLERS:
            self._reset_controllers(now)
        elif message >= _ALL_NOTES_OFF:
            self.keyboard.release_all(now)
        if message >= _MONO:
            self._skip(_MONO, "mono mode", message == _MONO)

    def _reset_controllers(self, now: int) -> None:
        for controller in _RESETTABLE:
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
