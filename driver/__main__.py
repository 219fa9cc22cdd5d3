"""The process around the command line: start-up, signals and exit."""

import gc
import os
import signal
import sys


def run() -> None:
    # Our matrices are tiny, and starting OpenBLAS's threads is a third of NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that we tidy up.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # It was closed, and an output must not take its place.
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    try:
        gc.disable()  # Importing makes many objects and no garbage.
        from itmoc.cli import main

        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()
        status = main(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it exits.
        status = 141
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
