"""Finds the notes whose note-off was written before their note-on.

A sequencer that sorts the note-offs of a tick first does that to a note of no length. Read as it
stands, such a note would take the end of the next on its key, and so on through the piece. But a
stray note-off may also come before a real note, so what decides is whether an end is left for it.
"""

from collections.abc import Iterator, Sequence

from itmoc.compiler.frontends.midi.events import NOTE_OFF, NOTE_ON, Event


def notes_of_no_length(song: Sequence[Event]) -> set[int]:
    """Finds the index of each note-on whose note-off came before it on the same tick."""
    by_key: dict[tuple[int, int], list[int]] = {}
    for index, (_, _, kind, channel, key, _) in enumerate(song):
        if kind in (NOTE_ON, NOTE_OFF):
            by_key.setdefault((channel, key), []).append(index)
    return {index for indices in by_key.values() for index in _on_one_key(song, indices)}


def _on_one_key(song: Sequence[Event], indices: list[int]) -> Iterator[int]:
    is_on = [song[index][2] == NOTE_ON and song[index][5] > 0 for index in indices]
    if all(is_on[::2]) and not any(is_on[1::2]):
        return  # Each note ends before the next starts, as on most keys.
    ticks = [song[index][0] for index in indices]
    unpaired = 2 * sum(is_on) - len(is_on)
    """The note-ons that are still to come, less the note-offs."""
    down, strays, stray_tick = 0, 0, -1
    for i, tick in enumerate(ticks):
        if is_on[i] and strays and stray_tick == tick and unpaired > 0:
            struck_again = is_on[i + 2 : i + 3] == [True] and ticks[i + 1] == ticks[i + 2]
            if is_on[i + 1 : i + 2] != [False] or struck_again:
                strays, unpaired = strays - 1, unpaired - 1
                yield indices[i]
                continue
        unpaired += -1 if is_on[i] else 1
        if is_on[i] or down:
            down += 1 if is_on[i] else -1
        else:
            strays, stray_tick = (strays if stray_tick == tick else 0) + 1, tick
