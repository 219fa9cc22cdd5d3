"""Coverage-guided fuzzing, with atheris: python tests/fuzz.py TARGET [libFuzzer flags]."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["itmoc"]):
    from targets import TARGETS, exercise

    import itmoc.compiler.frontends.stored  # noqa: F401

ROOT = Path(__file__).resolve().parent.parent
LOOPS = b"""bpm 120 # c
instrument a sampler sample=tone.wav root=C#4 loop=1, 9 envelope=adsr attack=0,1 pan=1
effect echo delay=0.1 decay=0.5 repeats=2 effect lowpass cutoff=900
end
master effect reverb time=0.1 end
pattern p resolution 4
0 a C4+E4 1.5 50
2 a melo "(cd)x2" 9
end
pattern main 1 0 @p repeat=2 every=1 transpose=-1 end
"""
SEEDS = {
    "loops": LOOPS,
    "editor": LOOPS,
    "melo": b"c# (d, e-. r)x2/3:2 | g*<+",
    "mm0": b"s0l0.3t.9w1m1/3v0.3p440,a4b,s+c5 ! c\n,t-.1>1",
    "midi": (ROOT / "examples/korobeiniki.mid").read_bytes()[:200],
    "json": (ROOT / "tests/stored/version-1.json").read_bytes(),
    "wav": (ROOT / "examples/samples/harp.wav").read_bytes()[:100],
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"the targets are {', '.join(sorted(TARGETS))}")
    target = sys.argv[1]
    os.chdir(tempfile.mkdtemp(prefix=f"fuzz-{target}-"))
    print("finds go to", os.getcwd())
    shutil.copy(ROOT / "examples/samples/harp.wav", "tone.wav")
    os.mkdir("corpus")
    Path("corpus/seed").write_bytes(SEEDS[target])
    flags = ["corpus", "-max_total_time=600", "-timeout=5", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], *flags], lambda data: exercise(target, data))
    atheris.Fuzz()
