"""The kernel of the `sampler` type, which interpolates linearly unless the quality is high."""

from itmoc.ir.declarations.waves import Sampler
from itmoc.ir.units import exact
from itmoc.runtime.context import Context, Reader
from itmoc.runtime.dsp.interpolation import linear, sinc
from itmoc.runtime.dsp.recording import Recording, sample_reader, soxr_reader
from itmoc.runtime.dsp.warp import Clock, Tuner

_WIDEST = 256
"""The largest change of speed that is band-limited: eight octaves. Beyond, buffers grow too far."""


def sampler_wave(wave: Sampler, context: Context) -> Tuner:
    recording, first = _recording(wave), float(exact(wave.offset) * wave.sample.rate)

    def tune(clock: Clock) -> Reader:
        speed, high = wave.speed(clock.frequency, context.rate), context.quality == "high"
        warp = clock.warp
        if high and speed * (warp.fastest if warp else 1) <= _WIDEST:
            if warp or first:  # soxr follows no moving speed, and starts only on a whole frame.
                return sample_reader(recording, first, speed, warp, sinc)
            if speed != 1 and speed >= 1 / _WIDEST:
                return soxr_reader(recording, speed)
        return sample_reader(recording, first, speed, warp, linear)

    return tune


def _recording(wave: Sampler) -> Recording:
    """Gives the sample in the order that it plays in. Reversed, it loops over the same frames."""
    data, end = wave.sample.data, len(wave.sample) - 1
    if not wave.loop:
        return Recording(data[::-1] if wave.reverse == "yes" else data)
    first, last = wave.loop[0], min(wave.loop[1], end)
    played = data[first:][::-1] if wave.reverse == "yes" else data[: last + 1]
    return Recording(played, last - first + 1)
