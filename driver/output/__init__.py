"""Writes or plays a compiled piece."""
