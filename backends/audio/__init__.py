"""Outputs that are sound."""
