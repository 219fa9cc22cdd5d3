"""Measurements of a signal, all taken on a stream so that memory stays flat."""
