"""Ends each voice of a sound bank once it is too quiet to be heard.

Lowering ends a voice 80 dB under the peak of its envelope. But most notes are soft, and most
samples die away by themselves, so they are out of the reach of 16 bits well before that.
"""

import math

import numpy as np
from attrs import evolve

from itmoc.ir.curve import Floats, extremes, magnitude
from itmoc.ir.declarations.zones import FALL, HIGHEST_CUTOFF, LOWEST_CUTOFF, Fader, Stages, Zone
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import Zones
from itmoc.ir.sample import Sample
from itmoc.ir.units import hertz
from itmoc.ir.voicing import Ints
from itmoc.runtime.dsp.interpolation import SINC_RADIUS

_HALF_A_STEP = 2.0**-16
"""The level under which a voice rounds to silence in 16 bits."""
_UNDER_THE_LOUDEST = 10 ** (-66 / 20)
"""A voice must also be this far under its node's loudest, since a gain may follow the node."""
_GRAIN = 2048
"""The frames of a sample that share one entry in its table of peaks."""
_HALVINGS = 7
"""The rounds of bisection, which find the end of a voice to within 1% of its length."""


def trim_tails(graph: Graph) -> Graph:
    nodes = (
        _trimmed(node, graph.rate) if isinstance(node, Zones) and len(node.notes) else node
        for node in graph.nodes
    )
    return evolve(graph, nodes=tuple(nodes))


def _trimmed(node: Zones, rate: int) -> Zones:
    """Finds, by bisection, the frame from which each voice stays under the threshold."""
    ceiling, notes = _Ceiling(node, rate), node.notes.copy()
    heard, unheard = np.zeros(len(notes), np.int64), notes["frames"]
    threshold = min(_HALF_A_STEP, _UNDER_THE_LOUDEST * ceiling.at(heard).max())
    for _ in range(_HALVINGS):
        middle = (heard + unheard) // 2
        is_quiet = ceiling.at(middle) < threshold
        heard, unheard = np.where(is_quiet, heard, middle), np.where(is_quiet, middle, unheard)
    ringing = np.array([_ringing_frames(zone, rate) for zone in node.zones])[notes["zone"]]
    notes["frames"] = np.minimum(unheard + ringing, notes["frames"])
    return node.with_notes(notes)


class _Ceiling:
    """An upper bound on the level of each voice of a node, which never rises with time."""

    def __init__(self, node: Zones, rate: int) -> None:
        notes, zones = node.notes, node.zones
        of_zones = np.array([_most_gain(zone) for zone in zones])[notes["zone"]]
        of_faders = np.array([*map(_highest, node.faders), 1.0])[notes["fader"]]
        self._gain = np.maximum(abs(notes["left"]), abs(notes["right"])) * of_zones * of_faders

        self._length = notes["length"].astype(float)
        falls = np.array([_falls(stages, rate) for stages in node.envelopes])
        self._decays_from, self._decay, self._sustain, self._release = falls[notes["envelope"]].T

        peaks = {sample: _peaks_ahead(sample) for sample in {zone.sample for zone in zones}}
        offsets = dict(zip(peaks, np.cumsum([0, *map(len, peaks.values())]).tolist(), strict=False))
        self._peaks = np.concatenate(list(peaks.values()))
        places = np.array([_places(zone, offsets[zone.sample], rate) for zone in zones])
        self._first, self._speed, self._furthest = places[notes["zone"]].T

    def at(self, frames: Ints) -> Floats:
        """Gives the most that each voice can reach from its frame in `frames` on."""
        held = np.minimum(frames, self._length)
        decayed = np.exp(np.minimum(self._decays_from - held, 0) * self._decay)
        envelope = np.maximum(decayed, self._sustain) * np.exp((held - frames) * self._release)
        place = np.minimum(self._first + frames * self._speed, self._furthest).astype(np.intp)
        level: Floats = self._gain * envelope * self._peaks[place]
        return level


def _falls(stages: Stages, rate: int) -> tuple[float, float, float, float]:
    """Gives the frame on which an envelope decays, and its decay, sustain and slowest release.

    The decay and the release are in nepers for each frame.
    """
    decays_from = (stages.delay + stages.attack + stages.hold) * rate
    decay, release = max(stages.decay * rate, 1), max(stages.release * rate, stages.cut * rate, 1)
    return decays_from, FALL / decay, stages.sustain, FALL / release


def _places(zone: Zone, offset: int, rate: int) -> tuple[float, float, float]:
    """Gives where a zone starts in its sample, its lowest speed, and where it loops or stops.

    They count entries in a table of peaks, in which the zone's sample starts at `offset`.
    """
    furthest = zone.stop if zone.loop == "none" else zone.loop_first
    return offset + zone.first / _GRAIN, zone.slowest(rate) / _GRAIN, offset + furthest / _GRAIN


def _peaks_ahead(sample: Sample) -> Floats:
    """Gives the peak of the rest of a sample from every `_GRAIN` frames, and last a 0."""
    data, starts = sample.data, np.arange(0, len(sample), _GRAIN)
    peaks = np.maximum(np.maximum.reduceat(data, starts), -np.minimum.reduceat(data, starts))
    ahead: Floats = np.maximum.accumulate(np.append(peaks, 0)[::-1])[::-1]
    return ahead


def _most_gain(zone: Zone) -> float:
    """Gives the most that a zone's resonance and tremolo can multiply its sample by."""
    tremolo = sum(magnitude(lfo.to_volume) for lfo in zone.lfos)
    resonance = max(extremes(zone.filter.q)[1], 1) ** (zone.filter.poles // 2) if zone.filter else 1
    return resonance * math.pow(10, min(tremolo / 20, 99))  # Many LFOs would overflow a float.


def _highest(fader: Fader) -> float:
    return max(magnitude(fader.left), magnitude(fader.right))


def _ringing_frames(zone: Zone, rate: int) -> int:
    """Gives the frames for which a zone's interpolator and filter may sound after their input."""
    frames = SINC_RADIUS / min(zone.slowest(rate), 1)
    if filter := zone.filter:
        cents = extremes(filter.cutoff)[0]
        cents += sum(min(extremes(sweep.to_cutoff)[0], 0) for sweep in zone.sweeps)
        cents -= sum(magnitude(lfo.to_cutoff) for lfo in zone.lfos)
        lowest = hertz(min(max(cents, LOWEST_CUTOFF), HIGHEST_CUTOFF) / 100) / rate
        # A resonance near half the rate rings for longer than its frequency suggests.
        frames += FALL * extremes(filter.q)[1] * filter.poles / (math.pi * min(lowest, 0.05))
    return math.ceil(frames)
