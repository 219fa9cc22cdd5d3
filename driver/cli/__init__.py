"""The command line. Each command is a module with `main(arguments)`."""

from importlib import import_module

from itmoc.cli import render

_COMMANDS = ("envelope", "fmt", "lsp", "presets", "preview")


def main(arguments: list[str]) -> int:
    """Runs a command, and returns its exit status: 0, 1 for bad input, or 2 for a usage error."""
    if arguments and arguments[0] in _COMMANDS:
        return int(import_module(f"{__name__}.{arguments[0]}").main(arguments[1:]))
    return render.main(arguments)
