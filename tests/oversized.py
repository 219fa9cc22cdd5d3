"""Inputs that ask for too much: a file name, its content, and the error to expect, if any."""

import json


def _loops(instrument="sine", body="0 a A4 1 50", before="", bpm=120):
    return f"bpm {bpm}\ninstrument a {instrument} end\n{before}\npattern main 1\n{body}\nend\n"


def _doubling(first):
    steps = "".join(f"pattern p{i + 1} 1 0 @p{i} 1 @p{i} end\n" for i in range(60))
    return _loops(body="0 @p60", before=f"pattern p0 1 {first} end\n{steps}")


def _graph(inputs):
    nodes = [{"kind": "mix", "inputs": inputs}, {"kind": "mix", "inputs": [0]}]
    return json.dumps({"version": 1, "rate": 44100, "frames": 9, "nodes": nodes})


_LIMIT = "limit-exceeded"
_HEAD = b"MThd\0\0\0\6\0\0\0\1\0\1MTrk\xff\xff\xff\xff"
OVERSIZED = {
    "doubling notes": ("s.txt", _doubling("0 a A4 1 50"), _LIMIT),
    "doubling nothing": ("s.txt", _doubling(""), None),
    "repeating nothing": ("s.txt", _loops(body="0 @p repeat=1e30", before="pattern p 1 end"), None),
    "all at once": (
        "s.txt",
        _loops(body="0 @p repeat=1e6 every=0", before="pattern p 1 0 a A4 1 1 end"),
        _LIMIT,
    ),
    "doubling changes": ("s.txt", _doubling("0 a volume=0 over=1"), _LIMIT),
    "doubling rhythms": ("s.txt", _doubling('0 a A4+C5 "x.o-" 50'), _LIMIT),
    "doubling rests": ("s.txt", _doubling('0 a A4 "...." 50'), None),
    "repeated item": ("s.txt", _loops(body='0 a "C4*999999999" 9'), _LIMIT),
    "repeated rests": ("s.txt", _loops(body='0 a "[[.*9999]*9999]*9999" 9'), _LIMIT),
    "repeated line": ("s.txt", _loops(body='0 a "C" 9 step=0.001 repeat=1e9'), _LIMIT),
    "long line": ("s.txt", _loops(body='0 a "C*4000000" 9'), _LIMIT),
    "deep groups": ("s.txt", _loops(body=f'0 a "{"[" * 100_000}" 9'), _LIMIT),
    "fine groups": ("s.txt", _loops(body=f'0 a "{"[C " * 900}{"]" * 900}" 9'), _LIMIT),
    "loud groups": ("s.txt", _loops(body=f'0 a "{"[" * 900}C{"]@999" * 900}" 9'), "out-of-range"),
    "fine arpeggio": ("s.txt", _loops(body="0 a C4 9999 9 arp=12 arp_step=0.001"), _LIMIT),
    "long pattern": ("s.txt", _loops(body="0 @p", before="pattern p 1 length=1e30 end"), _LIMIT),
    "long ramp": ("s.txt", _loops(body="0 a A4 1 50 0 a volume=0 over=1e30"), None),
    "tiny tempo": ("s.txt", _loops(body="0 a A4 1 50 0 master bpm=0.000001"), _LIMIT),
    "many fractions": (
        "s.txt",
        _loops(body=" ".join(f"then a A4 1/{n} 50" for n in range(1, 20_000))),
        _LIMIT,
    ),
    "many notes under many bends": (
        "s.txt",
        _loops(
            body="0 @notes repeat=1e4 every=0.001 0 @bends repeat=1e4 every=0.002",
            before="pattern notes 1 0 a A4 20 1 end pattern bends 1 0 a bend=1 0.001 a bend=0 end",
        ),
        _LIMIT,
    ),
    "many layers": (
        "s.txt",
        _loops(
            "saw" + " layer saw unison=16" * 2000, "0 @p repeat=1e4", "pattern p 1 0 a A4 1 1 end"
        ),
        _LIMIT,
    ),
    "many ducks": (
        "s.txt",
        _loops(
            "sine" + "".join(f" effect duck by=a release={n}ms" for n in range(1, 2000)),
            "0 @p repeat=2e5",
            "pattern p 100 0 a A4 1 1 end",
        ),
        _LIMIT,
    ),
    "a long chain of buses": (
        "s.txt",
        _loops(
            "sine to=b0", before=" ".join(f"bus b{n} to=b{(n + 1) % 5000} end" for n in range(5000))
        ),
        "bus-cycle",
    ),
    "nested repeats": ("s.melo", "(((c)x9999)x9999)x9999", _LIMIT),
    "tiny bpm": ("s.txt", _loops(bpm="0.000001"), _LIMIT),
    "late note": ("s.txt", _loops(body="1000000000000 a A4 1 50"), _LIMIT),
    "late sound": ("s.mm0", "s1000000000000c", _LIMIT),
    "late event": ("s.mid", _HEAD + b"\xff\xff\xff\x7f\x90\x40\x40", _LIMIT),
    "long delay": ("s.txt", _loops("sine effect echo delay=1e9 decay=0.5"), _LIMIT),
    "long reverb": ("s.txt", _loops("sine effect reverb time=500"), _LIMIT),
    "long release": ("s.txt", _loops("sine release=1e9 release_mode=after"), _LIMIT),
    "long attack": ("s.txt", _loops("sine attack=1e9"), None),
    "nan": ("s.txt", _loops("sine effect gain gain=nan"), "malformed-value"),
    "nan in JSON": ("s.json", '{"version": NaN}', "invalid-json"),
    "long number": ("s.txt", _loops(body="9" * 100_000 + " a A4 1 50"), _LIMIT),
    "long exponent": ("s.txt", _loops(bpm="1e" + "9" * 100_000), _LIMIT),
    "long number in MELO": ("s.melo", "cx" + "9" * 100_000, _LIMIT),
    "long number in mm0": ("s.mm0", "l" + "9" * 100_000, _LIMIT),
    "long number in JSON": ("s.json", '{"version": ' + "9" * 100_000 + "}", _LIMIT),
    "many dots": ("s.melo", "c" + "." * 100_000, _LIMIT),
    "many primes": ("s.mm0", "".join(f"l1/{n}c," for n in range(1, 20_000)), _LIMIT),
    "open brackets": ("s.melo", "(" * 100_000, _LIMIT),
    "open brackets in a score": ("s.txt", "(" * 100_000, "unexpected-text"),
    "open brackets in JSON": ("s.json", "[" * 100_000, "invalid-json"),
    "cycle": ("s.json", _graph([1]), "invalid-graph"),
    "dangling input": ("s.json", _graph([7]), "invalid-graph"),
}
