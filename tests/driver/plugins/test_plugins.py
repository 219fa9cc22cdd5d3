import json
import os
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from helpers import EXAMPLES, RATE, faults, heard, midi, read_wav, save, score, sound, spawn
from numpy.testing import assert_array_equal

import itmoc
from itmoc import chord, silence, sine
from itmoc.files.inputs import Disk
from itmoc.ir.declarations.catalogue import RESERVED_EFFECTS, RESERVED_WAVES
from itmoc.ir.serial import encode

PLUGIN = """
import attrs, numpy, itmoc

@attrs.frozen
class Level(itmoc.Wave):
    height: float = itmoc.param("The constant value", default=0.5)

@itmoc.register(Level)
def level(wave, context):
    return lambda frequency: lambda start, count: numpy.full(count, wave.height)
"""


@pytest.mark.parametrize("by_entry_point", [False, True])
def test_plugins_load_only_for_an_unknown_name(by_entry_point):
    save("site/mine.py", PLUGIN + "open('loaded', 'w').close()")
    flags, environment = ["--plugin", "site/mine.py"], dict(os.environ)
    if by_entry_point:
        save("site/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
        save("site/mine-1.dist-info/entry_points.txt", "[itmoc.plugins]\nmine = mine\n")
        flags, environment["PYTHONPATH"] = [], "site"
    assert spawn(save("s.txt", score()), *flags, env=environment).returncode == 0
    assert not os.path.exists("loaded")
    assert (
        spawn(
            save("s.txt", score("level height=0.25")), "-o", "g.json", *flags, env=environment
        ).returncode
        == 0
    )
    assert spawn("g.json", *flags, env=environment).returncode == 0
    assert set(read_wav("g.wav")) == {8192}


def test_a_plugin_file_may_be_named_like_another_module():
    assert (
        spawn(save("s.txt", score("level")), "--plugin", save("fx/wave.py", PLUGIN)).returncode == 0
    )


def test_a_score_never_loads_code():
    save("kazoo.py", "open('loaded', 'w').close()")
    assert spawn(save("s.txt", score("kazoo"))).returncode == 1
    assert not os.path.exists("loaded")


def level(name, height, key="height"):
    return PLUGIN.replace("Level", name).replace("0.5", str(height)).replace("height", key)


def test_registering():
    @attrs.frozen
    class Hum(itmoc.Effect):
        size: int = itmoc.param("How many frames too few", default=0)

    itmoc.register(Hum)(lambda hum, context: lambda block, start: block[hum.size :] + 0.25)
    assert set(sound(score("sine effect hum", "0 a A4 4 0"))) == {0.25}  # It sounds in silence.
    placed = heard(silence(2) >> silence(1).effect(Hum()) >> silence(1))
    assert_array_equal(placed, np.repeat([0, 0, 0.25, 0], RATE))
    with pytest.raises(itmoc.CompileError, match="plugin `hum` failed"):
        heard(sine(440, 1).effect(Hum(size=1)))


def test_the_reserved_names_and_keys_stay_refused():
    for base, names in ((itmoc.Effect, RESERVED_EFFECTS), (itmoc.Wave, RESERVED_WAVES)):
        for name in names:
            with pytest.raises(ValueError, match="built in"):
                itmoc.register(attrs.frozen(type(name.title(), (base,), {})))
    for key in ("pan", "attack", "envelope", "extent"):
        with pytest.raises(ValueError, match="cannot be a key"):
            itmoc.register(
                attrs.make_class("Mine", {key: itmoc.param("")}, (itmoc.Wave,), frozen=True)
            )


def test_each_call_plays_its_own_plugin_and_a_later_one_needs_name_none():
    first, second = save("a.py", level("Level", 0.25)), save("b.py", level("Level", 0.75))
    graph = itmoc.compile(text=score("level"), plugins=[str(first)])
    assert [sound(score("level"), plugins=each)[0] for each in (["b.py"], [], ["a.py"], [])] == [
        0.75,
        0.75,
        0.25,
        0.25,
    ]
    save(second, level("Level", 0.125))
    assert sound(score("level"), plugins=[second])[0] == 0.125
    assert heard(graph)[0] == 0.25


def test_many_threads_load_one_plugin():
    save("slow.py", "import time; time.sleep(0.05)" + PLUGIN)
    paths = [save(f"{i}.txt", score("level")) for i in range(24)]
    with ThreadPoolExecutor(8) as pool:
        results = itmoc.render_many(paths, "out", executor=pool, plugins=["slow.py"])
    assert [set(read_wav(result.output)) for result in results] == [{16384}] * 24


def test_a_score_is_compiled_once(monkeypatch):
    reads, real = [], Disk.find_sample
    monkeypatch.setattr(Disk, "find_sample", lambda *arguments: reads.append(1) or real(*arguments))
    text = score("level", extra="instrument b sampler sample=tone.wav root=A4 end")
    assert sound(text, plugins=[save("a.py", PLUGIN)])[0] == 0.5 and reads == [1]


def test_a_plugin_wins_over_a_newer_type(cli):
    plugin, text = save("a.py", level("GM", 0.25)), score("gm")
    assert np.ptp(sound(text)) > 0.5
    built_in = json.dumps(encode(itmoc.compile(text=score("gm program=violin"))))
    song = heard(EXAMPLES / "korobeiniki.mid", end=1)
    assert set(sound(text, plugins=[plugin])) == set(sound(text)) == {0.25}
    assert_array_equal(heard(EXAMPLES / "korobeiniki.mid", end=1, plugins=[plugin]), song)
    assert np.ptp(sound(built_in)) > 0.5

    for version, extra in ((1, ""), (2, " 0 a volume=0 over=1")):
        stored = encode(itmoc.compile(text=score("gm", "0 a A4 1 100" + extra)))
        assert stored["version"] == version and sound(json.dumps(stored))[0] == 0.25
    stored["nodes"][0]["wave"] = {"type": "gm"}
    assert "a type for scores" in faults(text=json.dumps(stored))[0].message


@pytest.mark.parametrize("key", ["vibrato", "volume", "bend", "pitch_from", "channels"])
def test_a_plugins_key_wins_over_a_newer_one(key):
    plugins = [save("a.py", level("Level", 0.5, key))]
    assert set(sound(score(f"level {key}=0.25"), plugins=plugins)) == {0.25}
    assert faults(text=score(f"level {key}=1 {key}=1"))[0].code == "duplicate-key"
    assert faults(text=score("level", f"0 a A4 1 9 0 a {key}=0"))[0].code == "fixed-key"


@pytest.mark.parametrize(
    ("keys", "notes", "marked"),
    [
        ("vibrato=1", "0 a A4 1 9", "vibrato=1"),
        ("pitch_from=2", "0 a A4 1 9", "pitch_from=2"),
        ("", "0 a A4>B4 1 9", "A4>B4"),
        ("", "0 a A4 1 9 0 a bend=1 over=1", "bend=1"),
    ],
)
def test_a_plugins_wave_cannot_follow_a_moving_pitch(keys, notes, marked):
    plugins = [save("a.py", PLUGIN)]
    (error,) = faults(text=score(f"level {keys}", notes), plugins=plugins)
    assert (error.code, error.span.text) == ("cannot-bend", marked)
    assert faults(text=score(f"sine {keys}", notes), wave="level")[0].code == "cannot-bend"


def test_a_patchs_vibrato_does_not_keep_a_plugin_from_playing_midi():
    violin = midi("00 c0 28 00 90 45 7f 64 45 00")
    assert heard(violin, wave="level", plugins=[save("a.py", PLUGIN)]).any()


def test_silence_into_a_plugin_keeps_its_channels():
    @attrs.frozen
    class Same(itmoc.Effect):
        pass

    itmoc.register(Same)(lambda effect, context: lambda block, start: block)
    piece = chord(sine(220, 1, amplitude=0).effect(Same()), sine(440, 1)).pan(0)
    assert heard(piece).max(axis=0) == pytest.approx([0.7071, 0.7071], abs=1e-4)


def test_a_midi_file_that_bends_still_plays_on_a_plugins_wave():
    song = midi("00 90 45 7f 32 e0 00 60 00 b0 01 40 32 80 45 00")
    audio = itmoc.render(song, wave="level", plugins=[save("a.py", PLUGIN)])
    assert audio.samples.any() and "on a plugin's wave" in audio.diagnostics[0].message
