"""Coverage-guided fuzzing, with atheris: python tests/fuzz.py TARGET [libFuzzer flags]."""

import importlib
import os
import pkgutil
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["itmoc"]):
    from helpers import write_wav
    from targets import TARGETS, exercise
    from tiny_banks import one_zone, sine
    from tiny_dls import everything

    import itmoc

    # Much is imported only when a score needs it, which would be too late to be instrumented.
    for module in pkgutil.walk_packages(itmoc.__path__, "itmoc."):
        if module.name.split(".")[1] in ("compiler", "ir", "runtime", "backends"):
            importlib.import_module(module.name)

ROOT = Path(__file__).resolve().parent.parent
LOOPS = b"""include "b.loops" bpm 120 # c
instrument a sampler sample=tone.wav root=C#4 loop=1, 9 envelope=adsr attack=0,1 pan=1
effect echo delay=0.1 decay=0.5 repeats=2 effect lowpass cutoff=900
end
instrument b saw vibrato=0.3 vibrato_delay=3/4beats pitch_from=12 volume=-6dB release=30ms end
instrument c gm program=violin end
instrument d fm index="3 >0.2:1s" feedback=.5 unison=3 width=1 to=g send h gain=-6dB
filter lowpass cutoff="400 | >2kHz:1beat >400" q=4 poles=4 track=1 touch=.5
layer partials levels="1 -6dB" ratios="1 2.7" slope=-9 ring=1 pace=1 lowest=C2 shift="| 0 4 7"
layer chipnoise mode=short level="1 >-60dB:.1" layer square duty="12.5 25" dc=no quality=high
layer sampler sample=tone.wav root=A4 slices=2 beats=1 reverse=yes offset=1ms
effect duck by=kit.kick effect saturate effect crush rate=8kHz end
bus g effect eq freq=90 gain=3dB send h pan=.5 end
bus h effect room time=.1 effect convolve file=tone.wav end
master title="x" meter=6/8 effect reverb time=0.1 end
pattern p resolution 4 swing=60 length=8
0 a C4+E4 1.5 50
2 a melo "(cd)x2" 9
then b C4>G4 1/3 9
0 kit open-hat+kick "x-.o|x" 9
0 b "C4:3 . [D E>G]:1/2@50*2 | - A3+C |" 9 step=2 gate=80 repeat=2 transpose=1
0 c chords "Am7 C/E:2" 9 low=G3 arp="1x.4-" arp_step=1/2 strum=-9ms
0 c pedal=down velocity=50 3 c pedal=up
0 a lowpass.cutoff=2kHz pan=0 over=2
end
pattern main 1 0 @p repeat=2 every=1 transpose=-1 on=b then @bar velocity=60
0 master bpm=90 volume=0 over=2 1 master meter=3/4 0 c A4 1 9 0 c bend=2 over=1
0 d A4 1 9 0 d h.gain=0 filter.q=1 over=1 0 g volume=0 end
"""
MIDI = bytes.fromhex(
    "00 ff 03 01 61 00 ff 21 01 01 00 ff 51 03 07 a1 20 00 ff 58 04 03 02 18 08"
    "00 f0 08 43 10 4c 00 00 7e 00 f7 00 f0 0a 41 10 42 12 40 1a 15 02 0f f7"
    "00 f0 08 43 10 4c 08 00 08 34 f7 00 f0 0a 41 10 42 12 40 21 10 4c 43 f7 00 b1 78 00"
    "00 f0 07 7f 7f 04 01 00 40 f7 00 b0 65 00 00 64 00 00 06 0c 00 00 08 00 c0 28"
    "00 80 3c 00 00 90 3c 40 01 40 40 01 b0 42 7f 01 40 7f 01 e0 00 50 01 00 58 01 d0 20"
    "01 b0 0b 40 01 0b 30 01 0a 10 01 01 40 20 90 40 40 20 40 00 00 99 2e 40 10 2a 40 30 ff 2f 00"
)
SFZ = b"""#define $A tone.wav /* c */ <control> set_cc1=9 set_hdcc7=.5 default_path=a/
octave_offset=0 <global> ampeg_release=.1 ampeg_vel2attack=.01 note_polyphony=1 amplitude_oncc11=90
amplitude_curvecc11=7
<master> cutoff=900 resonance=13 fil_type=hpf_4p fileg_depth=99 fileg_decay=1
fileg_sustain=9 // c <group> group=1 off_by=1 off_time=.1 pitchlfo_freq=3 pitchlfo_depthcc1=50
amp_velcurve_9=.5 width=9 <region> sample=$A lokey=c#1 hikey=99 loop_mode=loop_sustain loopstart=9
loopend=99
offset=3 delay=.01 <region> sample=*sine trigger=release rt_decay=3 xfin_locc1=0
xfin_hicc1=99 seq_length=2 sw_up=3 <region> sample=*noise lorand=.1 hicc2=9 sw_last=60 sw_default=60
amplfo_depth=3 amplfo_freq=2 tune=5
<group> polyphony=2 hiprog=3 sustain_sw=off pitch_random=9,5 <region> sample=*saw hicc137=0 end=-1
<region> sample=/tone.wav on_locc64=1 group=3 polyphony=1 #include "b" <curve> curve_index=7 v001=1
"""
_GENERATORS = {54: 3, 8: 7000, 9: 90, 11: 999, 5: 9, 13: 9, 28: 0, 29: 500, 33: -7000, 38: 0, 57: 1}
SEEDS = {
    "sfz": SFZ,
    "sf2": one_zone(_GENERATORS, [(0x0481, 8, 99, 0x0102, 2)], sine(8, 32)),
    "dls": everything(),
    "loops": LOOPS,
    "editor": LOOPS,
    "melo": b"c# (d, e-. r)x2/3:2 | g*<+",
    "mm0": b"s0l0.3t.9w1m1/3v0.3p440,a4b,s+c5 ! c\n,t-.1>1",
    "midi": b"MThd\0\0\0\6\0\1\0\1\0\x60MTrk" + len(MIDI).to_bytes(4) + MIDI,
    "json": (ROOT / "tests/stored/version-2.json").read_bytes(),
    "wav": (ROOT / "examples/samples/harp.wav").read_bytes()[:100],
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"the targets are {', '.join(sorted(TARGETS))}")
    target = sys.argv[1]
    os.chdir(tempfile.mkdtemp(prefix=f"fuzz-{target}-"))
    print("finds go to", os.getcwd())
    write_wav("tone.wav", np.sin(np.arange(2000) / 16) / 2)  # Short enough to convolve.
    os.mkdir("corpus")
    Path("corpus/seed").write_bytes(SEEDS[target])
    flags = ["corpus", "-max_total_time=600", "-timeout=5", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], *flags], lambda data: exercise(target, data))
    atheris.Fuzz()
