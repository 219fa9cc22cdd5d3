"""Instruments and effects of a user's own."""
