"""Sets matplotlib up so that a picture is the same whatever the user's own settings are."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.support.diagnostics import needing

with needing("plot", "a picture"):
    # matplotlib refuses to load if MPLBACKEND names a backend that is missing. We need none.
    _users_backend = os.environ.pop("MPLBACKEND", None)
    _first_to_import = "matplotlib" not in sys.modules
    try:
        import matplotlib
        from matplotlib.figure import Figure
    finally:
        if _users_backend is not None:
            os.environ["MPLBACKEND"] = _users_backend
    if _users_backend and _first_to_import:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _users_backend

INK, FAINT, PAPER, PANEL, ALARM = "#e2e8f0", "#334155", "#0b1120", "#111a2e", "#ff3b4e"
ACCENT, BAR = "#38bdf8", "#4b5d7a"
_STYLE: Any = {
    "figure.facecolor": PAPER, "axes.facecolor": PANEL, "axes.edgecolor": FAINT,
    "text.color": INK, "axes.labelcolor": INK, "xtick.color": INK, "ytick.color": INK,
    "grid.color": FAINT, "grid.linewidth": 0.5, "axes.axisbelow": True, "font.size": 10,
    "text.parse_math": False, "legend.frameon": False, "axes.titlelocation": "left",
}  # fmt: skip
_settings_lock = threading.Lock()
"""The lock that guards matplotlib's settings, which are global."""


@contextmanager
def picture(inches: tuple[float, float], file: BinaryIO) -> Iterator[Figure]:
    """Yields a figure to draw on, and then writes it to the file as a PNG."""
    with _settings_lock, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure(inches, layout="constrained")
        yield figure
        with warnings.catch_warnings(action="ignore"):  # The font may lack a name's letters.
            figure.savefig(file, format="png", dpi=120, metadata={"Software": "itmoc"})


def write_envelope(levels: NDArray[np.float64], period: float, title: str, file: BinaryIO) -> None:
    """Plots an envelope as a PNG. `period` is the seconds from one level to the next."""
    with picture((8, 4), file) as figure:
        axes = figure.subplots()
        times = np.arange(len(levels)) * period
        axes.fill_between(times, levels, color=ACCENT, alpha=0.2, linewidth=0)
        axes.plot(times, levels, color=ACCENT, marker="o" if len(levels) <= 100 else "")
        axes.set(title=title, xlabel="time (s)", ylabel="amplitude", ylim=(0, None))
        axes.grid()
