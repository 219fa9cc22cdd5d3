"""The synthesiser library: sounds described in Python."""
