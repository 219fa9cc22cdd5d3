"""Shares the work of a bank's notes, within a fixed amount of memory.

Notes of one zone sound alike for as long as their keys are down, so that held tone is computed
once, as long as the longest needs it. If the zone hears its release, each note takes the tone up
from the mark at which its own key goes up, and computes only the rest. A voice is a tone under an
envelope, and one that comes again is kept too. What does not fit is computed as it plays.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from itmoc.ir.declarations.zones import STEP, Stages, Zone
from itmoc.ir.nodes import Zones
from itmoc.ir.sample import Frames
from itmoc.runtime.context import LONGEST_CACHED, Context
from itmoc.runtime.memory import ExpiringCache
from itmoc.runtime.voices.plan import batched_rows
from itmoc.runtime.zones.envelope import NoteEnvelope
from itmoc.runtime.zones.tone import Tone, Trail
from itmoc.support.rows import group_rows

_T = TypeVar("_T")
Voice: TypeAlias = Frames | Callable[[int, Frames], None]
"""All its frames, or `compute(first, out)`, whose calls follow on from each other."""

TONE_ROOM = 28 << 20
VOICE_ROOM = 14 << 20
"""In float32 values: 176 MB for both."""


class PlannedNote(NamedTuple):
    """Its zone, envelope and voice are numbered across the whole graph."""

    start: int
    frames: int
    left: float
    right: float
    fader: int
    voice: int
    length: int
    cut: int
    zone: int
    envelope: int
    needed_until: int
    """Where the last note of its voice ends."""


class ZoneCache:
    def __init__(self, nodes: Mapping[int, Zones], context: Context, share: float) -> None:
        self.context = context
        self._tones = ExpiringCache(int(share * TONE_ROOM))
        self._voices = ExpiringCache(int(share * VOICE_ROOM))
        self._trails: dict[int, list[Trail]] = {}

        zones: dict[Zone, int] = {}
        envelopes: dict[Stages, int] = {}
        tables = [node.notes.copy() for node in nodes.values()]
        for node, table in zip(nodes.values(), tables, strict=True):
            table["zone"] = _numbered(node.zones, zones)[table["zone"]]
            table["envelope"] = _numbered(node.envelopes, envelopes)[table["envelope"]]
        self._zones, self._envelopes = list(zones), list(envelopes)
        stops = np.cumsum([len(table) for table in tables]).tolist()
        self._places = dict(zip(nodes, map(slice, [0, *stops], stops), strict=False))
        self._plan(np.concatenate(tables))

    def _plan(self, notes: NDArray[np.void]) -> None:
        alike = ("zone", "envelope", "length", "cut", "frames")
        voice, examples = group_rows([notes[name] for name in alike])
        until = np.zeros(len(examples), np.int64)
        np.maximum.at(until, voice, notes["start"] + notes["frames"])
        planned = {"voice": voice, "needed_until": until[voice]}
        self._columns = [planned[n] if n in planned else notes[n] for n in PlannedNote._fields]

        zone, length, frames = (notes[name][examples] for name in ("zone", "length", "frames"))
        hears = np.array([each.hears_release for each in self._zones], bool)[zone]
        steps = np.where(hears & (length < frames), _release_step(length), -(-frames // STEP))
        short = steps * STEP <= LONGEST_CACHED
        self._demand = np.zeros((3, len(self._zones)), np.int64)
        """For each zone: its voices, the steps of held tone that they need, and until when."""
        np.add.at(self._demand[0], zone[short], 1)
        np.maximum.at(self._demand[1], zone[short], steps[short])
        np.maximum.at(self._demand[2], zone[short], until[short])

    def notes_of(self, node: int) -> Iterator[PlannedNote]:
        place = self._places[node]
        return map(PlannedNote._make, batched_rows([column[place] for column in self._columns]))

    def expire(self, now: int) -> None:
        self._voices.expire(now)
        for zone in self._tones.expire(now):
            del self._trails[zone]

    def voice(self, note: PlannedNote) -> Voice:
        kept = self._voices.items.get(note.voice)
        if kept is not None:
            return kept
        compute = self._computing(note)
        if note.needed_until > note.start + note.frames:
            kept = self._voices.reserve(note.voice, 1, note.frames, note.needed_until)
        if kept is None:
            return compute
        compute(0, kept)
        return kept

    def _computing(self, note: PlannedNote) -> Callable[[int, Frames], None]:
        zone, context = self._zones[note.zone], self.context
        envelope = NoteEnvelope(self._envelopes[note.envelope], note.length, note.cut, context.rate)
        released = zone.hears_release and note.length < note.frames
        release = _release_step(note.length) if released else None
        if zone.ring:
            whole = Tone(zone, release, context, envelope=envelope)
            return lambda first, out: np.copyto(out, whole.read(len(out)))
        held = self._held_tone(note.zone, note.frames if release is None else release * STEP)
        mark = None
        if release and len(held):
            trail = next(each for each in reversed(self._trails[note.zone]) if each.first < release)
            mark = trail.mark(release)
        rest = Tone(zone, release, context, mark) if len(held) < note.frames else None

        def compute(first: int, out: Frames) -> None:
            shared = held[first : first + len(out)]
            envelope.apply(shared, first, out[: len(shared)])
            if rest and len(own := out[len(shared) :]):
                envelope.apply(rest.read(len(own)), first + len(shared), own)

        return compute

    def _held_tone(self, zone: int, frames: int) -> Frames:
        """That many frames of it if they are kept, and otherwise none."""
        voices, steps, until = self._demand[:, zone].tolist()
        kept = self._tones.items.get(zone)
        if kept is None and voices > 1 and frames <= steps * STEP:
            kept = self._tones.reserve(zone, 1, steps * STEP, until)
            if kept is not None:
                self._trails[zone] = Tone(self._zones[zone], None, self.context).fill(kept)
        return np.empty(0, np.float32) if kept is None or len(kept) < frames else kept[:frames]


def _release_step(length: Any) -> Any:
    return (length + STEP // 2) // STEP


def _numbered(items: tuple[_T, ...], numbers: dict[_T, int]) -> NDArray[np.int64]:
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int64)
