"""Measures itmoc against Csound and FluidSynth. See docs/performance.md."""

import argparse
import math
import runpy
import shutil
import statistics
import tempfile
from pathlib import Path

import editing
import numpy as np
import soundfile
import workloads
from peers import csound_command, csound_program
from timing import ITMOC, cost, medians, process, timed

import itmoc

SONGS = ("virtual", "badapple", "ghoul")
OPENMSX = Path("/usr/share/games/openttd/baseset/openmsx")
OVERSIZED = Path(__file__).parent.parent / "tests" / "oversized.py"
SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")


class Bench:
    def __init__(self, folder: Path, work: Path, runs: int) -> None:
        self.scores = [folder / f"{name}.txt" for name in SONGS]
        self.work = work
        self.runs = runs
        self.ours, self.theirs = work / "ours.wav", work / "theirs.wav"

    def write(self, name: str, text: str) -> Path:
        (self.work / name).write_text(text)
        return self.work / name

    def itmoc(self, score: Path, *flags: str):
        return process(ITMOC, score, "-o", self.ours, *flags, output=self.ours)

    def versus(
        self, title: str, target: float, scores: list[Path], side, runs: int | None = None
    ) -> None:
        print(f"\n{title} (target {target})")
        ratios = []
        for score in scores:
            program = self.write("peer.csd", csound_program(score))
            csound = process(*csound_command(program, self.theirs), output=self.theirs)
            theirs, ours = medians([csound, side(score)], runs or self.runs)
            ratios.append(theirs / ours)
            print(
                f"  {score.stem:<10} Csound {theirs:.3f} s   itmoc {ours:.3f} s   "
                f"ratio {ratios[-1]:.2f}   {self.agreement()}"
            )
        print(f"  geometric mean {statistics.geometric_mean(ratios):.2f}")

    def agreement(self) -> str:
        """Csound rounds the length up to a whole block of 256 frames."""
        extra = soundfile.info(self.theirs).frames - soundfile.info(self.ours).frames
        ours, theirs = (
            sum(float(np.dot(block, block)) for block in soundfile.blocks(path, 1 << 20))
            for path in (self.ours, self.theirs)
        )
        decibels = 10 * math.log10(theirs / ours)
        if abs(extra) > 256 or abs(decibels) > 1:
            raise SystemExit(f"the outputs differ by {extra} frames and {decibels:.2f} dB")
        return f"(Csound {extra:+} frames, {decibels:+.2f} dB)"

    def cold(self) -> None:
        self.versus("Whole process, cold", 1.6, self.scores, self.itmoc)

    def warm(self) -> None:
        def side(score: Path):
            self.itmoc(score)()
            return lambda: timed(lambda: itmoc.render(score))

        self.versus("itmoc.render in a running process", 6, self.scores, side)

    def tenfold(self) -> None:
        scores = [self.write(score.name, workloads.repeated(score, 10)) for score in self.scores]
        self.versus("Whole process, each song ten times over", 5, scores, self.itmoc, 3)

    def high(self) -> None:
        self.versus(
            "--quality high", 1, self.scores, lambda score: self.itmoc(score, "--quality=high")
        )

    def distinct(self) -> None:
        score = self.write("distinct.txt", workloads.no_shared_tones())
        self.versus("No two notes share a tone", 1, [score], self.itmoc)

    def moving(self) -> None:
        score = self.write("moving.txt", workloads.with_vibrato_and_sweeps(self.scores[0]))
        self.versus(
            f"{SONGS[0]} with vibrato and a sweep on every instrument", 1, [score], self.itmoc
        )

    def memory(self) -> None:
        print("\nPeak memory beyond the size of the output (target 120 MB)")
        times = math.ceil(3600 / workloads.seconds(self.scores[0]))
        hour = self.write("hour.txt", workloads.repeated(self.scores[0], times))
        for score, *flags in [*zip(self.scores), (hour,), (hour, "--normalize")]:
            _, peak = cost(ITMOC, score, "-o", self.ours, *flags)
            size = self.ours.stat().st_size / 1e6
            print(
                f"  {' '.join([score.stem, *flags]):<18} "
                f"{peak:.0f} MB - {size:.0f} MB = {peak - size:.0f} MB"
            )

    def scaling(self) -> None:
        print("\nTime for ten times the work (target at most 11)")
        shapes = {"base": (20_000, 480), "notes": (200_000, 480), "length": (200_000, 4800)}
        scores = [
            self.write(f"{name}.txt", workloads.random_notes(*shapes[name])) for name in shapes
        ]
        for title, side in (
            ("whole process", self.itmoc),
            ("in process", lambda s: lambda: timed(lambda: itmoc.render(s))),
        ):
            base, notes, length = medians([side(score) for score in scores], 5)
            print(
                f"  {title}: base {base:.3f} s, "
                f"notes x{notes / base:.1f}, length x{length / base:.1f}"
            )

    def collection(self) -> None:
        print("\n100 scores, -j 2 against -j 1 held to one core (target 1.7)")
        texts = [workloads.portable(score) for score in self.scores]
        scores = [self.write(f"song{i}.txt", texts[i % len(texts)]) for i in range(100)]
        folder = self.work / "collection"

        def side(*start: str, jobs: int):
            def run() -> float:
                shutil.rmtree(folder, ignore_errors=True)
                return process(*start, ITMOC, *scores, "--out-dir", folder, "-j", jobs)()

            return run

        one, two = medians([side("taskset", "-c", "0", jobs=1), side(jobs=2)], 3)
        shutil.rmtree(folder)
        print(f"  -j 1 {one:.2f} s   -j 2 {two:.2f} s   ratio {one / two:.2f}")

    def editor(self) -> None:
        score = self.write("edited.loops", workloads.portable(self.scores[0]))
        print(f"\nAn edit to {SONGS[0]} (targets: 0.150 s, and sooner than a cold run)")
        print(f"  diagnostics {editing.edit_to_diagnostics(score, self.runs):.3f} s")
        (cold,) = medians([self.itmoc(score)], self.runs)
        print(
            f"  --watch {editing.save_to_wav(score, self.ours, self.runs):.3f} s   "
            f"cold {cold:.3f} s"
        )

    def oversized(self) -> None:
        print("\nInputs that ask for too much (targets: 5 s and 500 MB)")
        costs = []
        for name, content, _ in runpy.run_path(str(OVERSIZED))["OVERSIZED"].values():
            path = self.work / name
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            costs.append(cost(ITMOC, path, "-o", self.ours))
        seconds, megabytes = map(max, zip(*costs, strict=True))
        print(f"  {len(costs)} inputs, at worst {seconds:.2f} s and {megabytes:.0f} MB")

    def controllers(self) -> None:
        print("\nA MIDI file of controller events (target: time and memory in proportion)")
        for count in (100_000, 1_000_000):
            song = self.ours.with_name("controllers.mid")
            song.write_bytes(workloads.controller_events(count))
            seconds, peak = cost(ITMOC, song, "-o", self.ours)
            print(f"  {count:>9,} events   {seconds:.2f} s   {peak:.0f} MB")

    def midi(self) -> None:
        print("\nThe OpenMSX songs against FluidSynth, one run each (target 1)")
        times = [
            (
                process(
                    "fluidsynth",
                    "-ni",
                    "-r",
                    44100,
                    "-F",
                    self.theirs,
                    SOUND_FONT,
                    song,
                    output=self.theirs,
                )(),
                self.itmoc(song)(),
            )
            for song in sorted(OPENMSX.glob("*.mid"))
        ]
        theirs, ours = map(sum, zip(*times, strict=True))
        worst = min(a / b for a, b in times)
        print(
            f"  {len(times)} songs   FluidSynth {theirs:.1f} s   itmoc {ours:.1f} s   "
            f"ratio {theirs / ours:.2f}, at worst {worst:.2f}"
        )


MEASURES = (
    "cold",
    "warm",
    "tenfold",
    "high",
    "distinct",
    "moving",
    "memory",
    "scaling",
    "collection",
    "editor",
    "oversized",
    "controllers",
    "midi",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help=f"holds {', '.join(f'{name}.txt' for name in SONGS)}"
    )
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=MEASURES)
    parser.add_argument("--runs", type=int, default=9)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(flags.folder.resolve(), Path(work), flags.runs)
        for measure in flags.only:
            getattr(bench, measure)()


if __name__ == "__main__":
    main()
