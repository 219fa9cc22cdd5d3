"""The graph as JSON, and the verifier behind it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import EXAMPLE_SCORES, RATE, ROOT, corpus, faults, needs, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.ir.serial import encode

SCORES = [*corpus("loops/examples/*.txt"), *EXAMPLE_SCORES]


@pytest.mark.parametrize("path", SCORES)
def test_json_gives_the_same_bytes_from_another_folder(cli, path, work, monkeypatch):
    assert cli(path, "-o", "direct.wav").status == cli(path, "-o", "graph.json").status == 0
    monkeypatch.chdir(work.parent)
    assert cli(work / "graph.json").status == 0
    assert Path("graph.wav").read_bytes() == (work / "direct.wav").read_bytes()


@needs("dot")
@pytest.mark.parametrize("path", SCORES)
def test_dot_draws_a_small_grouped_graph(cli, path):
    drawn = subprocess.run(
        ["dot", "-Tjson"], input=cli(path, "--emit", "dot").data, capture_output=True, check=True
    )
    objects = json.loads(drawn.stdout)["objects"]
    clusters = [each for each in objects if "nodes" in each]
    assert not drawn.stderr
    assert clusters
    for cluster in clusters:  # A kit has a table of notes for each drum.
        tables = [
            node for node in cluster["nodes"] if re.match(r"[\d,]+ note", objects[node]["label"])
        ]
        is_a_bus = not tables  # It has a gain for each send, and its effects.
        assert len(cluster["nodes"]) <= (12 if is_a_bus else 7 * len(tables) + 1)


@needs("dot")
def test_labels_stay_text(cli):
    name = 'x"]; \\N <b>&amp;'
    graph = encode(itmoc.compile(text=score()))
    graph["nodes"][2]["name"] = name
    drawing = ElementTree.fromstring(cli(save("g.json", json.dumps(graph)), "--emit", "svg").data)
    assert name in drawing.itertext()


def test_a_moved_project_finds_its_samples(cli, work):
    assert cli(save("s.txt", score("sampler sample=tone.wav root=A4")), "-o", "g.json").status == 0
    expected = itmoc.render("g.json").samples
    os.chdir(work.parent)  # Windows cannot move the working folder.
    moved = shutil.move(work, work.with_name("moved"))
    assert_array_equal(itmoc.render(Path(moved) / "g.json").samples, expected)


def test_library_sounds_survive():
    piece = itmoc.load(np.ones((99, 2))).echo(0.1, 0.5).ad() >> itmoc.sine(440, 0.1).tremolo(3, 1)
    text = json.dumps(encode(itmoc.compile(piece)))
    assert_array_equal(sound(text), itmoc.render(piece).samples)


def test_version_1_opens_for_good():
    """The file uses every kind of node. It must never be edited."""
    samples = itmoc.render(ROOT / "tests/stored" / "version-1.json").samples
    t = np.arange(RATE) / RATE
    voice = 0.5 * np.sin(2 * np.pi * 440 * t) * np.minimum(1, t / 0.1) * (1 - t)
    voice[:4] += [0.25, 0.5, 0.25, 0.5]
    assert_allclose(samples, np.outer(0.5 * voice, [1, 0]), atol=1e-6)


def test_version_2_opens_for_good():
    """The file has each thing that version 1 lacks. It must never be edited."""
    samples = itmoc.render(ROOT / "tests/stored" / "version-2.json").samples
    t = np.arange(RATE) / RATE
    semitones = 12 * t + 0.5 * np.sin(2 * np.pi * 6 * t)
    phase = np.concatenate([[0], np.cumsum(440 * 2 ** (semitones[:-1] / 12))]) / RATE
    voice = 0.5 * np.sin(2 * np.pi * phase)
    voice[:4] += [0.25, 0.5, 0.25, 0.5]
    angle = t * np.pi / 2
    assert_allclose(samples.T, voice * 0.25**t * [np.cos(angle), np.sin(angle)], atol=1e-4)


def test_version_3_opens_for_good():
    """The file has a timbre and shapes, which version 2 lacks. It must never be edited."""
    samples = itmoc.render(ROOT / "tests/stored" / "version-3.json").samples
    t = np.arange(RATE) / RATE
    wave = np.sin(2 * np.pi * 880 * t + 1.5 * np.sin(2 * np.pi * 1760 * t))
    assert_allclose(samples, 0.5 * 0.01**t * wave / np.sqrt(2), atol=2e-3)


@pytest.mark.parametrize(
    ("instrument", "notes", "version"),
    [
        ("sine volume=0.5 bend=2 pan=1", '0 a A4 "x.o" 9 1 master bpm=90 over=1', 1),
        ("gm program=flute", "0 a A4 1 9", 3),
        ("sine", "0 a A4>C5 1 9", 2),
        ("sine vibrato=1", "0 a A4 1 9", 2),
        ("sine", "0 a A4 1 9 0 a volume=0 over=1", 2),
    ],
)
def test_the_oldest_version_that_holds_it_is_written(instrument, notes, version):
    assert encode(itmoc.compile(text=score(instrument, notes)))["version"] == version


@pytest.mark.parametrize(
    "flags",
    [
        "--release-mode after",
        "--tail",
        "--rate 8000",
        "--bpm 90",
        "--emit notes",
        "-o x.mid",
        "-o x.png",
    ],
)
def test_options_that_need_the_score_are_refused(cli, flags):
    run = cli(save("g.json", json.dumps(encode(itmoc.compile(text=score())))), *flags.split())
    assert run.status == 2 and "needs the score" in run.err


@pytest.mark.parametrize(
    ("node", "change", "words"),
    [
        (2, {"inputs": [4]}, "cycles"),
        (2, {"inputs": [2]}, "cycles"),
        (2, {"inputs": [99]}, "does not exist"),
        (2, {"inputs": [[1]]}, "does not exist"),
        (2, {"inputs": []}, "one input"),
        (2, {"inputs": [0]}, "only voices"),
        (2, {"kind": "warp"}, "no kind of node"),
        (2, {"effect": {"type": "tremolo", "freq": "fast", "depth": 1}}, "`freq` must be"),
        (2, {"effect": {"type": "tremolo", "freq": 1}}, "has no `depth`"),
        (2, {"effect": {"type": "lowpass", "cutoff": 1e6}}, "below half"),
        (2, {"colour": 1}, "takes no `colour`"),
        (0, {"frequency": -1}, "`frequency` must be"),
        (1, {"notes": [[0, 5, 1, 0.5]]}, "tone"),
        (1, {"notes": [[0, 5, 0, 1e300]]}, "gain"),
        (1, {"notes": [[9, 5, 0, 1], [0, 5, 0, 1]]}, "time order"),
        (1, {"notes": [[0, -5, 0, 1]]}, "a note must be"),
        (1, {"notes": [[0, 10**15, 0, 1]]}, "the limit is"),
        (None, {"channels": 2}, "channels"),
        (None, {"frames": 10**15}, "the limit is"),
        (None, {"rate": 0}, "`rate` must be"),
        (None, {"nodes": []}, "no nodes"),
    ],
)
def test_the_verifier(node, change, words):
    graph = encode(itmoc.compile(text=score("sine effect tremolo freq=1 depth=1")))
    (graph if node is None else graph["nodes"][node]).update(change)
    assert words in faults(text=json.dumps(graph))[0].message


@pytest.mark.parametrize(
    ("node", "change", "words"),
    [
        (None, {"version": 1}, "takes no `samples`"),
        (None, {"version": 4}, "reads up to 3"),
        (None, {"samples": []}, "a position in `samples`"),
        (0, {"wave": {"type": "gm"}}, "a type for scores"),
        (0, {"wave": {"type": "noise"}}, "cannot follow a pitch"),
        (0, {"wave": {"type": "plugin:sine"}}, "no wave is named"),
        (0, {"motion": {"type": "motion", "vibrato": -1}}, "`vibrato` must be"),
        (1, {"envelope": {"type": "ar", "attack": {"points": [[0, 1]]}}}, "`attack` must be"),
        (6, {"pan": {"points": []}}, "must have points"),
        (6, {"pan": {"points": [[5, 0], [0, 1]]}}, "in order"),
        (6, {"pan": {"points": [[0, 0], [5, 2]]}}, "from -1 to 1"),
        (6, {"pan": {"points": [[0, 0], [5, 1]], "octaves": True}}, "above 0"),
    ],
)
def test_the_verifier_on_version_2(node, change, words):
    graph = json.loads((ROOT / "tests/stored/version-2.json").read_text())
    (graph if node is None else graph["nodes"][node]).update(change)
    assert words in faults(text=json.dumps(graph))[0].message


TONE = [
    {"kind": "source", "inputs": [], "wave": {"type": "square", "duty": 100}, "frequency": 440},
    {"kind": "voices", "inputs": [0], "envelope": {"type": "ar"}, "notes": [[0, 9, 0, 0.5]]},
    {"kind": "pan", "inputs": [1], "pan": -1},
]


def in_stereo(*nodes):
    return json.dumps(
        {"version": 1, "rate": RATE, "frames": 9, "channels": 2, "nodes": [*TONE, *nodes]}
    )


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([{"kind": "mix", "inputs": [1, 2]}], "node 3: it mixes mono with stereo"),
        ([{"kind": "track", "inputs": [1], "name": "a"}, {"kind": "pan", "inputs": [3], "pan": 0}], "a track must have as many channels"),
        ([{"kind": "mix", "inputs": [1]}], "`channels` is 2, but the last node has 1"),
    ],
)  # fmt: skip
def test_channel_counts_must_agree(nodes, words):
    (error,) = faults(text=in_stereo(*nodes))
    assert words in error.message


@pytest.mark.parametrize("optimize", [True, False])
def test_stored_silence_fits_any_channel_count(optimize):
    text = in_stereo(
        {"kind": "mix", "inputs": []},
        {"kind": "track", "inputs": [3], "name": "mute"},
        {"kind": "mix", "inputs": [2, 4]},
    )
    assert_array_equal(sound(text, optimize=optimize), [[0.5, 0]] * 9)
