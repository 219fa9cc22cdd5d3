"""Draws the README's pictures with the product."""

from pathlib import Path

from itmoc.cli import main

HERE = Path(__file__).parent
SCORE = str(HERE.parent.parent / "examples" / "tide.loops")

if __name__ == "__main__":
    drawn = main([SCORE, "--quality", "high", "--tail", "-o", str(HERE / "tide.png")])
    raise SystemExit(drawn or main([SCORE, "-o", str(HERE / "tide.svg")]))
