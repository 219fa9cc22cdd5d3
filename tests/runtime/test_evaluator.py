"""Random graphs: each sounds the same with and without the passes, in blocks of any size."""

import json
import random
from functools import partial

import attrs
import numpy as np
import pytest
from attrs import evolve
from helpers import RATE, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.compiler.passes import optimize
from itmoc.ir.curve import Curve
from itmoc.ir.declarations import effects
from itmoc.ir.declarations.envelopes import AD, AR
from itmoc.ir.declarations.pitch import Motion
from itmoc.ir.declarations.waves import Noise, Sine, Square, Triangle
from itmoc.ir.graph import Graph
from itmoc.ir.graph_builder import GraphBuilder
from itmoc.ir.nodes import NOTE, Contour, Mix, Process, Source, Track, Voices
from itmoc.ir.serial import encode
from itmoc.ir.verify import verify
from itmoc.runtime import passes
from itmoc.runtime.context import Context
from itmoc.runtime.evaluator import evaluate
from itmoc.runtime.passes import filter_voices, flatten_mixes, split_work, unroll_loop
from itmoc.runtime.signal import Signal

FRAMES, LOW_RATE = 6000, 8000


@attrs.frozen
class Drone(itmoc.Effect):
    """Sounds by itself, differently on each side, and counts the frames that it has been given."""


def drone(effect, context):
    given = 0

    def process(block, start):
        nonlocal given
        given += len(block)
        return block / 2 + np.sin(np.arange(given - len(block), given) / (9 + context.channel)) / 8

    return process


def movable(rng, low, high, octaves=False):
    if rng.random() < 0.6:
        return rng.uniform(low, high)
    frames = sorted(rng.choices(range(0, FRAMES, 250), k=4))
    return Curve(frames, [rng.uniform(low, high) for _ in frames], octaves)


def any_effect(rng):
    return rng.choice([
        effects.Gain(gain=rng.choice([0, 0.5, -1.5])),
        effects.Gain(gain=movable(rng, 0, 1)),
        effects.Echo(delay=0.05, decay=0.5, repeats=2, start=rng.choice([0, 0.1])),
        effects.Delay(time=0.07),
        effects.Tremolo(freq=9, depth=movable(rng, 0, 1)),
        effects.Overdrive(threshold=0.2, drive=movable(rng, 0, 3)),
        effects.Lowpass(cutoff=movable(rng, 100, 3000, True), q=movable(rng, 0.5, 3)),
        effects.Highpass(cutoff=movable(rng, 100, 3000, True)),
        effects.Flanger(freq=3, mix=movable(rng, 0, 1)),
        effects.Reverb(time=0.1, mix=movable(rng, 0, 1)),
        Drone(),
    ])  # fmt: skip


def any_voices(rng, builder):
    motion = rng.choice([None, None, Motion(vibrato=movable(rng, 0, 1), slide=movable(rng, -5, 5))])
    tones = [
        Source((), rng.choice([Sine(), Triangle()]), rng.choice([220.0, 330.0]), motion),
        Source((), Noise(), 1.0),
    ]
    rows = [
        (
            rng.randrange(FRAMES),
            rng.choice([0, 500, 2500]),
            rng.randrange(2),
            rng.choice([0, 0.1, 0.2]),
        )
        for _ in range(rng.choice([1, 1, 12]))
    ]
    envelope = rng.choice([AR(), AR(release=0.02, release_mode="after"), AD(attack=0.01)])
    return builder.voices(tones, envelope, np.array(rows, NOTE))


def any_graph(seed):
    """Any node may be read again, so many have several readers."""
    rng, builder = random.Random(seed), GraphBuilder(LOW_RATE)
    signals = [any_voices(rng, builder)]
    for _ in range(rng.randint(3, 12)):
        signal, start = rng.choice([*signals, signals[-1], signals[-1]]), rng.randrange(FRAMES // 2)
        window = rng.choice([(0, None), (0, None), (start, None), (start, start + 2000)])
        makers = [
            partial(any_voices, rng, builder),
            partial(builder.silence, rng.randint(1, 2)),
            partial(builder.pan, signal, movable(rng, -1, 1)),
            partial(builder.add, Contour((signal,), AD(attack=0.05), start, 3000)),
            partial(builder.mix, rng.choices(signals, k=3)),
            partial(builder.add, Process((signal,), any_effect(rng), *window)),
        ]
        signals.append(rng.choices(makers, [2, 1, 2, 1, 2, 8])[0]())
    mix = builder.mix([signals[-1], *rng.choices(signals, k=2)])
    builder.add(Track((mix,), "all"))
    return builder.graph(FRAMES)


@pytest.mark.parametrize("seed", range(200))
def test_random_graphs(seed):
    itmoc.register(Drone)(drone)
    graph = any_graph(seed)
    optimized = optimize(graph)
    for each in (graph, optimized):
        verify(each, itmoc.Limits())
    expected = Signal.of_graph(graph).to_array()
    assert_allclose(sound(json.dumps(encode(optimized))), expected, atol=1e-5)
    for each, block in ((graph, 97), (optimized, 256), (graph, 2500)):
        assert_allclose(Signal.of_graph(each, block=block).to_array(), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(200))
def test_random_graphs_in_two_halves_and_with_filtered_voices(seed, monkeypatch):
    itmoc.register(Drone)(drone)
    graph = any_graph(seed)
    expected = Signal.of_graph(graph).to_array()
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    monkeypatch.setattr(filter_voices, "_START_UP", -FRAMES)
    halves = Signal.of_graph(graph, block=300)
    assert_allclose(halves.to_array(), expected, atol=1e-5)
    assert_allclose(halves.between(4321, FRAMES).to_array(), expected[4321:], atol=1e-5)


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.parametrize(
    "how", [{}, {"start": 3000, "frames": 3000}, {"loop": True, "frames": 2048}]
)
def test_each_pass_of_the_runtime_gives_a_valid_graph_with_the_same_sound(seed, how, monkeypatch):
    itmoc.register(Drone)(drone)
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    monkeypatch.setattr(filter_voices, "_START_UP", -FRAMES)
    graph, sounds = evolve(any_graph(seed), **how), []
    for run in passes.PASSES.values():
        verify(graph := run(graph), itmoc.Limits())
        sounds.append(np.hstack(list(evaluate(graph, Context(LOW_RATE)))))
    for each in sounds[1:]:
        assert_allclose(each, sounds[0], atol=1e-5)


@pytest.mark.parametrize("seed", range(100))
def test_a_comb_repeats_a_long_tail_as_copies_would(seed, monkeypatch):
    itmoc.register(Drone)(drone)
    graph = evolve(any_graph(seed), loop=True, frames=500)
    combed = Signal.of_graph(graph, block=700).to_array()
    monkeypatch.setattr(unroll_loop, "_MOST_OVERLAPS", 1000)
    assert_allclose(combed, Signal.of_graph(graph).to_array(), atol=5e-5)


def steady_through(effect, **window):
    builder = GraphBuilder(RATE)
    level = builder.voices(
        [Source((), Square(duty=100), 440.0)], AR(), np.array([(0, RATE, 0, 0.5)], NOTE)
    )
    builder.add(Process((level,), effect, **window))
    return builder.graph(RATE)


@pytest.mark.parametrize("block", [256, 1 << 16])
def test_an_effect_neither_hears_nor_sounds_outside_its_window(block):
    gain = optimize(steady_through(effects.Gain(gain=0.5), origin=10_000, stop=20_000))
    expected = np.repeat([0, 0.25, 0], [10_000, 10_000, 24_100])
    assert_array_equal(Signal.of_graph(gain, block=block).to_array(), expected)
    echo = steady_through(effects.Echo(delay=0.1, decay=0.5), origin=10_000)
    expected = np.repeat([0, 0.5, 0.75], [10_000, 4410, 29_690])
    assert_array_equal(Signal.of_graph(echo, block=block).to_array(), expected)


def test_a_long_chain_of_mixes_becomes_one():
    nodes = [Source((), Sine(), 440.0)]
    for n in range(3000):
        nodes.append(Voices((0,), AR(), np.array([(n, 1, 0, 0.5)], NOTE)))
        nodes.append(Mix((len(nodes) - 1, len(nodes) - 2) if n else (1,)))
    flat = flatten_mixes.flatten_mixes(Graph(tuple(nodes), LOW_RATE, 3000))
    assert len(flat.nodes) == 3002 and len(flat.nodes[-1].inputs) == 3000
