"""Plays the zones of sound banks.

A note is tone × envelope × gains. A `Tone` computes the first, from the `Recording` and as the
`Movement` of its pitch and cutoff says. The `ZoneCache` shares that work between notes, and a
`ZonePlayer` adds the notes to the piece.
"""
