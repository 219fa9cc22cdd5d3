"""Pictures, drawn by matplotlib: a piece over time, and the curve of an envelope."""

import warnings
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from itmoc.backends import Product
from itmoc.ir.score import Score
from itmoc.ir.units import STEPS, clock, pitch_name
from itmoc.runtime.meters.overview import Overview, overview
from itmoc.runtime.meters.peak import CLIPPING
from itmoc.support.diagnostics import needing
from itmoc.support.wording import plural, printable

with needing("plot", "a picture"):
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

_INK, _FAINT, _PAPER, _PANEL, _ALARM = "#e2e8f0", "#334155", "#0b1120", "#111a2e", "#ff3b4e"
_COLOURS = (
    "#38bdf8", "#fbbf24", "#f472b6", "#4ade80", "#a78bfa", "#fb923c",
    "#2dd4bf", "#f1f5f9", "#a3e635", "#6080ff", "#e879f9", "#d6a77a",
)  # fmt: skip
_STYLE: Any = {
    "figure.facecolor": _PAPER, "axes.facecolor": _PANEL, "axes.edgecolor": _FAINT,
    "text.color": _INK, "axes.labelcolor": _INK, "xtick.color": _INK, "ytick.color": _INK,
    "grid.color": _FAINT, "grid.linewidth": 0.5, "axes.axisbelow": True, "font.size": 10,
    "text.parse_math": False, "legend.frameon": False, "axes.titlelocation": "left",
}  # fmt: skip
_MOST_IN_LEGEND = 24
_MOST_NOTES = 200_000


def write(product: Product, file: BinaryIO) -> None:
    score, signal = product.score, product.signal
    assert score
    view = overview(signal, columns=1600)
    extent = product.start, product.start + max(signal.frames, 1) / signal.rate
    with matplotlib.rc_context(_STYLE):
        figure = Figure((14, 8), layout="constrained")
        roll, wave, spectrum = figure.subplots(3, sharex=True, height_ratios=(5, 2, 3))
        count = _piano_roll(roll, score, extent)
        _waveform(wave, view, extent)
        _spectrogram(spectrum, view, extent)
        seconds = extent[1] - extent[0]
        roll.set_title(printable(product.title), fontsize=14, fontweight="bold")
        roll.set_title(
            f"{plural(count, 'note')}   {float(score.bpm):.4g} bpm   {clock(seconds)}", loc="right"
        )
        spectrum.set_xlim(*extent)
        if seconds > 60:
            step = next((s for s in (10, 15, 30, 60, 120, 300, 600) if seconds / s < 14), 1800)
            spectrum.xaxis.set_major_locator(MultipleLocator(step))
            spectrum.xaxis.set_major_formatter(FuncFormatter(lambda t, _: clock(t)[:-3]))
        spectrum.set_xlabel("time (minutes)" if seconds > 60 else "time (s)")
        figure.align_ylabels()
        _save(figure, file)


def write_envelope(levels: NDArray[np.float64], step: float, title: str, file: BinaryIO) -> None:
    """`step` is the time from one level to the next."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((8, 4), layout="constrained")
        axes = figure.subplots()
        times = np.arange(len(levels)) * step
        axes.fill_between(times, levels, color=_COLOURS[0], alpha=0.2, linewidth=0)
        axes.plot(times, levels, color=_COLOURS[0], marker="o" if len(levels) <= 100 else "")
        axes.set(title=title, xlabel="time (s)", ylabel="amplitude", ylim=(0, None))
        axes.grid()
        _save(figure, file)


def _save(figure: Figure, file: BinaryIO) -> None:
    with warnings.catch_warnings(action="ignore"):  # A name may have letters that the font lacks.
        figure.savefig(file, format="png", dpi=120, metadata={"Software": "itmoc"})


def _piano_roll(axes: Axes, score: Score, extent: tuple[float, float]) -> int:
    rows = score.sounding()
    left = score.in_seconds(score.start[rows])
    right = left + score.in_seconds(score.length[rows])
    shown = np.flatnonzero((right > extent[0]) & (left < extent[1]))
    count = len(shown)
    shown = shown[np.argsort((left - right)[shown], kind="stable")]  # Short notes go on top.
    shown = shown[:: max(1, count // _MOST_NOTES)]
    rows, left, right = rows[shown], left[shown], right[shown]

    pixel = (extent[1] - extent[0]) / 1500
    right = np.maximum(
        right - pixel, left + pixel
    )  # Repeated notes stay apart, and brief ones show.
    key = score.keys_at(rows)
    corners = [(left, key - 0.42), (right, key - 0.42), (right, key + 0.42), (left, key + 0.42)]
    present, order = np.unique(score.instrument[rows], return_inverse=True)
    colours = [_COLOURS[i % len(_COLOURS)] for i in order]
    boxes: Any = np.array(corners).transpose(2, 0, 1)
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0, alpha=0.92))

    low, high = (key.min(), key.max()) if count else (60, 72)
    margin = max(2, (16 - high + low) / 2)
    axes.set_ylim(low - margin, high + margin)
    named = (0,) if high - low > 24 else tuple(STEPS.values())
    keys = range(int(low - margin) + 1, int(high + margin) + 1)
    axes.set_yticks([k for k in keys if k % 12 in named])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda k, _: pitch_name(round(k))))
    axes.set_ylabel("pitch")
    axes.grid()
    handles = [
        Patch(
            color=_COLOURS[i % len(_COLOURS)],
            label=printable(score.instruments[position].name[:24]),
        )
        for i, position in enumerate(present[:_MOST_IN_LEGEND])
    ]
    if len(present) > _MOST_IN_LEGEND:
        handles.append(Patch(color="none", label=f"and {len(present) - _MOST_IN_LEGEND} more"))
    if handles:
        labels = [str(handle.get_label()) for handle in handles]
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=min(len(handles), 10))
    return count


def _waveform(axes: Axes, view: Overview, extent: tuple[float, float]) -> None:
    times = np.linspace(*extent, len(view.low))
    axes.fill_between(times, view.low, view.high, color=_COLOURS[0], alpha=0.55, linewidth=0.3)
    axes.fill_between(times, -view.rms, view.rms, color="#bae6fd", linewidth=0)
    peak = np.maximum(view.high, -view.low)
    top = max(1.05 * float(peak.max()), 0.01)
    if (clipped := peak >= CLIPPING).any():
        axes.vlines(times[clipped], -top, top, color=_ALARM, linewidth=1.2, label="clipping")
        axes.hlines([-1, 1], *extent, color=_ALARM, linewidth=0.7, linestyles="dashed")
        axes.legend(loc="upper right", frameon=True, edgecolor=_FAINT)
    axes.set(ylim=(-top, top), ylabel="amplitude")
    axes.yaxis.set_major_locator(MaxNLocator(5, symmetric=True))
    axes.grid()


def _spectrogram(axes: Axes, view: Overview, extent: tuple[float, float]) -> None:
    times = np.linspace(*extent, len(view.decibels) + 1)
    top = max(float(view.decibels.max()), -60)
    axes.pcolormesh(times, view.bands, view.decibels.T, cmap="magma", vmin=top - 75, vmax=top)
    axes.set(yscale="log", ylabel="frequency (Hz)")
    axes.set_yticks([100, 300, 1000, 3000, 10000], ["100", "300", "1k", "3k", "10k"])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(view.bands[0], view.bands[-1])
