"""Outputs that are written from the Score, and so have its beats and pitches."""
