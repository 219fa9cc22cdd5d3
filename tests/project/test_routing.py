"""Buses, sends and ducking, against the same mix worked out by hand from dry stems."""

import os
import random
import re
from typing import NamedTuple

import numpy as np
import pytest
from helpers import RATE, faults, heard, read_wav, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.ir.graph import upstream
from itmoc.ir.nodes import Branch, Pan, Process
from itmoc.runtime.passes import prepared, split_work
from itmoc.runtime.signal import Signal

FRAMES = RATE
"""The length of each random piece, whose 20 units each last 2,205 frames."""
UNIT = FRAMES // 20
WAVES = {"a": "sine", "b": "triangle", "c": "saw"}


def late(x, frames):
    return np.pad(x, ((frames, 0), (0, 0)))[: len(x)]


def dips(starts, depth, attack, release, frames):
    """The gain of a `duck`, as the lowest of one dip for each start."""
    since = np.arange(frames) - np.array(starts)[:, None]
    depths = np.where(since < 0, 1 + since / max(attack, 1e-9), 1 - since / release)
    return (1 - depth * depths.clip(0, 1).max(0))[:, None]


class Channel(NamedTuple):
    effect: str
    volume: float
    pan: float
    to: str
    sends: dict


class Mixer:
    """A seeded random routing, as a score and as arithmetic."""

    EFFECTS = ("", "echo delay=0.1 decay=0.5", "overdrive threshold=0.05", "duck by=a depth=0.9")

    def __init__(self, seed):
        rng = random.Random(seed)
        self.notes = {name: sorted(rng.sample(range(19), 3)) for name in WAVES}
        self.channels = {}
        later = ["x", "y", "z", "master"]
        for name in "abcxyz":
            later = [each for each in later if each != name]
            sends = {bus: rng.choice([1, 0.3]) for bus in later if rng.random() < 0.4}
            to = {"a": "x", "b": "y", "c": "z"}.get(name) if rng.random() < 0.5 else None
            sends |= {} if to or name not in WAVES else {"xyz"["abc".index(name)]: 0.5}
            keys = rng.choice([1, 0.5]), rng.choice([0, -0.4, 1]), to or rng.choice(later)
            self.channels[name] = Channel(rng.choice(self.EFFECTS), *keys, sends)
        self.order = rng.sample(list(self.channels), 6)
        self.fading = rng.choice(
            [(n, b) for n, c in self.channels.items() for b in c.sends] or [()]
        )

    def lines(self, name):
        return " ".join(f"{start} {name} A3 2 20" for start in self.notes[name])

    def text(self, passes=1):
        sections = []
        for name in self.order:
            effect, volume, pan, to, sends = self.channels[name]
            sections += [
                f"instrument {name} {WAVES[name]}" if name in WAVES else f"bus {name}",
                f"volume={volume} pan={pan} to={to} {effect and 'effect'} {effect}",
                *(f"send {bus} gain={gain}" for bus, gain in sends.items()),
                "end",
            ]
        body = [self.lines(name) for name in WAVES]
        if self.fading:
            name, bus = self.fading
            gain = self.channels[name].sends[bus]
            body.append(f"0 {name} {bus}.gain={gain} 10 {name} {bus}.gain=0 over=5")
        patterns = f"pattern once 20 length=20 {' '.join(body)} end"
        return "\n".join(
            ["bpm 60", *sections, patterns, f"pattern main 1 0 @once repeat={passes} end"]
        )

    def by_hand(self, mute="", solo=""):
        """Gives each channel's stem, and the mix as `master`. A `solo` is an instrument."""
        inputs = dict.fromkeys(("x", "y", "z", "master"), np.zeros((FRAMES, 2)))
        stems, starts = {}, [UNIT * each for each in self.notes["a"]]
        for name, (effect, volume, pan, to, sends) in self.channels.items():
            sides = np.cos((pan + 1) * np.pi / 4), np.sin((pan + 1) * np.pi / 4)
            if name in WAVES:
                dry = score(WAVES[name], self.lines(name).replace(f" {name} ", " a "))
                x = sound(dry.replace("main 1", "main 20 length=20"))[:, None]
            else:
                x, sides = inputs[name], np.sqrt(2) * np.array(sides)
            x = {
                "": x,
                "echo": x + 0.5 * late(x, 4410),
                "overdrive": x.clip(-0.05, 0.05),
                "duck": x * dips(starts, 0.9, 221, 8820, FRAMES),
            }[effect.partition(" ")[0]]
            is_heard = name != mute and not (solo and name in WAVES and name != solo)
            x = stems[name] = x * volume * sides * is_heard
            inputs[to] = inputs[to] + x
            for bus, gain in sends.items():
                fade = np.interp(np.arange(FRAMES), [10 * UNIT, 15 * UNIT], [1, 0])[:, None]
                inputs[bus] = inputs[bus] + x * gain * (fade if (name, bus) == self.fading else 1)
        return stems | {"master": inputs["master"]}


seeds = pytest.mark.parametrize("seed", range(20))


@seeds
def test_a_routing_is_the_mix_by_hand_by_every_road(cli, monkeypatch, seed):
    mixer = Mixer(seed)
    path, stems = save("s.loops", mixer.text()), mixer.by_hand()
    for name in ("again.loops", "s.json"):
        assert cli(path, "-o", name) == (0, b"", "")
    assert cli("fmt", path).status == 0
    roads = [heard(path), heard(path, optimize=False), heard("again.loops"), heard("s.json")]
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    for block, fork in ((1000, False), (4096, hasattr(os, "fork"))):
        roads.append(Signal.of_graph(itmoc.compile(path), block=block, fork=fork).to_array())
    for each in roads:
        assert_allclose(each, stems["master"], atol=5e-6)
    assert_allclose(heard(path, start=0.6), stems["master"][12 * UNIT :], atol=5e-6)


@seeds
def test_a_loop_is_a_late_pass(seed):
    mixer = Mixer(seed)
    late_pass = sound(mixer.text(4))[2 * FRAMES : 3 * FRAMES]
    assert_allclose(sound(mixer.text(), loop=True), late_pass, atol=5e-6)


@pytest.mark.parametrize("seed", range(6))
def test_mute_solo_and_stems(cli, seed):
    mixer = Mixer(seed)
    path = save("s.loops", mixer.text())
    cli(path, "-o", "s.json")
    for source in (path, "s.json"):
        for options in ({"mute": "a"}, {"mute": "y"}, {"solo": "b"}, {"solo": "a", "mute": "z"}):
            assert_allclose(heard(source, **options), mixer.by_hand(**options)["master"], atol=5e-6)
    assert cli(path, "--stems", "stems").status == 0
    for name, stem in mixer.by_hand().items():
        if name != "master":
            assert_allclose(read_wav(f"stems/{name}.wav"), 32767 * stem, atol=1)


def test_a_solo_bus_has_all_that_feeds_it_and_nothing_dry():
    text = score(
        "sine send x gain=0.5",
        "0 a A4 1 40 0 b C4 1 20",
        "instrument b saw to=y end bus y send x end bus x effect delay time=0.1 end",
    )
    a, b = (
        sound(score(f"{w} pan=0", n)) for w, n in (("sine", "0 a A4 1 40"), ("saw", "0 a C4 1 20"))
    )
    wet = late(0.5 * a + b, 4410)
    assert_allclose(sound(text, solo="x"), wet, atol=1e-6)
    assert_allclose(sound(text, solo=["x", "a"]), wet + a, atol=1e-6)
    assert_allclose(sound(text, solo="y"), b + late(b, 4410), atol=1e-6)
    assert_allclose(sound(text, solo="x", mute="b"), late(0.5 * a, 4410), atol=1e-6)


def test_a_bus_that_ten_instruments_feed_runs_once(monkeypatch):
    """The two halves of a render would each run whatever both of them read."""
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    band = " ".join(f"instrument i{n} saw {'send hall' * (n < 10)} end" for n in range(14))
    notes = " ".join(f"0 i{n} C4 1 5" for n in range(14))
    text = f"bpm 60 {band} bus hall effect room end pattern main 1 {notes} end"
    graph = prepared(itmoc.compile(text=text))
    (branch,) = (i for i, node in enumerate(graph.nodes) if isinstance(node, Branch))
    assert sum(isinstance(node, Process) for node in graph.nodes) == 1
    in_branch = {getattr(graph.nodes[i], "name", "") for i in upstream(graph.nodes, branch)}
    assert in_branch <= {"", "i10", "i11", "i12", "i13"}


@pytest.mark.parametrize("block", [1000, 65536])
def test_instruments_with_the_same_routes_share_them(monkeypatch, block):
    monkeypatch.setattr(split_work, "WORTH_A_CORE", 1)
    routes = [(0, 0.5), (0.3, 0.5), (0, 0.5), (0, 0.25), (0.3, 0.5), (0, 0.5)]
    band = (f"instrument i{n} saw pan={p} send x gain={g} end" for n, (p, g) in enumerate(routes))
    notes = " ".join(f"{n}/9 i{n} C{n + 2} 1 9" for n in range(len(routes)))
    text = f"bpm 60 {' '.join(band)} bus x effect delay time=0.1 end pattern main 1 {notes} end"
    dry = [sound(text, solo=f"i{n}", mute="x") for n in range(len(routes))]
    expected = sum(x + gain * late(x, 4410) for x, (_, gain) in zip(dry, routes, strict=True))
    graph = itmoc.compile(text=text)
    assert_allclose(Signal.of_graph(graph, block=block).to_array(), expected, atol=1e-6)
    assert sum(isinstance(node, Pan) for node in prepared(graph, "group_sends").nodes) == 3


def test_only_a_bus_that_is_fed_makes_the_piece_stereo():
    assert sound(score(extra="bus x effect room pan=1 end")).ndim == 1
    assert sound(score("sine to=x", extra="bus x end")).ndim == 2


def test_the_tail_and_the_lookahead_follow_every_path():
    buses = "bus x effect delay time=1 to=y end bus y effect delay time=2 effect limiter end"
    played = sound(score("sine send x", "0 a A4 1 50", buses), tail=True)
    assert len(played) == 4 * RATE
    assert_allclose(played[3 * RATE :], played[:RATE], atol=1e-6)


def test_a_bus_may_be_included():
    save("studio.loops", "bus hall volume=0.5 end bus spare end")
    audio = itmoc.render(save("s.loops", 'include "studio.loops" ' + score("sine to=hall")))
    assert not audio.diagnostics
    assert_allclose(audio.samples, 0.5 * sound(score("sine pan=0")), atol=1e-6)


KIT = "instrument kit gm program=drums volume=0 end"
BEAT = "0 a A4 2 100 0.5 kit kick 1 9 0.6 kit kick 0 9 1 kit snare 0 9 1.5 kit kick 0 0"


@pytest.mark.parametrize(
    ("keys", "starts", "formula"),
    [
        ("by=kit", [22050, 26460, 44100], (0.7, 221, 8820)),
        ("by=kit.kick depth=1 attack=0 release=0.05", [22050, 26460], (1, 0, 2205)),
        ("by=kit.Snare attack=2 release=1/2beat", [44100], (0.7, 88200, 22050)),
        ("by=a release=1", [0], (0.7, 221, 44100)),
    ],
)
def test_a_duck_is_its_formula_on_every_frame(keys, starts, formula):
    expected = dips(starts, *formula, 2 * RATE)[:, 0]
    for instrument, master in ((f"effect duck {keys}", ""), ("", f"master effect duck {keys} end")):
        played = sound(score(f"square duty=100 {instrument}", BEAT, KIT + " " + master), mute="kit")
        assert_allclose(
            np.atleast_2d(played.T)[0][: 2 * RATE] / played.max(),
            expected / expected.max(),
            atol=2e-6,
        )


def test_a_duck_with_nothing_to_follow_changes_nothing(cli):
    path = save("s.loops", score("sine effect duck by=b", extra="instrument b saw end"))
    assert cli(path, "-o", "again.loops").status == 0
    for each in (path, "again.loops"):
        assert_array_equal(heard(each), sound(score()))


@pytest.mark.parametrize("loop", [False, True])
def test_a_sound_ducks_as_a_score_does(loop):
    kick = itmoc.sine("A1", 0.1)
    by = (
        kick
        + (kick >> itmoc.silence(0.7)).reverse().speed(2)
        + (kick >> kick).trim(0.05).at(0.85)
        + kick.gain(0).at(0.7)
    )
    notes = "0 a A4 1 100 0 b A1 0.1 9 0.35 b A1 0.1 9 0.9 b A1 0.1 9"
    text = score("sine effect duck by=b depth=0.5", notes, "instrument b sine end")
    ducked = itmoc.sine("A4", 1).duck(by, depth=0.5)
    assert_allclose(heard(ducked, loop=loop), sound(text, mute="b", loop=loop), atol=2e-6)
    with pytest.raises(TypeError, match="must be a sound"):
        kick.duck("kick")


def test_midi_and_the_drawing_tell_of_the_routing(cli):
    path = save("s.loops", score("sine send hall effect duck by=a", extra="bus hall end"))
    assert "buses; ducking" in cli(path, "-o", "s.mid").err
    assert 'label="hall"' in cli(path, "--emit", "dot").out


def test_a_file_of_patches_has_no_routing():
    for patch in (
        "instrument piano saw to=x end bus x end",
        "instrument piano saw effect duck by=piano end",
    ):
        (error,) = faults(text=score("gm"), patches=save("mine.loops", patch))
        assert (error.code, error.span.document.name) == ("misplaced-clause", "mine.loops")


def test_a_stored_graph_cannot_hold_a_duck(cli):
    stored = cli("-e", score("sine effect crush"), "--emit", "json").out
    stored = re.sub(r'"type": "crush"[^}]*', '"type": "duck", "by": "a"', stored)
    assert "effect for scores" in faults(text=stored)[0].message
