"""SFZ instruments: a text of regions, each with a sample and the opcodes that say how it plays.

The `lexer` and the `parser` give each region its settings. Those that say when it plays become its
conditions at once. The rest become parameters and modulators only if a note needs the region, and
only then is its sample read.
"""

import os
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.sfz import generated, voicing
from itmoc.compiler.banks.sfz.conditions import conditions_of, controls_of, switches_of
from itmoc.compiler.banks.sfz.modulators import ALWAYS_READ, Modulators
from itmoc.compiler.banks.sfz.opcodes import CHOICES, FILTERS, Name
from itmoc.compiler.banks.sfz.parser import SAMPLE, SampleName, Settings, SfzParser
from itmoc.compiler.session import FoundChannels
from itmoc.ir.bank import Bank, Slot
from itmoc.ir.declarations.banks import ONLY_SLOT
from itmoc.ir.declarations.zones import FILTER_KINDS
from itmoc.ir.program import MonoRegion, Program, Region, Trigger
from itmoc.support.diagnostics import CompileError
from itmoc.support.wording import choices, quote

_INITIAL = dict.fromkeys((8, *range(70, 80)), 0.0)
"""The controllers that start at 0 in SFZ, and at 64 in General MIDI."""
_TRIGGERS: dict[str, Trigger] = {"release": "release", "release_key": "release"}


class SfzBank(Bank):
    def __init__(self, file: BankFile) -> None:
        super().__init__(file.path, file.written)
        self.names = {ONLY_SLOT: os.path.splitext(os.path.basename(file.path))[0]}
        self._file = file
        self._audio: dict[str, FoundChannels] = {}
        self._warned: set[object] = set()

        parsed = SfzParser(file)
        playable = [settings for settings in parsed.regions if SAMPLE in settings]
        if not playable:
            file.warn("empty-bank", f"{quote(self.written, 200)} has no region with a sample")
        used = controls_of(playable)
        self._modulators = Modulators(parsed.curves, used)
        self._program = Program(
            regions=list(map(self._region, playable)),
            defaults=voicing.DEFAULTS,
            voicing=voicing.voicing,
            controls=used | ALWAYS_READ,
            initial=_INITIAL | parsed.initial,
            key_switches=switches_of(playable),
        )

    def program(self, slot: Slot) -> Program:
        return self._program

    def _region(self, settings: Settings) -> Region:
        def get(name: str, default: Any) -> Any:
            return settings.get(Name(name), default)

        trigger = get("trigger", "attack")
        needs_sound = trigger == "release" and get("rt_dead", "off") == "off"
        keys = range(int(get("lokey", 0)), int(get("hikey", 127)) + 1)
        turn, turns = int(get("seq_position", 1)) - 1, max(int(get("seq_length", 1)), 1)
        return Region(
            keys=keys if 0 <= turn < turns and get("end", 1) > 0 else range(0),
            conditions=list(conditions_of(settings)),
            load=cache(partial(self._load, settings)),
            round_robin=slice(max(turn, 0), None, turns),
            trigger="release if sounding" if needs_sound else _TRIGGERS.get(trigger, "press"),
        )

    def _load(self, settings: Settings) -> Sequence[MonoRegion]:
        name: SampleName = settings[SAMPLE]
        audio = self._sample_file(name)
        given = {each.base: value for each, value in settings.items() if each.role == "value"}
        given = _with_implied(given, name.path.lower(), audio)
        self._check_loop(given, name)
        values = dict(_as_numbers(given))
        sides = (0,) if len(audio.samples) == 1 else (-1, 1)
        modulators = self._modulators.of(settings)
        return [
            MonoRegion(sample, values | {"side": side}, modulators)
            for sample, side in zip(audio.samples, sides, strict=True)
        ]

    def _sample_file(self, name: SampleName) -> FoundChannels:
        file, path = self._file, name.path
        if path.lower() in generated.GENERATED:
            return generated.generated(path.lower(), file.session.rate)
        if path.startswith("*"):
            hint = f"use {choices(generated.GENERATED)}"
            raise file.error("missing-sample", f"no wave is named {quote(path)}", name.span, hint)
        if path not in self._audio:
            try:
                audio = file.session.files.find_channels(path, os.path.dirname(file.path))
            except CompileError as error:
                raise file.relocated(error, name.span) from None
            for warning in audio.warnings:
                file.session.report.add(file.located(warning, name.span))
            folder = os.path.dirname(file.written.replace("\\", "/"))
            written = os.path.join(folder, path).replace("\\", "/")
            self._audio[path] = audio._replace(
                samples=tuple(s.written_as(written) for s in audio.samples)
            )
        return self._audio[path]

    def _check_loop(self, given: dict[str, Any], name: SampleName) -> None:
        """Warns of a loop or an offset outside the sample. A loop may end one frame late."""
        first, last, frames = given["loop_start"], given["loop_end"], given["frames"]
        faults = []
        if given["loop_mode"].startswith("loop") and not 0 <= first < last <= frames:
            faults.append(f"the loop from {first:.0f} to {last:.0f}")
        if not 0 <= given.get("offset", 0) < frames:
            faults.append(f"the offset {given['offset']:.0f}")
        for fault in faults:
            if (name, fault) not in self._warned:
                self._warned.add((name, fault))
                message = f"{fault} lies outside this sample, so it is cut to fit"
                self._file.warn(
                    "bank-loop", message, name.span, f"its frames are 0 to {frames - 1}"
                )


def _with_implied(given: dict[str, Any], sample: str, audio: FoundChannels) -> dict[str, Any]:
    """Adds the parameters that the sample and the given opcodes imply."""
    frames = len(audio.samples[0])
    first, last = audio.loop or (0, frames - 1)
    on_release = "release" in given.get("trigger", "")
    implied: dict[str, Any] = {
        "frames": frames,
        "end": frames,
        "loop_start": first,
        "loop_end": last,
        "loop_mode": "one_shot" if on_release else "loop_continuous" if audio.loop else "no_loop",
        "off_mode": "time" if "off_time" in given else "fast",
    }
    values: dict[str, Any] = implied | given | ({} if on_release else {"rt_decay": 0})
    if values.get("pitch_keycenter") == "sample":
        values["pitch_keycenter"] = 60 if audio.root is None else audio.root
    if "cutoff" in values:
        kind, values["poles"] = FILTERS[values.get("fil_type", "lpf_2p")]
        values["filter_kind"] = FILTER_KINDS.index(kind)
    if sample in generated.GENERATED:
        values |= {"end": frames, "loop_start": 0, "loop_end": frames - 1, "offset": 0}
        values["loop_mode"] = "loop_continuous"
        if generated.is_pitched(sample):  # Its key centre sounds at its own pitch.
            from_root = values.get("pitch_keycenter", 60) - generated.ROOT
            values["transpose"] = values.get("transpose", 0) + from_root
        else:
            values |= {"pitch_keytrack": 0, "transpose": 0, "tune": 0}
    return values


def _as_numbers(values: dict[str, Any]) -> Iterator[tuple[str, float]]:
    for name, value in values.items():
        if name in CHOICES:
            yield name, CHOICES[name].index(value)
        elif isinstance(value, int | float):
            yield name, value
