"""The product against the literal model, within 2 steps of 16 bits."""

import random

import model
import numpy as np
import pytest
from generated import layered_score
from helpers import EXAMPLES, corpus, read_wav, save, score, write_wav

from itmoc.runtime.voices import cache


def agrees(cli, path, mode):
    expected = model.render(path, after=mode == "after")
    for level in ("-O1", "-O0"):
        assert cli(path, "-o", "out.wav", "--release-mode", mode, level).status == 0
        actual = read_wav("out.wav")
        assert actual.shape == expected.shape
        assert np.abs(actual - expected).max(initial=0) <= 2


def generated(seed):
    rng = random.Random(seed)
    write_wav(
        "grit.wav",
        np.random.default_rng(seed).uniform(-1, 1, 700),
        rng.choice([8000, 44100, 48000]),
    )

    def pitch():
        return rng.choice("CDEFGAB") + rng.choice(["", "#", "b"]) + str(rng.randint(-1, 9))

    lines = [f"bpm {rng.choice([97, 120, 133.7, 300])}"]
    for name in "abc":
        kind = rng.choice(["sine", "square", "triangle", "sampler", "sampler"])
        lines += [
            f"instrument {name} {kind}",
            f"duty={rng.uniform(0, 100):.1f}" * (kind == "square"),
        ]
        if kind == "sampler":
            first = rng.randrange(700)
            loop = rng.choice(
                ["", f"loop={first},{rng.randint(first, 700)}", f"loop={first},{first}"]
            )
            lines.append(f"sample=grit.wav root={pitch()} {loop}")
        for _ in range(rng.randint(0, 3)):
            lines.append("effect " + rng.choice([
                f"gain gain={rng.uniform(0, 1.5):.2f}",
                f"echo delay={rng.choice([0, 0.005, 0.3, 1.7])} decay={rng.random():.2f}",
                f"tremolo freq={rng.uniform(0, 90):.2f} depth={rng.random():.2f}",
            ]))  # fmt: skip
        lines += [
            f"{key}={rng.choice([0, 0.00001, 0.005, 0.07, 3.5])}" for key in ("attack", "release")
        ]
        lines.append("end")
    for depth, name in enumerate(["p0", "p1", "main"]):
        lines.append(f"pattern {name} resolution {rng.choice([1, 3, 7, 16])}")
        for _ in range(rng.randint(1, 6)):
            length, velocity = rng.choice([0, 0.25, 1, 1, 5]), rng.choice([0, 12.5, 30])
            lines.append(
                f"{rng.randrange(20) / 4} {rng.choice('abc')} {pitch()} {length} {velocity}"
            )
        lines += [f"{rng.randrange(6)} @p{rng.randrange(depth)}" for _ in range(2 * depth)]
        lines.append("end")
    return save("generated.txt", "\n".join(lines))


@pytest.mark.parametrize("mode", ["inside", "after"])
@pytest.mark.parametrize("path", corpus("loops/examples/*.txt"))
def test_real_scores(cli, path, mode):
    if (path.stem, mode) == ("neon-signal", "after"):
        pytest.skip("its releases last 2,200 s")
    agrees(cli, path, mode)


@pytest.mark.parametrize("mode", ["inside", "after"])
@pytest.mark.parametrize("seed", range(25))
def test_generated_scores(cli, seed, mode):
    agrees(cli, generated(seed), mode)


def generated_with_changes(seed):
    """No square wave: under a moving pitch, rounding may put its edge on either of two frames."""
    rng = random.Random(seed)
    values = {
        "volume": (0, 1.5), "pan": (-1, 1), "bend": (-12, 12), "vibrato": (0, 2), "gain": (-1, 1), "depth": (0, 1),
        "pitch_from": (-24, 24), "pitch_time": (0.01, 1), "vibrato_rate": (0, 9), "vibrato_delay": (0, 0.4), "bpm": (70, 400),
    }  # fmt: skip

    def setting(key):
        return f"{key}={rng.uniform(*values[key]):.3f}"

    def pitch():
        return rng.choice("CDEFGAB") + str(rng.randint(2, 5))

    lines = [f"bpm {rng.choice([97, 240])}"]
    for name, kind in zip(
        "abc", ["sine", "triangle", "sampler sample=tone.wav root=A4 loop=100,1999"], strict=True
    ):
        own = [key for key in values if key not in ("gain", "depth", "bpm") and rng.random() < 0.4]
        lines.append(f"instrument {name} {kind} release=0.07 {' '.join(map(setting, own))}")
        lines.append(f"effect gain {setting('gain')} effect tremolo freq=7 {setting('depth')} end")
    starts = rng.sample(range(60), 20)  # All differ, and the calls keep them so.
    for name, calls in (("p", []), ("main", ["0.003 @p", "2.507 @p"])):
        lines.append(f"pattern {name} resolution 3")
        for _ in range(5):
            keys = pitch() + rng.choice(["", f">{pitch()}"])
            lines.append(
                f"{rng.randrange(12)} {rng.choice('abc')} {keys} {rng.choice([0, 1, 5])} 20"
            )
        for _ in range(10):
            who = rng.choice(["a", "b", "c", "master"])
            keys = rng.sample(
                ["bpm", "volume"] if who == "master" else list(values)[:6], rng.randint(1, 2)
            )
            lines.append(
                f"{starts.pop() / 5} {who} {' '.join(map(setting, keys))} over={rng.choice([0, 0.5, 7])}"
            )
        lines += *calls, "end"
    return save("generated.txt", "\n".join(lines))


@pytest.mark.parametrize("mode", ["inside", "after"])
@pytest.mark.parametrize("seed", range(20))
def test_generated_scores_with_changes_and_moving_pitch(cli, seed, mode):
    agrees(cli, generated_with_changes(seed), mode)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_room_to_keep_tones(cli, seed, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", cache.Capacity(20_000, 20_000))
    agrees(cli, generated(seed), "inside")


def test_a_note_too_long_to_keep_beside_short_ones(cli):
    sampler = (
        f"sampler sample={EXAMPLES / 'samples/strings.wav'} root=A4 loop=22050,44099 release=4"
    )
    agrees(cli, save("long.txt", score(sampler, "0 a C5 40 50 1 a C5 1 20 3 a C5 2 20")), "after")


@pytest.mark.parametrize("path", corpus("loops/examples/lick.txt"))
def test_the_lick_has_its_known_length(cli, path):
    assert cli(path).status == 0
    assert read_wav("lick.wav").shape == (99_225,)


@pytest.mark.parametrize("seed", range(60))
def test_generated_scores_with_layers_shapes_and_filters(cli, seed):
    agrees(cli, save("generated.txt", layered_score(seed)), "after" if seed % 2 else "inside")
