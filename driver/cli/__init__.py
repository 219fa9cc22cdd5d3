"""The command line. Each command is a module with `main(arguments)`."""

from importlib import import_module

from itmoc.cli import render

_COMMANDS = ("envelope", "fmt", "lsp", "presets", "preview")


def main(arguments: list[str]) -> int:
    """Gives the exit status: 0 for success, 1 for a fault in the input, and 2 for a wrong call."""
    if arguments and arguments[0] in _COMMANDS:
        return int(import_module(f"{__name__}.{arguments[0]}").main(arguments[1:]))
    return render.main(arguments)
