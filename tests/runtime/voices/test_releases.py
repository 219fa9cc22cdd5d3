"""A note keeps its shared tone after its key goes up, if nobody could hear the difference."""

import numpy as np
import pytest
from helpers import decibels, rms
from voice_model import play

from itmoc.ir.declarations.zones import Stages, Sweep, Zone, ZoneFilter
from itmoc.ir.graph import Graph
from itmoc.ir.nodes import ZONE_NOTE, Zones
from itmoc.ir.sample import Sample
from itmoc.runtime.signal import Signal
from itmoc.runtime.voices.releases import hears_release

RATE, FRAMES = 8000, 4000
SINE = Sample(np.sin(2 * np.pi * np.arange(FRAMES) / 8).astype(np.float32), RATE)


@pytest.mark.parametrize(
    ("stages", "depths", "q", "is_heard"),
    [
        ({"release": 100.0}, {"to_cutoff": -1000.0}, 0.7, False),
        ({"release": 5.0}, {"to_cutoff": -1000.0}, 0.7, False),
        ({"release": 5.0}, {"to_cutoff": -1000.0}, 8.0, True),
        ({"release": 1.0}, {"to_cutoff": -1000.0}, 0.7, True),
        ({"release": 0.0}, {"to_cutoff": -1000.0}, 0.7, True),
        ({"release": 100.0}, {"to_pitch": 100.0}, 0.7, True),
        ({"release": 100.0, "attack": 1.0}, {"to_cutoff": -1000.0}, 0.7, True),
        ({"decay": 0.05, "sustain": 0.0}, {"to_cutoff": 2000.0, "to_pitch": 300.0}, 3.0, False),
        ({"decay": 0.5, "sustain": 0.0}, {"to_cutoff": 2000.0}, 0.7, True),
    ],
)
def test_the_sound_is_that_of_a_sweep_that_is_released(stages, depths, q, is_heard):
    sweep = Sweep(stages=Stages(**stages, curve="straight"), **depths)
    zone = Zone(sample=SINE, stop=FRAMES, filter=ZoneFilter(cutoff=8500.0, q=q), sweeps=(sweep,))
    notes = np.array([(0, 1024, FRAMES, 3000, 0, 0, -1, 0.5, 0)], ZONE_NOTE)
    node = Zones((), (zone,), (Stages(release=0.4),), (), notes)
    assert hears_release(node, RATE).tolist() == [is_heard]

    graph = Graph((node,), RATE, FRAMES, 2)
    exact, got = play(graph, node)[1024:, 0], Signal.of_graph(graph).to_array()[1024:, 0]
    assert abs(decibels(rms(got) / rms(exact))) < 0.05
    assert decibels(rms(got - exact) / rms(exact)) < -40
