"""The `gm` type of instrument, and General MIDI's programs and drums by name."""

from collections.abc import Iterator
from typing import Any

from attrs import frozen

from itmoc.ir.declarations.base import Fault, declare
from itmoc.ir.declarations.waves import Preset

PROGRAM_NAMES = """
    acoustic-grand-piano bright-acoustic-piano electric-grand-piano honky-tonk-piano
    electric-piano-1 electric-piano-2 harpsichord clavinet
    celesta glockenspiel music-box vibraphone marimba xylophone tubular-bells dulcimer
    drawbar-organ percussive-organ rock-organ church-organ
    reed-organ accordion harmonica tango-accordion
    nylon-guitar steel-guitar jazz-guitar clean-guitar
    muted-guitar overdriven-guitar distortion-guitar guitar-harmonics
    acoustic-bass finger-bass pick-bass fretless-bass
    slap-bass-1 slap-bass-2 synth-bass-1 synth-bass-2
    violin viola cello contrabass tremolo-strings pizzicato-strings harp timpani
    string-ensemble-1 string-ensemble-2 synth-strings-1 synth-strings-2
    choir-aahs voice-oohs synth-voice orchestra-hit
    trumpet trombone tuba muted-trumpet french-horn brass-section synth-brass-1 synth-brass-2
    soprano-sax alto-sax tenor-sax baritone-sax oboe english-horn bassoon clarinet
    piccolo flute recorder pan-flute blown-bottle shakuhachi whistle ocarina
    square-lead saw-lead calliope-lead chiff-lead charang-lead voice-lead fifths-lead bass-and-lead
    new-age-pad warm-pad polysynth-pad choir-pad bowed-pad metallic-pad halo-pad sweep-pad
    rain soundtrack crystal atmosphere brightness goblins echoes sci-fi
    sitar banjo shamisen koto kalimba bagpipe fiddle shanai
    tinkle-bell agogo steel-drums woodblock taiko-drum melodic-tom synth-drum reverse-cymbal
    fret-noise breath-noise seashore bird-tweet telephone helicopter applause gunshot
""".split()  # noqa: SIM905
_SHORT_NAMES = {
    "piano": 1, "electric-piano": 5, "organ": 17, "guitar": 25, "bass": 33, "strings": 49,
    "choir": 53, "brass": 62, "sax": 66,
}  # fmt: skip
PROGRAMS = _SHORT_NAMES | {name: number for number, name in enumerate(PROGRAM_NAMES, 1)}

_DRUM_NAMES = """
    deep-kick kick rim snare clap electric-snare low-floor-tom hat high-floor-tom pedal-hat
    low-tom open-hat mid-tom high-mid-tom crash high-tom ride china ride-bell tambourine
    splash cowbell crash-2 vibraslap ride-2 high-bongo low-bongo muted-conga high-conga low-conga
    high-timbale low-timbale high-agogo low-agogo cabasa maracas short-whistle long-whistle
    short-guiro long-guiro claves high-block low-block muted-cuica open-cuica
    muted-triangle open-triangle
""".split()  # noqa: SIM905
DRUMS = {name: key for key, name in enumerate(_DRUM_NAMES, 35)}
KIT_BANK = 128


def program_key(help: str) -> Any:
    names = (*PROGRAMS, "drums")
    return declare(help, default=1, kind="integer", at_least=1, at_most=128, choices=names)


def bank_key(help: str) -> Any:
    return declare(help, default=0, at_least=0, at_most=16383)


class Programmed(Preset):
    """A type of instrument that picks its sound by a MIDI program and bank."""

    program: int | str
    bank: int

    @property
    def number(self) -> int:
        """The program's number, from 1."""
        return PROGRAMS.get(self.program, 1) if isinstance(self.program, str) else self.program

    @property
    def is_kit(self) -> bool:
        return self.bank == KIT_BANK or self.program == "drums"

    def faults(self, rate: int) -> Iterator[Fault]:
        if self.program == "drums" and self.bank not in (0, KIT_BANK):
            yield Fault("bank", f"`program=drums` is in bank {KIT_BANK}", "remove `bank`")


@frozen
class GM(Programmed):
    """A General MIDI program, or the drum kit, played on a patch."""

    program: int | str = program_key("The sound, or `drums` for the kit")
    bank: int = bank_key("128 makes it a kit")
