"""MIDI files, against three players. Each has its quickest settings, and no reverb or chorus."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import geometric_mean, median

from bench import Bench
from timing import ITMOC, ONE_CORE, Cost, cost, medians, process, show_row

SONGS = sorted(Path("/usr/share/games/openttd/baseset/openmsx").glob("*.mid"))
_TIM = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
_FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
_MUSESCORE = Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3")
BANKS = {"TimGM6mb": _TIM, "FluidR3": _FLUID, "MuseScore General Lite": _MUSESCORE}

Player = Callable[[Path, Path, Path], list[object]]
"""Gives the command that plays a song on a bank into a file."""


def fluidsynth(song: Path, bank: Path, output: Path) -> list[object]:
    quickest = "-z", 8192, "-o", "synth.cpu-cores=2", "-o", "synth.dynamic-sample-loading=1"
    return ["fluidsynth", "-ni", "-R", 0, "-C", 0, "-r", 44100, *quickest, "-F", output, bank, song]


def timidity(song: Path, bank: Path, output: Path) -> list[object]:
    """It interpolates through four points as itmoc does, and not through its default of 26."""
    (settings := output.with_suffix(".cfg")).write_text(f'soundfont "{bank}"\n')
    dry = "-EFreverb=d", "-EFchorus=d", "-EFdelay=d", "--preserve-silence"
    quickest = "-EFresamp=L", "-EFns=0", "-B", "4,12", "--no-polyphony-reduction", "-idqq"
    return ["timidity", "-c", settings, *dry, *quickest, "-Ow", "-s", 44100, "-o", output, song]


def tinysoundfont(song: Path, bank: Path, output: Path) -> list[object]:
    return [sys.executable, Path(__file__).with_name("tiny_player.py"), bank, song, output]


_PLAYERS = {"FluidSynth": fluidsynth, "TiMidity++": timidity, "TinySoundFont": tinysoundfont}


def patches(bench: Bench) -> None:
    print("\nOur patches, against the others on TimGM6mb (target 2 against FluidSynth)")
    _versus(bench, SONGS, _PLAYERS, _TIM)


def sf2(bench: Bench) -> None:
    print("\nAll on FluidR3 (target 2.5 against FluidSynth, none below 1, in 400 MB)")
    _versus(bench, SONGS, _PLAYERS, _FLUID, "--soundfont", _FLUID)


def sf3(bench: Bench) -> None:
    print("\nBoth on MuseScore General Lite, an SF3 bank (target 2.5, in 400 MB)")
    _versus(bench, SONGS, {"FluidSynth": fluidsynth}, _MUSESCORE, "--soundfont", _MUSESCORE)


def pedal(bench: Bench) -> None:
    print("\nA piano whose pedal never lifts, on FluidR3 (target 2 against FluidSynth)")
    _versus(bench, [bench.pedal], _PLAYERS, _FLUID, "--soundfont", _FLUID)


def high_on_a_bank(bench: Bench) -> None:
    print("\n--quality high on FluidR3, over the time of standard (target at most 2)")
    ratios = []
    for song in SONGS:
        command = ITMOC, song, "-o", bench.ours, "--soundfont", _FLUID, "--quality"
        sides = [
            process(*cores, *command, quality, output=bench.ours)
            for cores in ((), ONE_CORE)
            for quality in ("high", "standard")
        ]
        high, standard, high_on_one, standard_on_one = medians(sides, 1)
        ratios.append((high / standard, high_on_one / standard_on_one))
    show_row("", "ratio", "one core")
    show_row("mean", *map(geometric_mean, zip(*ratios, strict=True)))
    show_row("worst song", *map(max, zip(*ratios, strict=True)))


def _versus(
    bench: Bench, songs: Sequence[Path], players: dict[str, Player], bank: Path, *flags: object
) -> None:
    """Runs every side on each song in turn, with the bank already in the system's file cache."""
    bank.read_bytes()
    results = []
    for song in songs:
        ours = [ITMOC, song, "-o", bench.theirs, *flags]
        others = [player(song, bank, bench.theirs) for player in players.values()]
        rounds = [
            [cost(*command, output=bench.theirs) for command in (ours, [*ONE_CORE, *ours], *others)]
            for _ in range(min(bench.runs, 3))
        ]
        results.append([_median(costs) for costs in zip(*rounds, strict=True)])
    on_two, on_one, *of_players = zip(*results, strict=True)

    show_row("", "seconds", "peak MB", "ratio", "worst", "one core", "worst")
    show_row("itmoc", *_totals(on_two))
    show_row("on one core", *_totals(on_one))
    for name, theirs in zip(players, of_players, strict=True):
        two, one = (_ratios(theirs, ours) for ours in (on_two, on_one))
        summary = (measure(each) for each in (two, one) for measure in (geometric_mean, min))
        show_row(name, *_totals(theirs), *summary, songs[two.index(min(two))].stem)


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost._make(map(median, zip(*costs, strict=True)))


def _totals(costs: Sequence[Cost]) -> tuple[float, int]:
    return sum(each.seconds for each in costs), round(max(each.megabytes for each in costs))


def _ratios(theirs: Sequence[Cost], ours: Sequence[Cost]) -> list[float]:
    return [their.seconds / our.seconds for their, our in zip(theirs, ours, strict=True)]
