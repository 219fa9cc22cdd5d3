"""Audio formats, levels and parts, and the care taken over files."""

import errno
import io
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile
from helpers import (
    EXAMPLES,
    ITMOC,
    RATE,
    cents,
    decibels,
    needs_posix,
    pitch,
    read_wav,
    rms,
    save,
    score,
    sound,
    spawn,
    wait_for,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

import itmoc
from itmoc.ir.serial import encode

BAND = score(
    "saw pan=-0.5 effect reverb effect tremolo freq=3 depth=0.5",
    "0 a A3 3 30 1 b E4 3 30 0 mute C4 5 0",
    "instrument b triangle effect echo delay=0.3 decay=0.5 effect lowpass cutoff=900 end instrument mute sine end",
)
SLOW = score("noise effect reverb", "0 a A4 20000 10")


def written(cli, *flags):
    assert cli(*flags, "-o", "x.wav", "--bits", "float").status == 0
    return soundfile.read("x.wav")[0]


@pytest.mark.parametrize("instrument", ["sine", "sine pan=0.3"])
@pytest.mark.parametrize("bits", [8, 16, "float"])
def test_a_streamed_wav_is_what_scipy_writes_in_one_go(bits, instrument):
    audio = itmoc.render(text=score(f"{instrument} effect gain gain=1.5", "0 a A4 4 100"))
    data = {
        8: (np.rint(audio.samples * 127).clip(-128, 127) + 128).astype("u1"),
        16: np.rint(audio.samples * 32767).clip(-32768, 32767).astype("i2"),
        "float": audio.samples,
    }[bits]
    wavfile.write(whole := io.BytesIO(), RATE, data)
    if bits == "float":
        assert audio.to_bytes(bits=bits) == whole.getvalue()
    else:
        with pytest.warns(UserWarning, match="clips"):
            assert audio.to_bytes(bits=bits) == whole.getvalue()


@pytest.mark.parametrize(
    ("name", "bits", "subtype", "error"),
    [
        ("x.wav", 8, "PCM_U8", 2**-6), ("x.wav", 24, "PCM_24", 2**-22), ("x.flac", 16, "PCM_16", 2**-14),
        ("x.flac", 24, "PCM_24", 2**-22), ("x.ogg", 16, "VORBIS", None), ("x.mp3", 16, "MPEG_LAYER_III", None),
    ],
)  # fmt: skip
def test_formats(cli, name, bits, subtype, error):
    text = score("sine pan=0.2", "0 a A4 2 50")
    copies = []
    for _ in range(2):
        assert cli(save("s.txt", text), "-o", name, "--bits", bits, "--rate", 48000).status == 0
        copies.append(
            soundfile.read(name)[0].tobytes() if name == "x.ogg" else Path(name).read_bytes()
        )
    (samples, rate), expected = soundfile.read(name), sound(text, rate=48000)
    assert copies[0] == copies[1]
    assert (rate, soundfile.info(name).subtype, samples.shape) == (48000, subtype, expected.shape)
    assert cents(pitch(samples[:, 0], rate), 440) < 1
    assert abs(decibels(rms(samples) / rms(expected))) < 0.2
    assert error is None or np.abs(samples - expected).max() < error


def test_a_long_ogg():
    assert spawn(save("s.txt", score(notes="0 a A4 70 50")), "-o", "x.ogg").returncode == 0
    assert soundfile.info("x.ogg").frames == 70 * RATE


def test_normalize(cli):
    assert decibels(
        np.abs(written(cli, save("s.txt", BAND), "--normalize")).max()
    ) == pytest.approx(-1, abs=1e-4)
    assert not written(cli, save("s.txt", score(notes="0 a A4 1 0")), "--normalize").any()


@pytest.mark.parametrize(
    ("name", "rate"), [("tide.loops", 44100), ("korobeiniki.loops", 48000), ("round.mm0", 22050)]
)
def test_lufs_by_an_independent_meter(cli, name, rate):
    samples = written(cli, EXAMPLES / name, "--lufs", -20, "--rate", rate)
    assert pyloudnorm.Meter(rate).integrated_loudness(samples) == pytest.approx(-20, abs=0.1)


def test_lufs_stops_short_of_clipping(cli):
    assert np.abs(written(cli, save("s.txt", BAND), "--lufs", -1)).max() == pytest.approx(1)


@pytest.mark.parametrize("flags", [[], ["--normalize", "--tail", "-O0"]])
def test_stems_add_up_to_the_mix(cli, flags):
    mix = written(cli, save("s.txt", BAND), "--stems", "stems", *flags)
    assert sorted(os.listdir("stems")) == ["a.wav", "b.wav"]
    assert_allclose(
        sum(soundfile.read(path)[0] for path in Path("stems").iterdir()), mix, atol=1e-6
    )


def test_stem_names_stay_in_their_folder_and_apart(cli):
    names = ["../up", "Lead", "lead", "CON", "соло", "a\0b"]
    text = "bpm 60 " + "".join(f"instrument i{i} sine end " for i in range(6))
    graph = encode(
        itmoc.compile(
            text=text + "pattern main 1 " + "".join(f"0 i{i} A4 1 9 " for i in range(6)) + "end"
        )
    )
    for node, name in zip((n for n in graph["nodes"] if n["kind"] == "track"), names, strict=True):
        node["name"] = name
    assert cli(save("g.json", json.dumps(graph)), "--stems", "stems").status == 0
    assert {path.stem for path in Path("stems").iterdir()} == {
        "___up",
        "Lead",
        "lead_",
        "CON_",
        "соло",
        "a_b",
    }


def test_a_part_sounds_as_it_does_within_the_whole(cli):
    path = save("s.txt", BAND)
    whole = written(cli, path, "--normalize")
    assert_array_equal(
        written(cli, path, "--normalize", "--start", 2, "--end", 3.5), whole[2 * RATE : 154350]
    )
    assert_allclose(
        sum(written(cli, path, "--normalize", "--solo", name) for name in ("a", "b", "mute")),
        whole,
        atol=1e-6,
    )


def test_csv_cells_are_not_formulas(cli):
    assert ",'-A1," in cli("-e", score().replace(" a ", " -A1 "), "--emit", "notes").out


@pytest.mark.parametrize("link", [os.link, pytest.param(os.symlink, marks=needs_posix("links"))])
def test_no_input_is_overwritten_under_another_name(cli, link):
    path = save("s.txt", score())
    link(path, "alias.wav")
    assert cli(path, "-o", "alias.wav").status == 2
    assert path.read_text() == score()


def test_a_stem_does_not_overwrite_its_sample(cli):
    before = Path("tone.wav").read_bytes()
    path = save("s.txt", score("sampler sample=tone.wav root=C4").replace(" a ", " tone "))
    assert cli(path, "--stems", ".").status == 2
    with pytest.raises(itmoc.CompileError, match="is an input"):
        itmoc.render(path).save("tone.wav")
    assert Path("tone.wav").read_bytes() == before


@needs_posix("links")
def test_a_link_is_written_through_and_the_mode_kept(cli):
    save("real.wav", "old").chmod(0o640)
    os.symlink("real.wav", "link.wav")
    assert cli(save("s.txt", score()), "-o", "link.wav").status == 0
    assert Path("link.wav").is_symlink() and len(read_wav("real.wav")) == RATE
    assert os.stat("real.wav").st_mode & 0o777 == 0o640


@needs_posix("/dev/stdin")
def test_standard_input_counts_as_an_input():
    with save("s.loops", score()).open() as text:
        assert spawn("-", "-o", "s.loops", stdin=text).returncode == 2


@needs_posix("file descriptors")
def test_closed_standard_streams():
    run = subprocess.run([*ITMOC, save("s.txt", score())], preexec_fn=lambda: os.closerange(0, 3))
    assert run.returncode == 0 and len(read_wav("s.wav")) == RATE


def test_a_part_shorter_than_a_frame(cli):
    assert not len(written(cli, save("s.txt", BAND), "--start", 1, "--end", 1.000001))


@needs_posix("devices")
def test_devices(cli):
    path = save("s.txt", score())
    assert cli(path, "-o", "/dev/null").status == 0 and Path("/dev/null").is_char_device()
    if os.path.exists("/dev/full"):
        run = cli(path, "-o", "/dev/full")
        assert run.status == 1 and os.strerror(errno.ENOSPC).lower() in run.err


def test_a_closed_pipe_is_silent():
    with subprocess.Popen(
        [*ITMOC, EXAMPLES / "ode.melo", "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        assert run.stdout.read(4) == b"RIFF"
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)


@pytest.mark.parametrize("name", ["old.wav", "old.flac"])
@needs_posix("resource limits")
def test_a_write_that_runs_out_of_room_keeps_the_old_output(name):
    import resource

    save(name, "old")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))  # noqa: E731
    run = spawn(
        save("s.txt", score("noise")),
        "-o",
        name,
        preexec_fn=limit,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert run.returncode == 1 and b"unwritable-output" in run.stderr
    assert Path(name).read_text() == "old" and len(os.listdir()) == 3


def test_a_kill_keeps_the_old_output():
    save("s.wav", "old")
    with subprocess.Popen([*ITMOC, save("s.txt", SLOW)]) as run:
        wait_for(lambda: any(path.stat().st_size for path in Path().glob(".itmoc-*")))
        run.kill()
    assert Path("s.wav").read_text() == "old"


@pytest.mark.parametrize("flags", [[], ["--stems", "stems"]])
def test_a_missing_folder_is_named_before_any_rendering(cli, flags):
    os.mkdir("album")
    run = cli(save("s.txt", SLOW), "-o", "albun/x.wav", *flags)
    assert run.status == 1 and "there is no folder `albun`" in run.err
    assert "did you mean `album`?" in run.err


def test_a_faulty_score_keeps_the_old_output(cli):
    save("s.wav", "old")
    assert cli(save("s.txt", score("sine" + " effect gain gain=1000" * 14))).status == 1
    assert Path("s.wav").read_text() == "old" and len(os.listdir()) == 3


def test_every_run_gives_the_same_bytes():
    flags = EXAMPLES / "korobeiniki.mid", "-o", "-", "--bits", "float", "--end", "5"
    runs = [spawn(*flags, env=os.environ | {"PYTHONHASHSEED": seed}).stdout for seed in "12"]
    assert runs[0] == runs[1] and len(runs[0]) > 4 * 5 * RATE


TRIO = score(
    "sine", "0 a A4 1 30  0 b C4 2 30  0 c E4 1 30", "instrument b saw end instrument c square end"
)


@pytest.mark.parametrize(
    ("flags", "kept"),
    [("--mute b", "ac"), ("--mute b --mute a", "c"), ("--solo a --solo b --mute b", "a")],
)
def test_mute_leaves_instruments_out(cli, flags, kept):
    assert cli("-e", TRIO, *flags.split()).status == 0
    expected = sum(itmoc.render(text=TRIO, solo=[name]).samples for name in kept)
    assert len(expected) == 2 * 44100
    assert np.abs(read_wav("out.wav") - expected * 32767).max() < 1


def test_mute_knows_the_names(cli):
    run = cli("-e", TRIO.replace(" b ", " bass "), "--mute", "bas")
    assert run.status and "did you mean `bass`?" in run.err


def test_the_limiter_is_suggested_and_cures_what_it_is_suggested_for(cli):
    loud = "0 a A4+C5+E5 2 90"
    assert "effect limiter" in cli("-e", score(notes=loud)).err
    assert cli("-e", score(notes=loud, extra="master effect limiter end")) == (0, b"", "")
    spiky = "0 a A4 3 2  1 a A5 0.005 90"
    assert "effect limiter" in cli("-e", score(notes=spiky), "--lufs", "-16").err
    cured = score(notes=spiky, extra="master effect limiter ceiling=-26dB end")
    assert cli("-e", cured, "--lufs", "-16") == (0, b"", "")
