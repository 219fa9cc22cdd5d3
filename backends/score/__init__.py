"""Outputs that are written from the Score, and so know beats and keys."""
