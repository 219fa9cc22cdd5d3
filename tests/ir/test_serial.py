"""The graph as JSON, and the verifier behind it."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import EXAMPLES, RATE, ROOT, corpus, faults, needs, save, score, sound
from numpy.testing import assert_allclose, assert_array_equal

import itmoc
from itmoc.ir.serial import encode

SCORES = [*corpus("loops/examples/*.txt"), *corpus("*.*", EXAMPLES)]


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
    clusters = [each for each in json.loads(drawn.stdout)["objects"] if "nodes" in each]
    assert not drawn.stderr
    assert clusters and all(len(cluster["nodes"]) <= 7 for cluster in clusters)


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
