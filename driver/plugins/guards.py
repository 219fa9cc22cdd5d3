"""Wraps a plugin's functions, so that a fault in one is reported as that plugin's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from itmoc.ir.declarations.effects import Effect
from itmoc.ir.declarations.waves import Wave
from itmoc.ir.sample import Frames
from itmoc.runtime.context import Context, Processor, Reader
from itmoc.runtime.dsp.warp import Clock, Tuner
from itmoc.support.diagnostics import CompileError, failure


@contextmanager
def errors_of_plugin(name: str) -> Iterator[None]:
    try:
        yield
    except CompileError:
        raise
    except Exception as error:
        raise failure(
            "bad-plugin", f"the plugin `{name}` failed: {type(error).__name__}: {error}"
        ) from error


def _checked(result: Any, count: int) -> Frames:
    frames = np.array(result, np.float32)
    if frames.shape != (count,):
        raise ValueError(f"it gave an array shaped {frames.shape} for {count} frames")
    return frames


def guard_tail(name: str, tail: Callable[[Effect, int], float]) -> Callable[[Effect, int], int]:
    def frames(effect: Effect, rate: int) -> int:
        with errors_of_plugin(name):
            return max(0, round(float(tail(effect, rate))))

    return frames


def guard_effect(
    name: str, kernel: Callable[..., Any], effect: Effect, context: Context
) -> Processor:
    with errors_of_plugin(name):
        inner = kernel(effect, context)

    def process(block: Frames, start: int) -> Frames:
        with errors_of_plugin(name):
            return _checked(inner(block.copy(), start), len(block))

    return process


def guard_wave(name: str, kernel: Callable[..., Any], wave: Wave, context: Context) -> Tuner:
    with errors_of_plugin(name):
        tuner = kernel(wave, context)

    def tune(clock: Clock) -> Reader:
        assert clock.warp is None  # The verifier refuses a moving pitch on a plugin.
        with errors_of_plugin(name):
            inner = tuner(clock.frequency)

        def read(start: int, count: int) -> Frames:
            with errors_of_plugin(name):
                return _checked(inner(start, count), count)

        return read

    return tune
