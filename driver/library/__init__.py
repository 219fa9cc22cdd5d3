"""The Python API: compiling and rendering, and sounds described in Python."""
