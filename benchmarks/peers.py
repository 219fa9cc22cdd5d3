"""Writes the notes of a score as a Csound program."""

import math
from pathlib import Path

import itmoc
from itmoc.ir.curve import Curve
from itmoc.ir.declarations.effects import Echo, Effect, Gain, Lowpass
from itmoc.ir.declarations.timbre import Timbre
from itmoc.ir.declarations.waves import Sampler, Saw, Sine, Square, Triangle
from itmoc.ir.graph import Graph, tracks, upstream
from itmoc.ir.nodes import Process, Source, Voices

# vco2 plays band-limited tables, where itmoc's standard quality is naive; the level is about equal.
_OSCILLATORS = {Sine: "poscil p5, p4", Saw: "vco2 p5, p4", Triangle: "vco2 p5, p4, 12"}
BLOCK, _MOVING_BLOCK = 2048, 256
"""Csound's block. Notes start on any frame, but a value that moves holds still for a block."""


def csound_program(score: Path) -> str:
    graph = itmoc.compile(score, optimize=False)
    orchestra, events = [], []
    for number, track in enumerate(tracks(graph).values(), 1):
        chain = [graph.nodes[index] for index in upstream(graph.nodes, track)]
        (voices,) = (node for node in chain if isinstance(node, Voices))
        sources = [node for node in chain if isinstance(node, Source)]
        effects = [node.effect for node in chain if isinstance(node, Process)]
        gain = math.prod(effect.gain for effect in effects if isinstance(effect, Gain))
        on_a_bus = [effect for effect in effects if not isinstance(effect, Gain)]
        orchestra += _instrument(number, sources[0], voices, to_a_bus=bool(on_a_bus))
        if on_a_bus:
            orchestra += _bus(number, on_a_bus, graph.rate)
            events.append(f"i {100 + number} 0 {graph.frames / graph.rate}")
        events += _notes(number, voices, sources, gain, graph)
    moves = any(opcode in line for line in orchestra for opcode in ("oscili", "expseg", "expon"))
    block = _MOVING_BLOCK if moves else BLOCK
    return "\n".join([
        "<CsoundSynthesizer>", "<CsInstruments>",
        f"sr = {graph.rate}", f"ksmps = {block}", "nchnls = 1", "0dbfs = 1", *orchestra,
        "</CsInstruments>", "<CsScore>", *events, f"f 0 {graph.frames / graph.rate}",
        "</CsScore>", "</CsoundSynthesizer>", "",
    ])  # fmt: skip


def csound_command(program: Path, output: Path) -> list[str]:
    quickest = "-d", "-m0", "-b", "16384"
    return ["csound", "--sample-accurate", *quickest, "-W", "-s", "-o", str(output), str(program)]


def _instrument(number: int, source: Source, voices: Voices, *, to_a_bus: bool) -> list[str]:
    wave, envelope, head = source.wave, voices.envelope, []
    if isinstance(wave, Sampler):
        head = [f'gi{number} ftgen {number}, 0, 0, -1, "{wave.sample.path}", 0, 0, 0']
        loop = f"1, {wave.loop[0]}, {wave.loop[1] + 1}" if wave.loop else "0"
        opcode = f"loscil p5, p4, {number}, {wave.root}, {loop}"
    elif isinstance(wave, Square):
        opcode = f"vco2 p5, p4, 2, {wave.duty / 100}"
    else:
        opcode = _OSCILLATORS[type(wave)]
    lines = [*head, f"ga{number} init 0", f"instr {number}"]
    if motion := source.motion:
        lines.append(f"k1 oscili {motion.vibrato}, {motion.vibrato_rate}")
        opcode = opcode.replace("p4", "p4 * semitone(k1)")
    lines += _timbre(opcode, source.timbre) if source.timbre else [f"a1 {opcode}"]
    if envelope.attack or envelope.release:
        lines.append(f"a1 linen a1, {envelope.attack}, p3, {envelope.release}")
    return [*lines, f"ga{number} += a1" if to_a_bus else "out a1", "endin"]


def _timbre(opcode: str, timbre: Timbre) -> list[str]:
    """Plays unison copies of a saw or a sample, through a lowpass that moves every 256 frames."""
    lines = []
    for number, (semitones, phase, gain) in enumerate(timbre.copies()):
        copy = opcode.replace("p4", f"p4 * {2 ** (semitones / 12)}").replace("p5", f"p5 * {gain}")
        if copy.startswith("vco2"):  # The mode 16 makes it read a phase, after the pulse's width.
            copy += f", 16, 0.5, {(phase + 0.5) % 1}"
        lines.append(f"a1{number} {copy}")
    ((first, last),) = (each.cutoff.steps for each in timbre.filters)
    total = " + ".join(f"a1{number}" for number in range(timbre.unison))
    sweep = f"k2 expseg {first.value}, {last.seconds}, {last.value}, 1e6, {last.value}"
    return [*lines, sweep, f"a1 butterlp {total}, k2"]


def _bus(number: int, effects: list[Effect], rate: int) -> list[str]:
    """A sweep moves once in 256 frames, which is Csound's cheapest way."""
    lines = [f"instr {100 + number}", f"a1 = ga{number}"]
    for effect in effects:
        if isinstance(effect, Echo):
            lines += f"a2 delay a1, {effect.delay}", f"a1 += {effect.decay} * a2"
        elif isinstance(effect, Lowpass) and isinstance(sweep := effect.cutoff, Curve):
            ramp = f"{sweep.values[0]}, {sweep.frames[-1] / rate}, {sweep.values[-1]}"
            lines += f"k1 expon {ramp}", "a1 butterlp a1, k1"
        else:
            raise SystemExit(f"no Csound twin is written for {effect}")
    return [*lines, "out a1", f"clear ga{number}", "endin"]


def _notes(
    number: int, voices: Voices, sources: list[Source], gain: float, graph: Graph
) -> list[str]:
    return [
        f"i {number} {start / graph.rate:.6f} {length / graph.rate:.6f} "
        f"{sources[tone].frequency:.4f} {level * gain:.5f}"
        for start, length, tone, level in voices.notes.tolist()
        if length and level
    ]
