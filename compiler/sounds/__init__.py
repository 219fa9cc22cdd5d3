"""The Python library's trees of sounds, and their lowering straight to a Graph.

A tree may nest effects and envelopes to any depth, which a Score cannot hold.
"""
