"""The waves, envelopes and effects that a score can name, each with its keys."""
