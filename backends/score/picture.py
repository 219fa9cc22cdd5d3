"""Draws a piece over time with matplotlib: its notes, its waveform and its spectrum."""

from fractions import Fraction
from typing import Any, BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.backends.plotting import ACCENT, ALARM, BAR, FAINT, picture
from itmoc.backends.product import Product
from itmoc.backends.score.bars import Bars
from itmoc.backends.score.palette import palette
from itmoc.ir.curve import Curve, Floats
from itmoc.ir.score import Score
from itmoc.ir.units import DEFAULT_RATE, STEPS, clock, pitch_name
from itmoc.runtime.meters.overview import Outline, Spectrogram, overview
from itmoc.runtime.meters.peak import CLIPPING
from itmoc.support.wording import plural, printable

# isort: split
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

_COLUMNS = 1600
_MAX_IN_LEGEND, _LEGEND_COLUMNS = 48, 7
_MAX_NOTES = 200_000
_MAX_BARS, _MAX_BAR_LINES, _MAX_BAR_NUMBERS = 50_000, 200, 40
_POINTS_ALONG_A_BEND = 24
_HALF_A_NOTE = 0.42
"""Half the height of a note in the piano roll, in semitones."""
_Extent: TypeAlias = tuple[float, float]


def write(product: Product, file: BinaryIO) -> None:
    """Writes a PNG of the piece's piano roll, waveform and spectrogram, on one time axis."""
    score, signal = product.score, product.signal
    assert score
    outline, spectrogram = overview(signal, _COLUMNS)
    seconds = max(signal.frames, 1) / signal.rate
    extent = product.start, product.start + seconds
    with picture((14, 8), file) as figure:
        roll, wave, spectrum = figure.subplots(3, sharex=True, height_ratios=(5, 2, 3))
        count = _piano_roll(roll, score, extent)
        if score.has_bars:
            _bar_lines(roll, score, extent)
        else:
            roll.grid(axis="x")
        _waveform(wave, outline, extent)
        _spectrogram(spectrum, spectrogram, extent)
        title, artist = score.master.keys.title or product.title, score.master.keys.artist
        heading = printable((f"{title} — {artist}" if artist else title)[:80])
        roll.set_title(heading, fontsize=14, fontweight="bold")
        figures = f"{plural(count, 'note')}   {float(score.tempo.bpm):.4g} bpm   {clock(seconds)}"
        roll.set_title(figures, loc="right")
        _time_axis(spectrum, extent)
        figure.align_ylabels()


def _time_axis(axes: Axes, extent: _Extent) -> None:
    seconds = extent[1] - extent[0]
    axes.set_xlim(*extent)
    if seconds > 60:
        interval = next((s for s in (10, 15, 30, 60, 120, 300, 600) if seconds / s < 14), 1800)
        axes.xaxis.set_major_locator(MultipleLocator(interval))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: clock(t)[:-3]))
    axes.set_xlabel("time (minutes)" if seconds > 60 else "time (s)")


def _piano_roll(axes: Axes, score: Score, extent: _Extent) -> int:
    """Draws the notes, and returns how many are in view."""
    rows = score.sounding()
    left, right = score.seconds_of(rows)
    shown = np.flatnonzero(((right > extent[0]) | (left == extent[0])) & (left < extent[1]))
    count = len(shown)
    shown = shown[np.argsort((left - right)[shown], kind="stable")]  # Short notes go on top.
    shown = shown[:: max(1, count // _MAX_NOTES)]
    rows, left, right = rows[shown], left[shown], right[shown]

    # A pixel's gap separates repeated notes, and every note is at least a pixel wide.
    pixel = (extent[1] - extent[0]) / _COLUMNS
    right = np.maximum(right - pixel, left + pixel)
    times, keys = _paths(score, rows, left, right)
    outline = (
        np.hstack([times, times[:, ::-1]]),
        np.hstack([keys - _HALF_A_NOTE, keys[:, ::-1] + _HALF_A_NOTE]),
    )

    # Colours are picked for the whole piece, so that an instrument keeps its own in any excerpt.
    positions = np.unique(score.instrument).tolist()
    colour_of = dict(zip(positions, palette(len(positions), ALARM), strict=True))
    colours = [colour_of[position] for position in score.instrument[rows].tolist()]
    boxes: Any = np.stack(outline, axis=-1)
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0))
    _pitch_axis(axes, *((keys.min(), keys.max()) if count else (60, 72)))
    in_view = np.unique(score.instrument[rows]).tolist()
    _legend(axes, [(score.instruments[position].name, colour_of[position]) for position in in_view])
    return count


def _paths(
    score: Score, rows: NDArray[np.intp], left: Floats, right: Floats
) -> tuple[Floats, Floats]:
    """Samples each note's pitch, with its slide and bend. Gives times and MIDI note numbers."""
    bends_change = any(target.key == "bend" for target in score.changes)
    fractions = np.linspace(0, 1, _POINTS_ALONG_A_BEND if bends_change else 2)
    times = left[:, None] + np.outer(right - left, fractions)
    keys = score.keys_at(rows)[:, None] + np.outer(score.slide[rows], fractions)
    for position, instrument in enumerate(score.instruments):
        if bend := score.over_time(instrument.pitch, position, DEFAULT_RATE).bend:
            own = score.instrument[rows] == position
            if isinstance(bend, Curve):
                keys[own] += np.interp(times[own] * DEFAULT_RATE + 1, bend.frames, bend.values)
            else:
                keys[own] += bend
    return times, keys


def _bar_lines(axes: Axes, score: Score, extent: _Extent) -> None:
    """Draws and numbers the bar lines, thinning them out where they are too close."""
    bars, ticks = Bars(score), [Fraction(0)]
    while len(ticks) < _MAX_BARS and (tick := ticks[-1] + bars.at(ticks[-1]).length) <= score.end:
        ticks.append(tick)
    times = np.array([float(score.tempo.seconds_at(tick)) for tick in ticks])
    in_view = np.flatnonzero((times >= extent[0]) & (times <= extent[1]))

    def thinned(most: int) -> NDArray[np.intp]:
        every = 1 << (len(in_view) // most).bit_length()
        return np.extract(in_view % every == 0, in_view)

    lines, full_height = times[thinned(_MAX_BAR_LINES)], axes.get_xaxis_transform()
    axes.vlines(lines, 0, 1, transform=full_height, color=BAR, linewidth=0.7, zorder=0.8)
    numbered = thinned(_MAX_BAR_NUMBERS)
    top_axis = axes.secondary_xaxis("top")
    top_axis.set_ticks(times[numbered].tolist(), [str(bar + 1) for bar in numbered], fontsize=8)
    top_axis.tick_params(length=0)


def _pitch_axis(axes: Axes, low: float, high: float) -> None:
    margin = max(2, (16 - high + low) / 2)
    axes.set_ylim(low - margin, high + margin)
    named = (0,) if high - low > 24 else tuple(STEPS.values())
    keys = range(int(low - margin) + 1, int(high + margin) + 1)
    axes.set_yticks([k for k in keys if k % 12 in named])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda k, _: pitch_name(round(k))))
    axes.set_ylabel("pitch")
    axes.grid(axis="y")


def _legend(axes: Axes, entries: list[tuple[str, str]]) -> None:
    """Draws the legend from pairs of an instrument's name and its colour."""
    if len(entries) > _MAX_IN_LEGEND:
        rest = f"and {len(entries) - _MAX_IN_LEGEND} more", "none"
        entries = [*entries[:_MAX_IN_LEGEND], rest]
    if entries:
        axes.figure.legend(
            [Patch(color=colour) for _, colour in entries],
            [printable(name[:24]) for name, _ in entries],
            loc="outside lower center",
            ncols=min(len(entries), _LEGEND_COLUMNS),
        )


def _waveform(axes: Axes, view: Outline, extent: _Extent) -> None:
    times = np.linspace(*extent, len(view.low))
    axes.fill_between(times, view.low, view.high, color=ACCENT, alpha=0.55, linewidth=0.3)
    axes.fill_between(times, -view.rms, view.rms, color="#bae6fd", linewidth=0)
    peak = np.maximum(view.high, -view.low)
    top = max(1.05 * float(peak.max()), 0.01)
    if (clipped := peak >= CLIPPING).any():
        axes.vlines(times[clipped], -top, top, color=ALARM, linewidth=1.2, label="clipping")
        axes.hlines([-1, 1], *extent, color=ALARM, linewidth=0.7, linestyles="dashed")
        axes.legend(loc="upper right", frameon=True, edgecolor=FAINT)
    axes.set(ylim=(-top, top), ylabel="amplitude")
    axes.yaxis.set_major_locator(MaxNLocator(5, symmetric=True))
    axes.grid()


def _spectrogram(axes: Axes, view: Spectrogram, extent: _Extent) -> None:
    times = np.linspace(*extent, len(view.decibels) + 1)
    top = max(float(view.decibels.max()), -60)
    axes.pcolormesh(times, view.bands, view.decibels.T, cmap="magma", vmin=top - 75, vmax=top)
    axes.set(yscale="log", ylabel="frequency (Hz)")
    axes.set_yticks([100, 300, 1000, 3000, 10000], ["100", "300", "1k", "3k", "10k"])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(view.bands[0], view.bands[-1])
