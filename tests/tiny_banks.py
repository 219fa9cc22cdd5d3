"""Builds SoundFont files for tests. A generator is given by its number in the standard."""

import io
import struct
from typing import NamedTuple

import numpy as np
import soundfile

INSTRUMENT, KEYS, VELOCITIES, SAMPLE, MODE = 41, 43, 44, 53, 54


class Recording(NamedTuple):
    frames: np.ndarray
    loop: tuple = (0, 0)
    rate: int = 44100
    root: int = 69
    correction: int = 0


class Zone(NamedTuple):
    """A modulator is (source, target, amount, second source, transform)."""

    generators: dict
    modulators: tuple = ()


def sine(period=100, count=4400, level=0.5, **fields):
    """At 441 Hz on A4, unless told otherwise, with a loop over all but its ends."""
    frames = level * np.sin(2 * np.pi * np.arange(count) / period)
    return Recording(frames, **{"loop": (period, count - period), **fields})


def span(low, high):
    return low | high << 8


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _level(owners, names, header):
    headers, bags, modulators, generators = b"", b"", b"", b""
    for owner, zones in [*owners, (None, [Zone({})])]:
        headers += header(owner, len(bags) // 4)
        for zone in zones:
            zone = zone if isinstance(zone, Zone) else Zone(zone)
            bags += struct.pack("<HH", len(generators) // 4, len(modulators) // 10)
            for each in zone.modulators:
                modulators += struct.pack("<HHhHH", *each, *[0] * (5 - len(each)))
            order = {KEYS: -2, VELOCITIES: -1, INSTRUMENT: 1, SAMPLE: 1}
            for number in sorted(zone.generators, key=lambda number: order.get(number, 0)):
                generators += struct.pack("<HH", number, zone.generators[number] & 0xFFFF)
    bodies = headers, bags, modulators + bytes(10), generators + bytes(4)
    return b"".join(map(chunk, names, bodies))


def _samples(recordings, kind):
    data, low, headers = b"", b"", b""
    for number, each in enumerate(recordings):
        if kind == "sf3":
            soundfile.write(ogg := io.BytesIO(), each.frames, each.rate, format="OGG")
            points = len(data), len(data) + len(ogg.getvalue()), *each.loop
            data += ogg.getvalue()
        else:
            start = len(data) // 2
            points = start, start + len(each.frames), *(max(start + at, 0) for at in each.loop)
            wide = np.rint(np.append(each.frames, np.zeros(46)) * 2**23).astype(int)
            data += ((wide + 128 * (kind == "sf2")) >> 8).astype("<i2").tobytes()
            low += wide.astype("u1").tobytes()
        fields = each.rate, each.root, each.correction, 0, 17 if kind == "sf3" else 1
        headers += struct.pack("<20s5IBbHH", b"sample %d" % number, *points, *fields)
    extra = chunk(b"sm24", low) if kind == "24" else b""
    return chunk(b"smpl", data + b"\0" * (len(data) % 2)) + extra, headers + bytes(46)


def bank(recordings, instruments, presets, kind="sf2"):
    """`presets` has the zones of each (bank, program from 0, name). `kind` is sf2, 24 or sf3."""

    def preset(owner, bag):
        bank, program, name = owner or (0, 0, "EOP")
        return struct.pack("<20s3H12x", name.encode(), program, bank, bag)

    def instrument(owner, bag):
        return struct.pack("<20sH", b"instrument", bag)

    data, headers = _samples(recordings, kind)
    tables = _level(presets.items(), (b"phdr", b"pbag", b"pmod", b"pgen"), preset)
    tables += _level(enumerate(instruments), (b"inst", b"ibag", b"imod", b"igen"), instrument)
    version = struct.pack("<HH", 3 if kind == "sf3" else 2, 4)
    info = chunk(b"ifil", version) + chunk(b"isng", b"EMU8000\0") + chunk(b"INAM", b"tiny\0\0")
    lists = b"INFO" + info, b"sdta" + data, b"pdta" + tables + chunk(b"shdr", headers)
    return chunk(b"RIFF", b"sfbk" + b"".join(chunk(b"LIST", each) for each in lists))


def one_zone(generators=(), modulators=(), recording=None, preset=None, kind="sf2"):
    """One looped sample, as program 1 and as the kit."""
    zone = Zone({MODE: 1, **dict(generators), SAMPLE: 0}, modulators)
    preset = preset or Zone({})
    zones = [preset._replace(generators={**preset.generators, INSTRUMENT: 0})]
    presets = {(0, 0, "Tone"): zones, (128, 0, "Kit"): zones}
    return bank([recording or sine()], [[zone]], presets, kind)
