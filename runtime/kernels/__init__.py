"""Finds the kernel that computes a declaration.

A kernel is a function of a declaration and a `Context`. It does the setting up once, and gives
back the function that does the work: a `Tuner`, a `Shaper` or a `Processor`. A plugin's class holds
its own kernel, so a graph renders wherever its declarations exist.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from itmoc.ir.declarations import effects as declared
from itmoc.ir.declarations.base import Declaration, name_of
from itmoc.ir.declarations.envelopes import AD, ADSR, AR
from itmoc.ir.declarations.waves import (
    FM,
    ChipNoise,
    Noise,
    Partials,
    Sampler,
    Saw,
    Sine,
    Square,
    Triangle,
)
from itmoc.ir.declarations.zones import Stages
from itmoc.runtime.context import Context
from itmoc.runtime.kernels import (
    distortion,
    dynamics,
    effects,
    envelopes,
    filters,
    fm,
    oscillators,
    partials,
    reverbs,
    sampler,
)

Kernel: TypeAlias = Callable[[Any, Context], Any]

_BUILT_IN: Mapping[type[Declaration], Kernel] = {
    Sampler: sampler.sampler_wave,
    Sine: oscillators.sine_wave,
    Square: oscillators.square_wave,
    Triangle: oscillators.triangle_wave,
    Saw: oscillators.saw_wave,
    Noise: oscillators.noise_wave,
    FM: fm.fm_wave,
    Partials: partials.partials_wave,
    ChipNoise: oscillators.chip_noise_wave,
    AR: envelopes.held,
    ADSR: envelopes.held,
    AD: envelopes.struck,
    Stages: envelopes.staged,
    declared.Gain: effects.gain,
    declared.Echo: effects.echo,
    declared.Tremolo: effects.tremolo,
    declared.Delay: effects.delay,
    declared.Overdrive: distortion.overdrive,
    declared.Saturate: distortion.saturate,
    declared.Crush: distortion.crush,
    declared.Lowpass: filters.two_pole,
    declared.Highpass: filters.two_pole,
    declared.Eq: filters.equaliser,
    declared.Flanger: effects.flanger,
    declared.Reverb: reverbs.reverb,
    declared.Room: reverbs.room,
    declared.Convolve: reverbs.convolve,
    declared.Chorus: effects.chorus,
    declared.Comb: effects.comb,
    declared.Compressor: dynamics.compressor,
    declared.Limiter: dynamics.limiter,
}
_OWN_KERNEL = "_itmoc_kernel"


def attach_kernel(kind: type[Declaration], kernel: Kernel) -> None:
    setattr(kind, _OWN_KERNEL, kernel)


def kernel_of(kind: type) -> Kernel | None:
    """Gives a class's kernel, or None if it was never registered, even if its base was."""
    return _BUILT_IN.get(kind) or vars(kind).get(_OWN_KERNEL)


def is_built_in(declaration: Declaration) -> bool:
    return type(declaration) in _BUILT_IN


def set_up(declaration: Declaration, context: Context) -> Any:
    kernel = kernel_of(type(declaration))
    assert kernel, f"{name_of(declaration)} has no row in runtime/kernels/__init__.py"
    return kernel(declaration, context)
