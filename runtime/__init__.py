"""Turns a graph into frames. It imports only the IR."""
