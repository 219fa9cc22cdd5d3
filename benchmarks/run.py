"""Measures itmoc, against Csound and three MIDI players. See docs/performance.md."""

import argparse
import tempfile
import warnings
from pathlib import Path

import against_csound
import against_players
import editing
import growth
import previewing
from bench import GIVEN_SONGS, Bench

MEASURES = {
    measure.__name__: measure
    for measure in (
        against_csound.cold,
        against_csound.warm,
        against_csound.tenfold,
        against_csound.high,
        against_csound.distinct,
        against_csound.moving,
        against_csound.voices,
        against_players.patches,
        against_players.sf2,
        against_players.sf3,
        against_players.pedal,
        against_players.high_on_a_bank,
        growth.startup,
        growth.memory,
        growth.room,
        growth.excerpt,
        growth.scaling,
        growth.filters,
        growth.collection,
        growth.controllers,
        growth.oversized,
        editing.editor,
        previewing.preview,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help=f"holds {', '.join(f'{name}.txt' for name in GIVEN_SONGS)}"
    )
    parser.add_argument("--pedal", type=Path, help="a MIDI file to use for the measure `pedal`")
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=MEASURES)
    parser.add_argument("--runs", type=int, default=9)
    flags = parser.parse_args()
    warnings.simplefilter("ignore")  # Some of the songs clip.
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(flags.folder.resolve(), Path(work), flags.runs, flags.pedal)
        for name in flags.only:
            MEASURES[name](bench)


if __name__ == "__main__":
    main()
