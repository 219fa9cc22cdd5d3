"""Packs a compiled score's notes, bars and source text into one message for `page/piece.js`.

    the length of the header, in 4 bytes | the header, in JSON | the columns, one after another

The header gives each column's name, type and length. An hour of music has 100,000 notes, which as
columns need no parsing. Times are in seconds from the first frame that is heard.
"""

import json
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.score import Score
from itmoc.preview.sound import CHUNK, column_frames, page_frames, page_rate
from itmoc.preview.take import Take
from itmoc.support.text import Document, Span

_Columns: TypeAlias = dict[str, NDArray[Any]]
_MOST_CALLS = 200_000
"""The most pattern calls that are sent. With more, the page highlights only the notes' lines."""


def describe(take: Take, notation: str) -> bytes:
    roll, signal, score = take.roll, take.signal, take.piece.score
    offset = take.options.start or 0.0
    columns: _Columns = {f"notes.{name}": each for name, each in roll.notes._asdict().items()}
    columns |= {"grid.beats": roll.beats, "grid.bars": roll.bars} | _places(score)
    for name in "notes.start", "notes.end", "calls.start", "calls.end", "grid.beats", "grid.bars":
        columns[name] = columns[name] - offset
    header = {
        "id": take.id,
        "name": take.name,
        "notation": notation,
        "title": score.master.keys.title if score else None,
        "offset": offset,
        "rate": page_rate(signal),
        "channels": signal.channels,
        "frames": page_frames(signal),
        "loop": _loop(take),
        "pattern": take.options.piece,
        "formats": take.formats,
        "chunk": CHUNK,
        "columnFrames": column_frames(signal),
        "tracks": [track.name for track in roll.tracks],
        "drums": roll.drums,
        "feeders": [sorted(track.feeders) for track in roll.tracks],
        "mute": sorted(take.buttons.mute),
        "solo": sorted(take.buttons.solo),
        "documents": [{"name": each.name, "text": each.text} for each in take.documents],
    }
    return _packed(header, columns)


def _loop(take: Take) -> dict[str, int] | None:
    """Gives the frames at the page's rate on which a loop's first pass and its marks start."""
    if not take.loop:
        return None
    starts = {"intro": take.piece.graph.intro, "start": take.loop.start}
    return {name: at * page_rate(take.signal) // take.signal.rate for name, at in starts.items()}


def _places(score: Score | None) -> _Columns:
    """Makes columns of the text spans of the notes and the calls, and of the times of the calls."""
    start, end, origin = np.empty(0), np.empty(0), np.empty(0, np.intp)
    if not (score and score.origins):
        return {"calls.start": start, "calls.end": end, "calls.origin": origin} | _spans([], [])
    spans, calls = score.origins.spans(), score.origins.calls()
    counts = [len(call.start) for call in calls]
    if 0 < sum(counts) <= _MOST_CALLS:
        ticks = float(score.tempo.ticks_per_beat)
        start = score.tempo.in_seconds(np.concatenate([call.start for call in calls]) * ticks)
        end = score.tempo.in_seconds(np.concatenate([call.end for call in calls]) * ticks)
        origin = np.repeat(len(spans) + np.arange(len(calls)), counts)
    order = np.argsort(start, kind="stable")
    timed = {"calls.start": start[order], "calls.end": end[order], "calls.origin": origin[order]}
    return timed | _spans([*spans, *(call.span for call in calls)], score.origins.documents)


def _spans(spans: Sequence[Span], documents: Sequence[Document]) -> _Columns:
    """Makes columns of spans, with offsets in UTF-16 code units, as JavaScript counts them."""
    positions = {document: position for position, document in enumerate(documents)}
    which = np.array([positions[span.document] for span in spans], np.intp)
    start = np.array([span.start for span in spans], np.intp)
    end = np.array([span.end for span in spans], np.intp)
    for document, position in positions.items():
        if wide := [match.start() for match in re.finditer("[^\0-\uffff]", document.text)]:
            for column in start, end:
                column[which == position] += np.searchsorted(wide, column[which == position])
    return {"spans.document": which, "spans.start": start, "spans.end": end}


def _packed(header: dict[str, Any], columns: _Columns) -> bytes:
    types = {name: "f4" if each.dtype.kind == "f" else "i4" for name, each in columns.items()}
    layout = [[name, types[name], len(each)] for name, each in columns.items()]
    text = json.dumps(header | {"columns": layout}).encode()
    text += b" " * (-len(text) % 4)  # A typed array must start on a multiple of its size.
    with np.errstate(over="ignore"):
        data = [each.astype(f"<{types[name]}").tobytes() for name, each in columns.items()]
    return b"".join([len(text).to_bytes(4, "little"), text, *data])
