"""How time and memory grow with the work, from one note to inputs that ask for too much."""

import runpy
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import workloads
from bench import Bench
from timing import ITMOC, ONE_CORE, cost, medians, process, timed

import itmoc

_OVERSIZED = Path(__file__).parent.parent / "tests" / "oversized.py"


def startup(bench: Bench) -> None:
    print("\nOne note, against importing NumPy")
    score = bench.write("note.txt", "bpm 120 instrument a sine end pattern main 1 0 a A4 1 50 end")
    sides = [process(sys.executable, "-c", "import numpy"), bench.itmoc(score)]
    numpy, ours = medians(sides, 5 * bench.runs)
    print(f"  NumPy {numpy:.3f} s   itmoc {ours:.3f} s   ratio {ours / numpy:.2f}")


def memory(bench: Bench) -> None:
    print("\nPeak memory, on one core and so in one process (target 150 MB)")
    for score in bench.scores:
        print(
            f"  {score.stem:<32} {cost(*ONE_CORE, ITMOC, score, '-o', bench.ours).megabytes:.0f} MB"
        )
    hour = bench.write("hour.txt", workloads.an_hour_of(bench.virtual))
    for output in ("wav", "wav --normalize", "wav --bits 24", "flac", "ogg", "mp3"):
        extension, *flags = output.split()
        peak = cost(
            *ONE_CORE, ITMOC, hour, "-o", bench.work / f"hour.{extension}", *flags
        ).megabytes
        print(f"  {f'an hour as {output}':<32} {peak:.0f} MB")


def room(bench: Bench) -> None:
    print("\nvirtual, all sent to one room (targets: twice the time, and 150 MB for an hour)")
    score = bench.write("room.txt", workloads.in_a_room(workloads.portable(bench.virtual)))
    dry, wet = medians([bench.itmoc(bench.virtual), bench.itmoc(score)], bench.runs)
    hour = bench.write("hour.txt", workloads.in_a_room(workloads.an_hour_of(bench.virtual)))
    peak = cost(*ONE_CORE, ITMOC, hour, "-o", bench.ours).megabytes
    print(f"  dry {dry:.3f} s   room {wet:.3f} s   ratio {wet / dry:.2f}   an hour {peak:.0f} MB")


def excerpt(bench: Bench) -> None:
    print("\nThe last ten seconds of a compiled hour with echo, by start= (target at most 0.05)")
    graph = itmoc.compile(text=workloads.an_hour_of(bench.scores[2]))
    late = graph.frames / graph.rate - 10
    whole, part = medians([_rendering(graph), _rendering(graph, start=late)], 3)
    print(f"  whole {whole:.3f} s   excerpt {part:.3f} s   ratio {part / whole:.3f}")


def scaling(bench: Bench) -> None:
    print("\nTime for ten times the work (target at most 11)")
    shapes = {"base": (20_000, 480), "notes": (200_000, 480), "length": (200_000, 4800)}
    scores = [bench.write(f"{name}.txt", workloads.random_notes(*shapes[name])) for name in shapes]
    for title, side in (("whole process", bench.itmoc), ("in process", _rendering)):
        base, notes, length = medians([side(score) for score in scores], 5)
        print(
            f"  {title}: base {base:.3f} s, notes x{notes / base:.1f}, length x{length / base:.1f}"
        )


def filters(bench: Bench) -> None:
    print("\nNotes in Python with a filter each (targets: 10 times as long, and in proportion)")

    def side(count: int, *, filtered: bool) -> Callable[[], float]:
        return lambda: timed(lambda: itmoc.render(workloads.python_notes(count, filtered=filtered)))

    for count in (500, 2000):
        sides = [side(count, filtered=False), side(count, filtered=True)]
        plain, filtered = medians(sides, bench.runs)
        print(
            f"  {count:>5,} notes   plain {plain:.3f} s   filtered {filtered:.3f} s   "
            f"ratio {filtered / plain:.1f}"
        )


def collection(bench: Bench) -> None:
    print("\n100 scores, -j 2 against -j 1 held to one core (target 1.7)")
    texts = [workloads.portable(score) for score in bench.scores]
    scores = [bench.write(f"song{i}.txt", texts[i % len(texts)]) for i in range(100)]
    folder = bench.work / "collection"

    def run(*start: str, jobs: int) -> float:
        shutil.rmtree(folder, ignore_errors=True)
        return process(*start, ITMOC, *scores, "--out-dir", folder, "-j", jobs)()

    one, two = medians([partial(run, *ONE_CORE, jobs=1), partial(run, jobs=2)], 3)
    shutil.rmtree(folder)
    print(f"  -j 1 {one:.2f} s   -j 2 {two:.2f} s   ratio {one / two:.2f}")


def controllers(bench: Bench) -> None:
    print("\nA MIDI file of controller events (target: time and memory in proportion)")
    for count in (100_000, 1_000_000):
        song = bench.work / "controllers.mid"
        song.write_bytes(workloads.controller_events(count))
        seconds, peak = cost(ITMOC, song, "-o", bench.ours)
        print(f"  {count:>9,} events   {seconds:.2f} s   {peak:.0f} MB")


def oversized(bench: Bench) -> None:
    print("\nInputs that ask for too much (targets: 5 s and 500 MB)")
    costs = []
    for name, content, _ in runpy.run_path(str(_OVERSIZED))["OVERSIZED"].values():
        path = bench.work / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        costs.append(cost(ITMOC, path, "-o", bench.ours, may_fail=True))
    seconds, megabytes = map(max, zip(*costs, strict=True))
    print(f"  {len(costs)} inputs, at worst {seconds:.2f} s and {megabytes:.0f} MB")


def _rendering(music: Path | itmoc.Graph, **options: float) -> Callable[[], float]:
    return lambda: timed(lambda: itmoc.render(music, **options))
