"""Scores, against Csound playing the same notes."""

import math
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile
import workloads
from bench import Bench
from peers import BLOCK, csound_command, csound_program
from timing import ENVIRONMENT, ONE_CORE, medians, process, show_row

Side = Callable[..., Callable[[], float]]
"""`side(score, cores=...)` gives a function that times itmoc on a score."""

_SECOND_RENDER = """
import sys, time, itmoc
itmoc.render(sys.argv[1])
start = time.perf_counter()
audio = itmoc.render(sys.argv[2])
print(time.perf_counter() - start)
"""


def cold(bench: Bench) -> None:
    _versus(bench, "Whole process (target 1.5)", bench.scores, bench.itmoc)


def warm(bench: Bench) -> None:
    def side(score: Path, cores: Sequence[str] = ()) -> Callable[[], float]:
        bench.itmoc(score)()  # For the check that both sides play the same.
        other = bench.scores[bench.scores.index(score) - 1]
        command = [*cores, sys.executable, "-W", "ignore", "-c", _SECOND_RENDER, other, score]
        return lambda: float(subprocess.check_output(command, env=ENVIRONMENT))

    title = "The first itmoc.render of a song, in a process that has rendered another (target 5)"
    _versus(bench, title, bench.scores, side)


def tenfold(bench: Bench) -> None:
    scores = [
        bench.write(f"{each.stem}.loops", workloads.called(each, 10)) for each in bench.scores
    ]
    title = "Whole process, each song called from ten statements (target 6)"
    _versus(bench, title, scores, bench.itmoc, runs=3)


def high(bench: Bench) -> None:
    title = "--quality high (target 1)"
    _versus(
        bench,
        title,
        bench.scores,
        lambda score, **cores: bench.itmoc(score, "--quality=high", **cores),
    )


def distinct(bench: Bench) -> None:
    score = bench.write("distinct.txt", workloads.no_shared_tones())
    _versus(bench, "No two notes share a tone (target 1)", [score], bench.itmoc)


def moving(bench: Bench) -> None:
    score = bench.write("moving.txt", workloads.with_vibrato_and_sweeps(bench.virtual))
    title = "virtual with vibrato and a sweep on every instrument (target 1)"
    _versus(bench, title, [score], bench.itmoc)


def voices(bench: Bench) -> None:
    text = workloads.with_rich_voices(workloads.portable(bench.virtual))
    scores = [
        bench.write("samplers.loops", text),
        bench.write("saws.loops", workloads.on_saws(text)),
    ]
    title = "virtual with a filter shape and three unison copies on every instrument (target 1.5)"
    _versus(bench, title, scores, bench.itmoc)


def _versus(bench: Bench, title: str, scores: list[Path], side: Side, runs: int = 0) -> None:
    print(f"\n{title}")
    show_row("", "Csound ms", "itmoc ms", "one core", "ratio", "one core")
    ratios = []
    for score in scores:
        program = bench.write("peer.csd", csound_program(score))
        csound = process(*csound_command(program, bench.theirs), output=bench.theirs)
        sides = [csound, side(score), side(score, cores=ONE_CORE)]
        theirs, *ours = times = medians(sides, runs or bench.runs)
        ratios.append([theirs / each for each in ours])
        milliseconds = (round(1000 * each) for each in times)
        show_row(score.stem, *milliseconds, *ratios[-1], _agreement(bench))
    show_row("mean", "", "", "", *map(statistics.geometric_mean, zip(*ratios, strict=True)))


def _agreement(bench: Bench) -> str:
    """Csound rounds the length up to a whole block."""
    extra = soundfile.info(bench.theirs).frames - soundfile.info(bench.ours).frames
    ours, theirs = (
        sum(float(np.dot(block, block)) for block in soundfile.blocks(path, 1 << 20))
        for path in (bench.ours, bench.theirs)
    )
    decibels = 10 * math.log10(theirs / ours)
    if abs(extra) > BLOCK or abs(decibels) > 1:
        raise SystemExit(f"the outputs differ by {extra} frames and {decibels:.2f} dB")
    return f"(Csound {extra:+} frames, {decibels:+.2f} dB)"
