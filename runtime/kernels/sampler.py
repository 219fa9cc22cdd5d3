"""The kernel of the `sampler` type, which interpolates linearly unless the quality is high."""

from itmoc.ir.declarations.waves import Sampler
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.interpolation import linear, sinc
from itmoc.runtime.dsp.recording import Recording, sample_reader, soxr_reader
from itmoc.runtime.dsp.warp import Tuner, Warp

_WIDEST = 256
"""The largest change of speed that is band-limited: eight octaves. Beyond, buffers grow too far."""


def sampler_wave(wave: Sampler, context: Context) -> Tuner:
    recording = Recording(wave.sample.data)
    if wave.loop:
        data = wave.sample.data[: wave.loop[1] + 1]
        recording = Recording(data, len(data) - wave.loop[0])

    def tune(frequency: float, warp: Warp | None) -> Reader:
        speed, high = wave.speed(frequency, context.rate), context.quality == "high"
        if high and warp and speed * warp.fastest <= _WIDEST:  # soxr cannot follow a moving speed.
            return sample_reader(recording, 0, speed, warp, sinc)
        if high and not warp and speed != 1 and 1 / _WIDEST <= speed <= _WIDEST:
            return soxr_reader(recording, speed)
        return sample_reader(recording, 0, speed, warp, linear)

    return tune
