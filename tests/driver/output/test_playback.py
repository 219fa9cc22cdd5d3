"""Playback through miniaudio's null device, and through ALSA's file device."""

import ctypes.util
import os
import time

import numpy as np
import pytest
from helpers import RATE, save, score, sound, spawn

import itmoc
from itmoc.output.playback import play
from itmoc.runtime.signal import Signal


def test_the_null_device_plays_and_no_file_is_written(cli, monkeypatch):
    monkeypatch.setenv("ITMOC_AUDIO", "null")
    assert cli(save("s.txt", score()), "--play", "--end", 0.2) == (0, b"", "")
    assert not os.path.exists("s.wav")


def test_sound_starts_before_the_render_ends(monkeypatch):
    """The render is held back by the device, so it gets further only once frames were played."""
    monkeypatch.setenv("ITMOC_AUDIO", "null")
    rendered, deadline = [], time.monotonic() + 60
    hour = Signal.of_graph(itmoc.compile(itmoc.sine(440, 3600)), block=2048)
    play(
        hour.watched(lambda start, _: rendered.append(start)),
        lambda: len(rendered) > 9 or time.monotonic() > deadline,
    )
    assert 9 < len(rendered) < 1000


@pytest.mark.skipif(not ctypes.util.find_library("asound"), reason="ALSA is not installed")
def test_the_device_gets_every_frame(work):
    save(
        "alsa.conf",
        f'pcm.!default {{ type file slave.pcm {{ type null }} file "{work}/heard.raw" format raw }}',
    )
    environment = os.environ | {"ITMOC_AUDIO": "alsa", "ALSA_CONFIG_PATH": str(work / "alsa.conf")}
    text = score("noise", "0 a A4 2 50")
    assert spawn(save("s.txt", text), "--play", "--start", 0.25, env=environment).returncode == 0
    heard = np.fromfile("heard.raw", np.float32)  # With gaps, since this device never waits.
    assert np.array_equal(heard[heard != 0], sound(text)[RATE // 4 :])


def test_no_device_is_one_line(cli, monkeypatch, capfdbinary):
    monkeypatch.setenv("ITMOC_AUDIO", "wasapi" if os.name == "posix" else "alsa")
    itmoc.sine(440, 1).play()
    assert (
        capfdbinary.readouterr().err
        == b"itmoc: error[no-audio-device]: there is no audio device to play on\n"
    )
    run = cli(save("s.txt", score()), "--play")
    assert (run.status, run.err.count("\n")) == (1, 1)
