"""How everything is timed: the sides take turns, and each gets its median."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ITMOC = str(Path(sys.executable).with_name("itmoc"))
ONE_CORE = ("taskset", "-c", "0")
# An installed package has its bytecode, and OpenBLAS picks its own kernels.
_UNSET = ("PYTHONDONTWRITEBYTECODE", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in _UNSET}


def process(*command: object, output: Path | None = None) -> Callable[[], float]:
    """Times a whole process. Its output is removed first, so that no side pays to replace one."""

    def run() -> float:
        if output:
            output.unlink(missing_ok=True)
        words = [str(word) for word in command]
        return timed(
            lambda: subprocess.run(words, env=ENVIRONMENT, capture_output=True, check=True)
        )

    return run


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(*command: object, output: Path | None = None, may_fail: bool = False) -> Cost:
    """One run of a whole process, with its peak memory by GNU time."""
    if output:
        output.unlink(missing_ok=True)
    words = ["time", "-f", "%M", *map(str, command)]
    start = time.perf_counter()
    done = subprocess.run(words, env=ENVIRONMENT, capture_output=True, check=not may_fail)
    return Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6)


def timed(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def medians(sides: list[Callable[[], float]], runs: int) -> list[float]:
    rounds = [[side() for side in sides] for _ in range(runs + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def show_row(title: str, *cells: object) -> None:
    """Prints one row of a table."""
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"  {title:<14}", *(f"{text:>9}" for text in texts), flush=True)
