"""Builds DLS files for tests. Sources and destinations have their numbers in the standard."""

import struct

import numpy as np
from tiny_banks import chunk, sine

LFO, VELOCITY, KEY, ENVELOPE, BEND, PRESSURE, VIBRATO, WHEEL = 1, 2, 3, 5, 6, 8, 9, 0x81
GAIN, PITCH, PAN, CUTOFF, RESONANCE = 1, 3, 4, 0x500, 0x501
KIT = 1 << 31


def listed(name, *chunks):
    return chunk(b"LIST", name + b"".join(chunks))


def named(name):
    return listed(b"INFO", chunk(b"INAM", name.encode() + b"\0"))


def connection(destination, scale, source=0, control=0, transform=0):
    return struct.pack("<4Hi", source, control, destination, transform, round(scale * 65536))


def articulation(*connections, level=2):
    """Lists connections, each of which is the arguments of `connection`."""
    table = struct.pack("<2I", 8, len(connections)) + b"".join(connection(*c) for c in connections)
    return listed(b"lar2" if level == 2 else b"lart", chunk(b"art%d" % level, table))


def playback(root=69, cents=0, gain=0, loop=None, kind=0):
    """Makes a `wsmp` chunk. The gain is in centibels, and a loop is its start and its stop."""
    head = struct.pack("<IHhiII", 20, root, cents, gain * 65536, 0, bool(loop))
    tail = struct.pack("<4I", 16, kind, loop[0], loop[1] - loop[0]) if loop else b""
    return chunk(b"wsmp", head + tail)


def wave(recording=None, bits=16, **changes):
    frames, loop, rate, root, _ = recording or sine()
    whole = np.rint(frames * 2 ** (bits - 1))
    data = (whole.astype("<i2") if bits == 16 else (whole + 128).astype("u1")).tobytes()
    format = struct.pack("<HHIIHH", 1, 1, rate, rate * bits // 8, bits // 8, bits)
    own = playback(**{"root": root, "loop": loop, **changes})
    return listed(b"wave", chunk(b"fmt ", format), own, chunk(b"data", data), named("wave"))


def region(*more, keys=(0, 127), velocities=(0, 127), group=0, sample=0, level=2):
    header = chunk(b"rgnh", struct.pack("<6H", *keys, *velocities, 0, group))
    link = chunk(b"wlnk", struct.pack("<HHII", 0, 0, 1, sample))
    return listed(b"rgn2" if level == 2 else b"rgn ", header, link, *more)


def instrument(regions, *more, bank=0, program=0, name="Tone"):
    header = chunk(b"insh", struct.pack("<3I", len(regions), bank, program))
    return listed(b"ins ", header, listed(b"lrgn", *regions), *more, named(name))


def collection(instruments, waves=None):
    waves = waves or [wave()]
    offsets = np.cumsum([0, *map(len, waves[:-1])]).astype("<u4")
    table = chunk(b"ptbl", struct.pack("<2I", 8, len(waves)) + offsets.tobytes())
    count = chunk(b"colh", struct.pack("<I", len(instruments)))
    parts = count, listed(b"lins", *instruments), table, listed(b"wvpl", *waves)
    return chunk(b"RIFF", b"DLS " + b"".join(parts))


def one_region(*connections, level=2):
    """Makes a bank whose program 1 is one looped sine."""
    return collection([instrument([region(articulation(*connections, level=level), level=level)])])


def everything():
    """Makes a small bank that has every kind of chunk, for a fuzzer to start from."""
    routes = (PITCH, 9, LFO, WHEEL), (CUTOFF, 999, ENVELOPE), (0x207, -99, KEY, 0, 0x4000)
    own = articulation((CUTOFF, 7000), (RESONANCE, 90), (0x209, 0), (0x20A, 500), *routes)
    shared = articulation((GAIN, -480, VELOCITY, 0, 1), (PITCH, 6400, KEY), level=1)
    tone = instrument([region(own, playback(loop=(8, 24), kind=1))])
    kit = instrument([region(group=1, sample=1, level=1)], shared, bank=KIT)
    return collection([tone, kit], [wave(sine(8, 32)), wave(sine(4, 15), bits=8)])
