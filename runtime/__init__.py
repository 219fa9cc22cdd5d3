"""The runtime, which renders a graph as blocks of sound."""
