"""Which kernel computes which declaration.

A kernel is a function of a declaration and a `Context`. It does the setting up once, and gives
back the function that does the work: a `Tuner`, a `Shaper` or a `Processor`. A plugin's class holds
its own kernel, so a graph renders wherever its declarations exist.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.effects import (
    Chorus,
    Compressor,
    Delay,
    Echo,
    Flanger,
    Gain,
    Highpass,
    Limiter,
    Lowpass,
    Overdrive,
    Reverb,
    Tremolo,
)
from itmoc.ir.declarations.envelopes import AD, ADSR, AR
from itmoc.ir.declarations.waves import Noise, Sampler, Saw, Sine, Square, Triangle
from itmoc.runtime.context import Context
from itmoc.runtime.kernels import dynamics, effects, envelopes, oscillators, sampler

Kernel: TypeAlias = Callable[[Any, Context], Any]

_BUILT_IN: Mapping[type[Declaration], Kernel] = {
    Sampler: sampler.sampler_wave,
    Sine: oscillators.sine_wave,
    Square: oscillators.square_wave,
    Triangle: oscillators.triangle_wave,
    Saw: oscillators.saw_wave,
    Noise: oscillators.noise_wave,
    AR: envelopes.held,
    ADSR: envelopes.held,
    AD: envelopes.struck,
    Gain: effects.gain,
    Echo: effects.echo,
    Tremolo: effects.tremolo,
    Delay: effects.delay,
    Overdrive: effects.overdrive,
    Lowpass: effects.two_pole,
    Highpass: effects.two_pole,
    Flanger: effects.flanger,
    Reverb: effects.reverb,
    Chorus: effects.chorus,
    Compressor: dynamics.compressor,
    Limiter: dynamics.limiter,
}
_OWN_KERNEL = "_itmoc_kernel"


def attach_kernel(kind: type[Declaration], kernel: Kernel) -> None:
    setattr(kind, _OWN_KERNEL, kernel)


def kernel_of(kind: type) -> Kernel | None:
    """None for a class that was never registered, even if its base was."""
    return _BUILT_IN.get(kind) or vars(kind).get(_OWN_KERNEL)


def is_built_in(declaration: Declaration) -> bool:
    return type(declaration) in _BUILT_IN


def set_up(declaration: Declaration, context: Context) -> Any:
    kernel = kernel_of(type(declaration))
    assert kernel, f"{name_of(declaration)} has no row in runtime/kernels/__init__.py"
    return kernel(declaration, context)
