"""Turns a graph into frames."""
