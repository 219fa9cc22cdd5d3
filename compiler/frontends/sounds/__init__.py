"""The front end of the Python library: trees of sounds, lowered straight to a Graph.

A tree may nest effects and envelopes to any depth, which a Score cannot hold.
"""
