"""SFZ instruments: a text of regions, each with a sample and the opcodes that say how it plays.

The `lexer` and the `parser` give each region its opcodes. Those that say when the region plays
become its conditions at once. The rest become parameters and modulators only if a note needs the
region, and only then is its sample read.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from itmoc.compiler.banks.file import BankFile
from itmoc.compiler.banks.sfz import conditions, generated, voicing
from itmoc.compiler.banks.sfz.modulators import ALWAYS_READ, Modulators
from itmoc.compiler.banks.sfz.opcodes import CHOICES, FILTERS, Name
from itmoc.compiler.banks.sfz.parser import POLYPHONY, SAMPLE, SampleName, Settings, SfzParser
from itmoc.compiler.session import FoundChannels
from itmoc.ir.bank import Bank, Slot
from itmoc.ir.declarations.zones import FILTER_KINDS
from itmoc.ir.program import KEY, MonoRegion, Program, Region, Trigger, VoiceLimit
from itmoc.support.diagnostics import CompileError
from itmoc.support.wording import choices, quote

_INITIAL = dict.fromkeys((8, *range(70, 80)), 0.0)
"""The controllers that start at 0 in SFZ, and at 64 in General MIDI."""
_TRIGGERS: dict[str, Trigger] = {"release": "release", "release_key": "release"}


class SfzBank(Bank):
    def __init__(self, file: BankFile) -> None:
        super().__init__(file.path, file.written)
        self._file = file
        self._audio: dict[str, FoundChannels] = {}
        self._warned: set[object] = set()

        parsed = SfzParser(file)
        playable = [each for each in parsed.regions if SAMPLE in each]
        if not playable:
            file.warn("empty-bank", f"{quote(self.written, 200)} has no region with a sample")
        opcodes = set().union(*playable)
        used = conditions.controls_of(opcodes)
        self._modulators = Modulators(parsed.curves, used)
        self._regions = [
            (conditions.range_of(settings, "prog"), region)
            for number, settings in enumerate(playable)
            for region in self._regions_of(settings, number, parsed.group_limits)
        ]
        """Pairs of a range of MIDI programs, and a region that those programs select."""
        self._ranges = {programs for programs, _ in self._regions}
        firsts = sorted({each.start + 1 for each in self._ranges if each}) or [1]
        name = os.path.splitext(os.path.basename(file.path))[0]
        self.names = {Slot(0, program): name for program in firsts}
        self._programs: dict[frozenset[range], Program] = {}
        self._without_regions = Program(
            regions=[],
            defaults=voicing.DEFAULTS,
            voicing=voicing.voicing,
            controls=used | ALWAYS_READ,
            initial=_INITIAL | parsed.initial,
            key_switches=conditions.switches_of(playable),
            trigger_controllers={each.number for each in opcodes if each.base.startswith("on_")},
        )

    def program(self, slot: Slot) -> Program:
        """Gives the regions that a MIDI program selects. Equal selections share one `Program`."""
        ranges = frozenset(each for each in self._ranges if slot.program - 1 in each)
        if ranges not in self._programs:
            regions = [region for programs, region in self._regions if programs in ranges]
            self._programs[ranges] = self._without_regions._replace(regions=regions)
            if self._regions and not regions:
                message = f"{quote(self.written, 200)} has no region for program {slot.program}"
                hint = "give the instrument a `program` that `itmoc presets` lists"
                self._file.warn("empty-bank", message, hint=hint)
        return self._programs[ranges]

    def _regions_of(
        self, settings: Settings, number: int, group_limits: Mapping[float, VoiceLimit]
    ) -> Iterator[Region]:
        """Yields a `Region` for an SFZ region's key range, and for each trigger controller."""

        def get(name: str, default: Any) -> Any:
            return settings.get(Name(name), default)

        trigger, group_limit = get("trigger", "attack"), group_limits.get(get("group", 0))
        needs_sound = trigger == "release" and get("rt_dead", "off") == "off"
        follows_pedals = trigger != "release_key" and get("sustain_sw", "on") == "on"
        turn, turns = int(get("seq_position", 1)) - 1, max(int(get("seq_length", 1)), 1)
        for keys in conditions.keys_of(settings) if 0 <= turn < turns else ():
            yield Region(
                keys=keys,
                conditions=list(conditions.conditions_of(settings)),
                load=cache(partial(self._load, settings, number, keys.start > 127, follows_pedals)),
                round_robin=slice(turn, None, turns),
                trigger="release if sounding" if needs_sound else _TRIGGERS.get(trigger, "press"),
                follows_pedals=follows_pedals,
                limits=settings[POLYPHONY] + ([group_limit] if group_limit else []),
            )

    def _load(
        self, settings: Settings, number: int, by_controller: bool, follows_pedals: bool
    ) -> Sequence[MonoRegion]:
        name: SampleName = settings[SAMPLE]
        if settings.get(Name("end"), 1) <= 0:  # Such a region only cuts others off.
            name = name._replace(path="*silence")
        audio = self._sample_file(name)
        given = {each.base: value for each, value in settings.items() if each.role == "value"}
        given = _with_implied(given, name.path.lower(), audio)
        self._check_loop(given, name)
        values = dict(_as_numbers(given), follows_pedals=follows_pedals)
        fixed = {KEY: values.get("pitch_keycenter", 60)} if by_controller else {}
        sides = (0,) if len(audio.samples) == 1 else (-1, 1)
        modulators = self._modulators.of(settings)
        return [
            MonoRegion(sample, values | {"side": side}, modulators, fixed, number)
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
                if path[:1] in ("/", "\\") and error.diagnostics[0].code == "missing-sample":
                    return self._sample_file(name._replace(path=path.lstrip("/\\")))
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
        values |= {"loop_start": 0, "loop_end": frames - 1, "offset": 0}
        values |= {"loop_mode": "loop_continuous", "end": frames if values["end"] > 0 else -1}
        if generated.is_pitched(sample):  # The key centre must sound at that key's pitch.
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
