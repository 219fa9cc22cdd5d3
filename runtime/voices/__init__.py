"""The synthesiser, which plays every note: on an oscillator, a sample or a bank's zone.

`table` lists the voices of a graph, `releases` finds those whose tone changes with the key, and
`plan` finds those that are alike. `voice` computes one, from the stages that `tones` sets up.
`cache` keeps the sources, tones and voices that come again, and a `player` adds them to the piece.
"""
