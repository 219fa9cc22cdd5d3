"""Starts the command line as a process, handles its signals, and exits."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from io import TextIOWrapper

from itmoc.support.stopping import exit_on_signals


def run() -> None:
    exit_on_signals()
    # Our matrices are tiny, and starting OpenBLAS's threads is a third of NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # Fill the descriptor, or an output file would get it.
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)  # Windows uses a code page.
    status: int | None = None

    @atexit.register  # The first exit handler to be registered runs last.
    def skip_teardown() -> None:
        """Exits without freeing each object, which takes a twentieth of a short render."""
        if status is not None:
            with suppress(OSError):
                sys.stderr.flush()
            os._exit(status)

    try:
        gc.disable()  # Importing makes many objects and no garbage.
        from itmoc.cli import main
        from itmoc.files.outputs import closed_pipes

        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()
        with closed_pipes():
            status = main(sys.argv[1:])
            if not sys.stdout.closed:  # The language server closes it.
                sys.stdout.flush()
    except BrokenPipeError:
        status = 141
    sys.exit(status)


if __name__ == "__main__":
    run()
