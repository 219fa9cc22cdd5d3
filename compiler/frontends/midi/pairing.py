"""Finds the notes whose note-off was written before their note-on.

That happens to a note of no length, if a sequencer sorts the note-offs of each tick first. Read
literally, such a note would take the note-off of the next note on its key, and so on through the
piece. But a stray note-off may also come before a real note, so a note counts as having no length
only if no later note-off is left for it.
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
    """The number of note-ons still to come, minus the number of note-offs still to come."""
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
