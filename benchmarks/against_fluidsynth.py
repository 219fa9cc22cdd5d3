"""The OpenMSX songs, against FluidSynth at its fastest, with its reverb and chorus off."""

import statistics
from pathlib import Path

from bench import Bench
from timing import ITMOC, cost

SONGS = sorted(Path("/usr/share/games/openttd/baseset/openmsx").glob("*.mid"))
_TIM = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
_FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
_MUSESCORE = Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3")
BANKS = {"TimGM6mb": _TIM, "FluidR3": _FLUID, "MuseScore General Lite": _MUSESCORE}
_FASTEST = ("-z", 4096, "-o", "synth.cpu-cores=2", "-o", "synth.dynamic-sample-loading=1")


def patches(bench: Bench) -> None:
    title = "Our patches, against FluidSynth on TimGM6mb (target 1.5)"
    _versus(bench, title, _TIM)


def sf2(bench: Bench) -> None:
    title = "Both on FluidR3 (target 2.5, none below 1, in 400 MB)"
    _versus(bench, title, _FLUID, "--soundfont", _FLUID)


def sf3(bench: Bench) -> None:
    title = "Both on MuseScore General Lite (target 2.5)"
    _versus(bench, title, _MUSESCORE, "--soundfont", _MUSESCORE)


def _versus(bench: Bench, title: str, bank: Path, *flags: object) -> None:
    """The songs are many, so each runs once, with the bank already in the system's file cache."""
    print(f"\n{title}")
    bank.read_bytes()
    dry = ["fluidsynth", "-ni", "-R", 0, "-C", 0, "-r", 44100, *_FASTEST, "-F", bench.theirs, bank]
    theirs, ours = [], []
    for song in SONGS:
        theirs.append(cost(*dry, song, output=bench.theirs))
        ours.append(cost(ITMOC, song, "-o", bench.ours, *flags, output=bench.ours))
    ratios = [their.seconds / our.seconds for their, our in zip(theirs, ours, strict=True)]
    worst, song = min(zip(ratios, SONGS, strict=True))
    print(
        f"  {len(SONGS)} songs   FluidSynth {sum(each.seconds for each in theirs):.1f} s   "
        f"itmoc {sum(each.seconds for each in ours):.1f} s, "
        f"in at most {max(each.megabytes for each in ours):.0f} MB for each process\n"
        f"  geometric mean {statistics.geometric_mean(ratios):.2f}, "
        f"at worst {worst:.2f} ({song.stem})"
    )
