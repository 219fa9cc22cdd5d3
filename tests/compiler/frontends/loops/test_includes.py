import os
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ITMOC,
    RATE,
    faults,
    heard,
    needs_posix,
    read_wav,
    save,
    score,
    wait_for,
    write_wav,
)

import itmoc
from itmoc.batch.jobs import Task, packed, render_elsewhere
from itmoc.options import Options

BAND = "bpm 9\ninstrument b sampler sample=x.wav root=A4 end\npattern p 1 0 b A4 1 100 end\n"
SONG = 'include "lib/band.loops"\nbpm 60\npattern main 1 0 @p end\n'


@pytest.fixture
def song():
    save("album/lib/band.loops", BAND)
    write_wav("album/lib/x.wav", np.full(9, 0.25))
    write_wav("album/x.wav", np.full(9, 0.75))
    return save("album/song.loops", SONG)


def test_paths_start_from_the_file_that_holds_them(cli, song):
    save("album/lib/band.loops", "include inner/more.loops\n" + BAND)
    save("album/lib/inner/more.loops", "include ..\\none.loops")
    save("album/lib/none.loops", "")
    audio = itmoc.render(song)
    assert audio.samples[0] == 0.25 and len(audio.samples) == RATE and not audio.diagnostics

    assert cli(song, "-o", "album/song.json").status == 0
    os.rename("album", "moved")
    assert heard("moved/song.json")[0] == 0.25


@needs_posix("links")
def test_a_file_included_twice_counts_once(song):
    os.symlink("lib", "album/alias")
    save("album/other.loops", "include alias/band.loops")
    assert heard(save(song, "include other.loops include ./lib/band.loops\n" + SONG))[0] == 0.25


def test_any_finished_score_can_be_included():
    other = "master volume=0 end instrument loud saw attack=900 end pattern q 4 0 loud C4 3 9 end"
    save(
        "other.loops",
        score(notes="0 a A4 1 50 0 @q repeat=2", extra=other)
        + "pattern twice 1 0 @main repeat=2 every=2 end",
    )
    assert not itmoc.compile(
        text="include other.loops bpm 60 pattern main 1 0 a C4 1 9 end"
    ).diagnostics
    audio = itmoc.render(text="include other.loops bpm 60 pattern main 1 0 @twice end")
    assert len(audio.samples) == 3.5 * RATE and audio.samples.max() == pytest.approx(0.5, abs=0.01)
    assert "long-envelope" in [each.code for each in audio.diagnostics]


def test_a_diagnostic_names_its_file(cli, song):
    save("album/lib/band.loops", BAND.replace("A4 1", "H4 1").encode("utf-16"))
    assert cli(song, "--diagnostics", "short").err.startswith(
        f"{Path('album/lib/band.loops')}:3:17: error[malformed-pitch]"
    )


def test_a_name_that_two_files_declare(cli, song):
    shown = cli(save(song, SONG + "instrument b sine end")).err.replace(os.sep, "/")
    assert "the instrument `b` is declared twice: here, and in `album/lib/band.loops`" in shown
    assert "--> album/song.loops:4:12" in shown and "::: album/lib/band.loops:2" in shown


def test_a_cycle_is_shown(song):
    save("album/lib/band.loops", "include ../song.loops\n" + BAND)
    (error,) = faults(song)
    first, second = Path("album/song.loops"), Path("album/lib/band.loops")
    assert (error.code, error.file, error.line) == ("include-cycle", str(second), 1)
    assert error.message.endswith(f"{first} -> {second} -> {first}")


def test_an_include_stands_where_it_is_written(song):
    (error,) = faults(save(song, 'bpm 60 pattern main 1 0 @p end include "lib/band.loops"'))
    assert (error.code, error.hint) == ("called-before-declared", "move its `include` above `main`")


@pytest.mark.parametrize(
    ("name", "words"), [("tone.wav", "a WAV file"), ("a.melo", "this is MELO")]
)
def test_only_loops_can_be_included(name, words):
    save("a.melo", "c d e")
    (error,) = faults(text=f"include {name}\n" + score())
    assert words in error.message and error.span.text == name


def test_includes_count_towards_the_limits():
    for i in range(1200):
        save(f"{i}.loops", f"include {i + 1}.loops # padding")
    save("1200.loops", "")
    text = "include 0.loops " + score()
    assert "Limits(depth=N)" in faults(text=text)[0].hint
    assert "Limits(text_bytes=N)" in faults(text=text, limits=itmoc.Limits(text_bytes=999))[0].hint
    assert itmoc.compile(text=text, limits=itmoc.Limits(depth=2000)).frames == RATE


def test_no_run_overwrites_what_it_includes(cli, song):
    assert cli(song, "-o", "album/lib/band.loops").status == 2
    assert (
        cli(song, save("band.melo", "c"), "--emit", "loops", "--out-dir", "album/lib").status == 2
    )
    assert cli(song, save("x.melo", "c"), "--out-dir", "album/lib").status == 2
    assert (
        Path("album/lib/band.loops").read_text() == BAND and len(read_wav("album/lib/x.wav")) == 9
    )


def test_a_job_for_another_machine_carries_its_includes(song):
    job = pickle.loads(pickle.dumps(packed(Task(str(song), "song.wav", Options()))))
    expected = itmoc.render(song).to_bytes()
    shutil.rmtree("album")
    assert render_elsewhere(job, "wav") == (expected, ())


def test_watch_follows_them(song):
    def seconds():
        return len(read_wav("song.wav")) / RATE if os.path.exists("song.wav") else 0

    with subprocess.Popen([*ITMOC, song, "--watch"], stderr=subprocess.DEVNULL) as watcher:
        try:
            wait_for(lambda: seconds() == 1)
            save("album/lib/band.loops", BAND.replace("A4 1", "A4 2"))
            wait_for(lambda: seconds() == 2)
        finally:
            watcher.terminate()
