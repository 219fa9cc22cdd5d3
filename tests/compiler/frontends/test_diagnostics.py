"""Each case marks its one expected span as ⟦this⟧."""

import re
import sys
from pathlib import Path

import pytest
from helpers import ROOT, faults, save, score, spawn

import itmoc


def note(line):
    return score(notes=f"0 a C4 1 50\n{line}\n4 a C4 1 50")


def beat(lines):
    return score(notes=lines).replace("main 1", "main 4")


def sampler(keys):
    return score(f"sampler root=C4 {keys}")


LOOPS = [
    (note("1 ⟦aa⟧ C4 1 50"), "unknown-instrument", "no instrument is named `aa`", "a"),
    (score(notes="0 ⟦@rif⟧", extra="pattern riff 1 0 a C4 1 9 end"), "unknown-pattern", "no pattern is named `rif`", "@riff"),
    (score("⟦sqare⟧ duty=5"), "unknown-type", "no instrument type is named `sqare`", "square"),
    (score("sine effect ⟦eco⟧ delay=1 decay=0"), "unknown-effect", "no effect is named `eco`", "echo"),
    (score("sine ⟦atack⟧=0"), "unknown-key", "nothing here takes the key `atack`", "attack"),
    (score("sine effect echo ⟦dely⟧=1 decay=0"), "unknown-key", "the key `dely`", "delay"),
    (score("sine ⟦duty⟧=5"), "unknown-key", "`duty` is a key of the type `square`", None),
    (score("sine ⟦sustain⟧=1"), "unknown-key", "needs `envelope=adsr`", None),
    (score("sine envelope=ad ⟦release⟧=1"), "unknown-key", "the key `release`", None),
    (score(notes="0 @p ⟦repeats⟧=2", extra="pattern p 1 0 a C4 1 9 end"), "unknown-key", "a call takes no key", "repeat"),
    (score().replace("instrument", "⟦instrumnet⟧"), "unknown-keyword", "is not a keyword", "instrument"),
    (score("sine\n⟦efect⟧ gain gain=1"), "unknown-keyword", "`efect` is not a keyword", "effect"),
    (score().replace("end", "⟦edn⟧", 1), "unknown-keyword", "`edn` is not a keyword", "end"),
    (note("1 ⟦@late⟧") + "pattern late 1 end", "called-before-declared", "`late` is called before it is declared", None),
    (note("1 ⟦@main⟧"), "recursion", "`main` calls itself: main -> main", None),
    (score(extra="pattern x 1 0 ⟦@y⟧ end pattern y 1 0 @z end pattern z 1 0 @x end"), "recursion", "x -> y -> z -> x", None),
    (score(extra="instrument ⟦a⟧ saw end"), "duplicate-name", "the instrument `a` is declared twice", None),
    (score() + "pattern ⟦main⟧ 1 end", "duplicate-name", "the pattern `main` is declared twice", None),
    (score(extra="⟦bpm⟧ 90"), "duplicate-name", "`bpm` is given twice", None),
    (score(extra="master end ⟦master⟧ end"), "duplicate-name", "`master` is given twice", None),
    (score("sine attack=0 ⟦attack⟧=1"), "duplicate-key", "`attack` is given twice", None),
    (score("sine effect gain gain=1 ⟦gain⟧=2"), "duplicate-key", "`gain` is given twice", None),
    ("⟦instrument⟧ a sine end pattern main 1 0 a C4 1 9 end", "missing-bpm", "the score has no `bpm`", "bpm 120\n\n"),
    ("instrument a sine end\n⟦bpm⟧ 9 pattern main 1 0 a C4 1 9 end", "misplaced-bpm", "comes after a block", None),
    (score().replace("main", "⟦Main⟧"), "missing-main", "no pattern named `main`", "main"),
    ("⟦⟧ # nothing\n", "empty-score", "the score is empty", None),
    (score("sine ⟦attack=⟧\nrelease=0"), "missing-value", "`attack` has no value", None),
    (score().replace("bpm 60", "⟦bpm⟧"), "missing-value", "`bpm` has no value", None),
    (score().replace("main 1", "⟦main⟧"), "missing-value", "this pattern has no resolution", None),
    (score().replace("a sine", "⟦a⟧\nattack=0"), "missing-value", "this instrument has no type", None),
    (score("sine effect ⟦echo⟧ delay=1"), "missing-key", "`echo` needs `decay=`", None),
    (score("⟦sampler⟧ sample=tone.wav"), "missing-key", "`sampler` needs `root=`", None),
    (score("sine attack=⟦0.1sec⟧"), "malformed-value", "`attack` must be a number", "0.1s"),
    (score("sine attack=⟦nan⟧"), "malformed-value", "not `nan`", None),
    (score("sine envelope=⟦asdr⟧ sustain=1"), "malformed-value", "`ar`, `adsr` or `ad`", "adsr"),
    (sampler("sample=tone.wav loop=⟦5⟧"), "malformed-value", "two whole numbers", None),
    (note("1 a C4 ⟦long⟧ 50"), "malformed-value", "`length` must be a number", None),
    (score().replace("main 1", "main ⟦1.5⟧"), "malformed-value", "a whole number", None),
    (score(extra="pattern ⟦@⟧ 1 end"), "malformed-name", "`@` is not a name", None),
    (score(extra="instrument ⟦b!⟧ sine end"), "malformed-name", "`b!` is not a name", None),
    (note("1 a ⟦С4⟧ 1 50"), "malformed-pitch", "Cyrillic", "C4"),
    (note("1 a ⟦А#4⟧ 1 50"), "malformed-pitch", "Cyrillic", "A#4"),
    (note("1 a C4+⟦Е4⟧+G4 1 50"), "malformed-pitch", "Cyrillic", "E4"),
    (score("sampler sample=tone.wav root=⟦В3⟧"), "malformed-pitch", "Cyrillic", "B3"),
    (note("1 a ⟦H4⟧ 1 50"), "malformed-pitch", "German", "B4"),
    (note("1 a ⟦C4#⟧ 1 50"), "malformed-pitch", "its octave before", "C#4"),
    (note("1 a ⟦Eb⟧ 1 50"), "malformed-pitch", "has no octave", "Eb4"),
    (note("1 a ⟦C10⟧ 1 50"), "out-of-range", "octaves run from -1 to 9", None),
    (note("1 a C4 1 ⟦127⟧"), "out-of-range", "`velocity` must be a number from 0 to 100, not `127`", None),
    (note("⟦-1⟧ a C4 1 50"), "out-of-range", "`start` must be a number from 0 up", None),
    (score().replace("60", "⟦0⟧"), "out-of-range", "`bpm` must be", None),
    (score("square duty=⟦101⟧"), "out-of-range", "from 0 to 100", None),
    (score("sine effect lowpass cutoff=⟦30000⟧"), "out-of-range", "below half the sample rate", None),
    (score(notes="0 @p transpose=⟦80⟧", extra="pattern p 1 0 a C4 1 9 end"), "out-of-range", "above B9", None),
    (note("⟦1 a C4 1⟧"), "missing-field", "this note has no velocity", None),
    (score(notes="⟦1 a C4 1⟧"), "missing-field", "this note has no velocity", None),
    (note("⟦1 a C4 1⟧").replace("\n", " "), "missing-field", "this note has no velocity", None),
    (note("⟦1 C4 1 50⟧"), "missing-field", "this note has no instrument", None),
    (note("⟦1 a 1 50⟧"), "missing-field", "this note has no pitch", None),
    (note("⟦a C4 1 50⟧"), "missing-field", "this note has no start", None),
    (note("⟦1 a C4⟧"), "missing-field", "no length or velocity", None),
    (note('⟦1 a melo "c"⟧'), "missing-field", "this melody is incomplete", None),
    (score(notes="⟦@p⟧", extra="pattern p 1 0 a C4 1 9 end"), "missing-field", "this call has no start", "0 @p"),
    ("bpm 60\n⟦instrument a⟧ sine\npattern main 1 0 a C4 1 9 end", "missing-end", "`instrument a` has no `end`", "\nend"),
    ("bpm 60 instrument a sine end ⟦pattern main⟧ 1 0 a C4 1 9", "missing-end", "`pattern main` has no `end`", "\nend"),
    (note("1 a C4 1 50 ⟦loud⟧"), "unexpected-text", "`loud` is not a note", None),
    (score("sampler root=C4\n⟦sample tone.wav⟧"), "unexpected-text", "expected `key=value`", "sample=tone.wav"),
    (score(notes="0 a ⟦Dm⟧ 1 50"), "malformed-pitch", "names a chord", "D4+F4+A4"),
    (score(notes="0 a ⟦rest⟧ 1 50"), "malformed-pitch", "start the next note later", None),
    (score(notes="0 a A4 1 50\n⟦36 fadeout 12⟧\n"), "missing-field", "master volume=0", None),
    (score() + "⟦time⟧ 3/4", "unexpected-text", "`master meter=3/4 end`", None),
    (score() + "⟦end⟧", "unexpected-text", "`end` is outside any block", None),
    ("⟦Pattern study, no. 2⟧\n" + score(), "unexpected-text", "if it is a title", "# Pattern study, no. 2"),
    (note("1 a C4 1 50 ⟦//⟧ the hook"), "foreign-comment", "`//` does not start a comment", "#"),
    (note("1 a C4 1 50⟦;⟧ the hook"), "foreign-comment", "`;` does not start a comment", " #"),
    (sampler('sample=⟦"tone.wav⟧'), "unclosed-quote", "this quote is never closed", '"'),
    (sampler("⟦sample=tune.wav⟧"), "missing-sample", "did you mean `tone.wav`?", None),
    (sampler("⟦sample=.⟧"), "unreadable-sample", "it is a folder", None),
    (sampler("sample=tone.wav loop=⟦5,2001⟧"), "loop-outside-sample", "ends at frame 2001", None),
    (score("sine effect ⟦echo⟧ delay=1e9 decay=1"), "limit-exceeded", "the limit is 600", None),
    (score().replace("end", "⟦end instrument⟧", 1), "unexpected-text", "`end` stands alone", "end"),
    (score().replace("bpm 60", "⟦bpm60⟧"), "unknown-keyword", "is not a keyword", "bpm 60"),
    (score().replace("bpm 60", "⟦60 bpm⟧"), "unexpected-text", "`bpm` comes first", "bpm 60"),
    (score().replace("bpm", "⟦tempo⟧"), "unknown-keyword", "is not a keyword", "bpm"),
    (score().replace("instrument", "⟦inst⟧"), "unknown-keyword", "is not a keyword", "instrument"),
    (score().replace("main 1", "main ⟦res⟧ 1"), "unknown-keyword", "is not a keyword", "resolution"),
    (score().replace("main 1", "main ⟦resolution1⟧"), "unknown-keyword", "is not a keyword", "resolution 1"),
    (score().replace("main", "⟦main:⟧"), "malformed-name", "is not a name", "main"),
    (score(notes="0 @p", extra="pattern ⟦@p⟧ 1 0 a C4 1 9 end"), "malformed-name", "is not a name", "p"),
    (score(extra="instrument ⟦my lead⟧ saw\nend"), "malformed-name", "cannot have spaces", "my-lead"),
    (score(extra="pattern ⟦my riff⟧ resolution 4\nend"), "malformed-name", "cannot have spaces", "my-riff"),
    (score().replace("a sine", "⟦sine a⟧"), "unknown-type", "the name comes first", "a sine"),
    (score("sine attack=0\n⟦echo⟧ delay=1 decay=0"), "unexpected-text", "`effect echo`", None),
    (score("sine effect⟦=⟧gain gain=1"), "unexpected-text", "takes no `=`", " "),
    (score("sine effect gain ⟦0.5⟧"), "unexpected-text", "expected `key=value`", "gain=0.5"),
    (sampler("sample=tone.wav loop=⟦10 200⟧"), "unexpected-text", "has a space in it", "10,200"),
    (note("⟦bpm 140⟧"), "misplaced-bpm", "`0 master bpm=140`", None),
    (note("1 ⟦C4 a⟧ 1 50"), "unexpected-text", "the instrument comes before the pitch", "a C4"),
    (note("⟦1 a C 4 1 50⟧"), "unexpected-text", "is not a note", None),
    (note("⟦1 a C4 E4 1 50⟧"), "unexpected-text", "a chord is written", None),
    (score(notes="⟦@p 2⟧", extra="pattern p 1 0 a C4 1 9 end"), "missing-field", "no start before it", "2 @p"),
    (score("sine pan=⟦−1⟧"), "malformed-value", "`pan` must be", "-1"),
    ("⟦The End\n=====⟧\n" + score(), "unexpected-text", "if it is a title", "# The End\n# ====="),
    (note('1 a melo "c d ⟦k⟧" 50'), "unexpected-text", "`k` is not MELO", None),
    (note("⟦effect gain gain=0.5⟧"), "unexpected-text", "effects go in instruments", None),
    (note("⟦0 a effect echo delay=1 decay=0⟧"), "unexpected-text", "effects go in instruments", None),
    (score("sine effect echo ⟦0.3 0.5⟧"), "unexpected-text", "expected `key=value`", "delay=0.3 decay=0.5"),
    (score("square ⟦25⟧"), "unexpected-text", "expected `key=value`", "duty=25"),
    (note('⟦a melo "c" 9⟧'), "missing-field", "this melody has no start", None),
    # Numbers and units.
    (score("sine attack=⟦3Hz⟧"), "wrong-unit", "`attack` takes `s`, `ms`, `beat` or `beats`, not `Hz`", None),
    (score("sine effect lowpass cutoff=⟦3dB⟧"), "wrong-unit", "takes `Hz` or `kHz`, not `dB`", None),
    (score("sine effect gain gain=⟦2ms⟧"), "wrong-unit", "takes `dB`", None),
    (score("square duty=⟦25ms⟧"), "wrong-unit", "`duty` takes no unit", "25"),
    (note("1 a C4 ⟦2beats⟧ 50"), "wrong-unit", "only a setting has a unit", None),
    (score("sine attack=⟦30 ms⟧"), "unexpected-text", "straight after its number", "30ms"),
    (score("sine effect lowpass cutoff=⟦2k⟧"), "malformed-value", "its units are `Hz` or `kHz`", "2kHz"),
    (score("sine effect gain gain=⟦80dB⟧"), "out-of-range", "not `80dB`", None),
    (note("⟦1/0⟧ a C4 1 50"), "malformed-value", "`1/0` divides by zero", None),
    (score("sine attack=⟦1/0s⟧"), "malformed-value", "divides by zero", None),
    # Patterns, rhythms and drums.
    (score().replace("main 1", "main 1 ⟦lenght⟧=4"), "unknown-key", "a pattern takes no key `lenght`", "length"),
    (score().replace("main 1", "main 1 swing=⟦100⟧"), "out-of-range", "from 1 to 99", None),
    (note("⟦length⟧=4"), "unknown-key", "it goes in the heading", None),
    (note("⟦than⟧ a C4 1 50"), "malformed-value", "did you mean `then`?", "then"),
    (note("⟦then a C4 1⟧"), "missing-field", "this note has no velocity", None),
    (score(notes="0 @p velocity=⟦1001⟧", extra="pattern p 1 0 a C4 1 9 end"), "out-of-range", "from 0 to 1000", None),
    (note('1 a C4 "x..⟦y⟧" 50'), "malformed-rhythm", "`y` cannot stand in a rhythm", None),
    (note('1 a C4 "x…x⟦–⟧" 50'), "malformed-rhythm", "`-` holds it", "-"),
    (note('1 a C4 "x…⟦—-⟧" 50'), "malformed-rhythm", "has no note to hold", "..."),
    (note("1 a C4 ⟦x…x—⟧ 50"), "malformed-value", "a rhythm goes in quotes", '"x…x—"'),
    (note('1 a C4 "⟦х⟧-.." 50'), "malformed-rhythm", "cannot stand in a rhythm", "x"),
    (note('1 a C4 "x.⟦--⟧" 50'), "malformed-rhythm", "has no note to hold", ".."),
    (note("⟦1 a C4 x... x... 50⟧"), "unexpected-text", "a rhythm goes in quotes", None),
    (note('⟦1 a C4 "x.x."⟧'), "missing-field", "this note has no velocity", None),
    (score("gm program=drums", '1 a ⟦kik⟧ "x." 50'), "malformed-pitch", "is not a pitch or a drum", "kick"),
    (score("gm program=drums", "1 a kick+⟦hihat⟧ 1 50"), "malformed-pitch", "did you mean `hat`?", "hat"),
    (score("gm program=⟦violn⟧"), "malformed-value", "did you mean `violin`?", "violin"),
    (score("gm program=⟦0⟧"), "out-of-range", "from 1 to 128", None),
    (score("gm program=drums bank=⟦3⟧"), "out-of-range", "is in bank 128", None),
    (score("gm ⟦attack⟧=1"), "unknown-key", "has the envelope of its patch", None),
    (score(extra="master meter=⟦3/5⟧ end"), "malformed-value", "a time signature", None),
    (score(extra="master title=⟦Night bus⟧ meter=3/4 end"), "unexpected-text", "has a space in it", '"Night bus"'),
    (score(extra="master ⟦bpm⟧=90 end"), "unknown-key", "`0 master bpm=90`", None),
    ("include ⟦nope.loops⟧\n" + score(notes="0 b C4 1 9 0 @p"), "missing-include", "cannot find `nope.loops`", None),
    ("include ⟦.⟧\n" + score(), "missing-include", "is not a file", None),
    ("⟦include⟧\n" + score(), "missing-value", "`include` has no file", None),
    # Quotes that run over lines.
    (note('1 a melo ⟦"c d e f |\n  g a b c*"⟧ 20'), "unclosed-quote", "runs over a line break", '"c d e f | g a b c*"'),
    (note("1 a melo ⟦«c# d\r\n\r\n e f\r\n g\r\n»⟧ 20"), "unclosed-quote", "put it on one line", "«c# d e f g »"),
    (note("1 a C4 ⟦'x...\n x.x.'⟧ 20"), "unclosed-quote", "put it on one line", "'x... x.x.'"),
    (score(extra='master artist="Me" title=⟦"Night\nbus"⟧ end'), "unclosed-quote", "put it on one line", '"Night bus"'),
    # Habits from other programs.
    (score("⟦pulse⟧ duty=25"), "unknown-type", "did you mean `square`?", "square"),
    (score("⟦Sawtooth⟧"), "unknown-type", "did you mean `saw`?", "saw"),
    (score("saw effect ⟦distortion⟧ drive=4"), "unknown-effect", "did you mean `overdrive", "overdrive threshold=0.5"),
    (score("saw effect ⟦fuzz⟧ threshold=0.2"), "unknown-effect", "did you mean `overdrive`?", "overdrive"),
    (score("saw effect ⟦lpf⟧ cutoff=900"), "unknown-effect", "did you mean `lowpass`?", "lowpass"),
    (score("saw effect lowpass ⟦freq⟧=900"), "unknown-key", "did you mean `cutoff`?", "cutoff"),
    (score("saw effect echo delay=1 ⟦feedback⟧=0.5"), "unknown-key", "did you mean `decay`?", "decay"),
    (score("square width=⟦25⟧"), "out-of-range", "a pulse's width is `duty`", None),
    (score("saw effect ⟦delay time=3/4beats feedback=0.4 mix=0.3⟧"), "unknown-key", "only plays the sound late", "echo delay=3/4beats decay=0.4 repeats=4"),
    (score("saw effect ⟦delay delay=0.3 decay=.5⟧ attack=0"), "unknown-key", "use `echo", "echo delay=0.3 decay=.5 repeats=1"),
    (score(extra="master effect ⟦delay mix=0.2 time=1 repeats=2⟧ end"), "unknown-key", "use `echo", "echo delay=1 decay=0.2 repeats=2"),
    (score("saw effect ⟦delay time=1 attack=0 feedback=0.5⟧"), "unknown-key", "`echo delay=1 decay=0.5 repeats=4`", None),
    (score("saw effect ⟦delay time=1 feedback=60%⟧"), "unknown-key", "use `echo", None),
    (score("saw effect echo delay=1 decay=0.5 ⟦mix⟧=0.3"), "unknown-key", "`echo` has only `delay`, `decay`", None),
    (sampler("sample=tone.wav ⟦start⟧=0.01"), "unknown-key", "did you mean `offset`?", "offset"),
    (sampler("sample=tone.wav offset=⟦900⟧"), "out-of-range", "it is in seconds", None),
    (note("⟦then+1⟧ a C4 1 50"), "malformed-value", "put a rest above it", None),
    (note("⟦then-1⟧ a C4 1 50"), "malformed-value", "`then` takes no offset", None),
    (note('⟦then+1/2⟧ a melo "c" 50'), "malformed-value", "put a rest above it", None),
    (note("⟦THEN+4⟧ a volume=0"), "malformed-value", "put a rest above it", None),
    (score(notes="0 @p ⟦then+4⟧ @p", extra="pattern p 1 0 a C4 1 9 end"), "malformed-value", "put a rest above it", None),
    (note("⟦then +⟧ 1 a C4 1 50"), "unexpected-text", "put a rest above it", None),
    (note("⟦then⟧ +1 a C4 1 50"), "unexpected-text", "put a rest above it", None),
    # Changes and slides.
    (note("1 a ⟦volum⟧=0"), "unknown-key", "`a` has no key `volum`", "volume"),
    (note("1 a ⟦cutoff⟧=900"), "unknown-key", "give it `effect lowpass` or `effect highpass` first", None),
    (note("1 a ⟦bpm⟧=90"), "unknown-key", "write `master bpm=...`", None),
    (note("1 ⟦b⟧ volume=0"), "unknown-instrument", "no instrument is named `b`", None),
    (note("1 a ⟦attack⟧=1"), "fixed-key", "can change are `volume`, `pan`, `bend`, `vibrato`, `velocity` or `pedal`", None),
    (note("1 master meter=3/4 ⟦over=2⟧"), "fixed-key", "`meter` can only jump", None),
    (note("⟦1 master bpm 90 over=2⟧"), "unexpected-text", "is not a change", "1 master bpm=90 over=2"),
    (note("⟦1 bpm=90⟧"), "unexpected-text", "is not a change", "1 master bpm=90"),
    (note("⟦1 a volume 0.5⟧"), "unexpected-text", "is not a change", "1 a volume=0.5"),
    (note("⟦1 master⟧"), "unexpected-text", "a change is written like", None),
    (note("⟦1 master effect reverb⟧"), "unexpected-text", "effects go in instruments", None),
    (note("1 a pan=1 ⟦over 2⟧"), "unexpected-text", "`over` has no `=`", "over=2"),
    (note("1 a C4 ⟦x..x⟧ 50"), "malformed-value", "a rhythm goes in quotes", '"x..x"'),
    (note("⟦1 master fadeout 8⟧"), "unexpected-text", "a change is written like", None),
    (note("5 master ⟦volume=0⟧ over=8"), "late-ramp", "the piece is over at beat 5", None),
    (score("sine volume=⟦50%⟧"), "malformed-value", "`volume` must be", "0.5"),
    (score("sine effect reverb mix=⟦5%⟧"), "malformed-value", "from 0 to 1", "0.05"),
    (score("sine volume=⟦-6⟧"), "out-of-range", "from 0 to 1000", "-6dB"),
    (note("1 a pan=1 over=⟦2bars⟧"), "malformed-value", "its units are", None),
    (score(notes="0 ⟦p⟧ repeat=4", extra="pattern p 1 0 a C4 1 9 end"), "unknown-instrument", "`p` is a pattern", "@p"),
    (score(notes="0 @p ⟦over⟧=4", extra="pattern p 1 0 a C4 1 9 end"), "unknown-key", "a statement of its own", None),
    (score("⟦drums⟧"), "unknown-type", "no instrument type is named", "gm program=drums"),
    (note('⟦1 snare "x..x" 50⟧'), "missing-field", "a drum goes after the name of its kit", None),
    (note("1 a ⟦C4->G4⟧ 1 50"), "malformed-pitch", "a slide is written", "C4>G4"),
    (note("1 a ⟦C4-G4⟧ 1 50"), "malformed-pitch", "a slide is written", "C4>G4"),
    (note("1 a C4 1 50 ⟦slide⟧=G4"), "unknown-key", "a slide is written", None),
    (note("1 a ⟦over=2⟧"), "missing-key", "this change moves nothing", None),
    (note("1 a pan=⟦2⟧"), "out-of-range", "from -1 to 1", None),
    (note("⟦a⟧ volume=0 over=2"), "missing-field", "this change has no start", "0 a"),
    (note("⟦master⟧ bpm=90"), "missing-field", "this change has no start", "0 master"),
    (note('1 a "C ⟦Am⟧ F Dm" 50'), "malformed-pitch", "put `chords` before the quote", "chords "),
    (note('1 a "C ⟦H⟧:2" 50'), "malformed-pitch", "German name", "B"),
    (note('1 a "C+⟦Е⟧" 50'), "malformed-pitch", "Cyrillic", "E"),
    (note('1 a chords "Am ⟦CM7/E⟧:2" 9'), "malformed-chord", "did you mean `Cmaj7/E`?", "Cmaj7/E"),
    (note('1 a chords "⟦D-7⟧" 9'), "malformed-chord", "`D-7` is not a chord", "Dm7"),
    (note('1 a chords "⟦C-⟧ F" 9'), "malformed-chord", "`C-` is not a chord", "Cm"),
    (note('1 a chords "⟦CMaj7⟧" 9'), "malformed-chord", "is not a chord", "Cmaj7"),
    (note('1 a chords "⟦C4⟧" 9'), "malformed-chord", "set by `octave=` or `low=`", None),
    (note('1 a chords "⟦C7#9⟧" 9'), "malformed-chord", "its kind may be `m`, `5`", None),
    (note('1 a chords "⟦B13⟧" 9 octave=9'), "out-of-range", "reaches above B9", None),
    (note('1 a chords "C" 9 ⟦octave=2⟧ low=C3'), "duplicate-key", "`low` takes the place", None),
    (note('1 a chords "C" 9 low=⟦G⟧'), "malformed-pitch", "has no octave", "G4"),
    (note('1 a ⟦chord⟧ "Am" 9'), "unknown-keyword", "`chord` is not a keyword", "chords"),
    (note('⟦1 a "x... x..." 50⟧'), "missing-field", "this rhythm has no pitch", None),
    (note('⟦1 a "C D"⟧'), "missing-field", "this line has no velocity", None),
    (note('⟦a chords "C D" 9⟧'), "missing-field", "this line has no start", None),
    (note('⟦a "C D" 9 step=2⟧'), "missing-field", "this line has no start", None),
    (note('⟦1 "C D" 9⟧'), "missing-field", "this line has no instrument", None),
    (note('1 ⟦chords⟧ "Am" 9'), "unknown-instrument", "named `chords`", None),
    (note('1 a "C ⟦[⟧D E" 50'), "unclosed-group", "this `[` is never closed", None),
    (note('1 a "⟦[⟧D E | F]" 50'), "unclosed-group", "within its bar", None),
    (note('1 a "C D⟦]⟧" 50'), "malformed-line", "closes no group", None),
    (note('1 a "C ⟦[ ]⟧" 50'), "empty-group", "this group is empty", None),
    (note('1 a ⟦" "⟧ 50'), "missing-value", "this line is empty", None),
    (note('1 a "⟦-⟧ C" 50'), "malformed-line", "has nothing to hold", "."),
    (note('1 a "C ⟦r⟧:2" 50'), "malformed-line", "a rest is `.`", "."),
    (note('1 a "⟦C--⟧ D" 50'), "malformed-line", "have spaces between them", "C - -"),
    (note('1 a "⟦C,D,E⟧" 50'), "malformed-line", "have spaces between them", "C D E"),
    (note('1 a "⟦(C⟧ D) E" 50'), "malformed-line", "in square brackets", None),
    (note('1 a chords "C ⟦N.C.⟧" 9'), "malformed-line", "a rest is `.`", "."),
    (note('1 a "C D" 4 ⟦50⟧'), "unexpected-text", "one number too many", None),
    (note("⟦1 a C D E 50⟧"), "unexpected-text", "a line goes in quotes", None),
    (note("⟦1 a chords Am F 50⟧"), "unexpected-text", "a line goes in quotes", None),
    (note('1 a C4 "x.x" 50 ⟦step⟧=2'), "unknown-key", "only a line has steps", None),
    (note('1 a "C ⟦:2⟧" 50'), "malformed-line", "follows no item", None),
    (note('1 a "C⟦*2:3⟧" 50'), "malformed-line", "in the order `:STEPS@PERCENT*TIMES`", ":3*2"),
    (note('1 a "C:⟦0⟧" 50'), "out-of-range", "`:` must be a number from", None),
    (note('1 a "C@⟦2000⟧" 50'), "out-of-range", "from 0 to 1000", None),
    (note('1 a "C*⟦1.5⟧" 50'), "malformed-value", "a whole number", None),
    (note('1 a "C:4 ⟦| D E F |⟧ G" 50'), "uneven-bar", "has 3 beats, and one of 4/4 has 4", None),
    (note('1 a ⟦"C4*999999999"⟧ 50'), "limit-exceeded", "at least 999,999,999 notes", None),
    (note('1 a "C ⟦kick⟧" 50'), "not-a-kit", "is not a kit", None),
    (note('1 a "C" 50 ⟦octave⟧=2'), "unknown-key", "a line of pitches takes no key", None),
    (note("1 a C4 1 50 ⟦repat⟧=2"), "unknown-key", "a note takes no key", "repeat"),
    (note("1 a C4 1 50 ⟦gate 80⟧"), "unexpected-text", "`gate` has no `=`", "gate=80"),
    (note("1 a C4 1 50 transpose=⟦90⟧"), "out-of-range", "above B9", None),
    (note('1 a C4 1 50 arp="⟦0⟧12"'), "malformed-rhythm", "from 1 at the bottom", None),
    (note('1 a C4 1 50 arp=⟦""⟧'), "missing-value", "this figure is empty", None),
    (note('1 a C4 1 50 arp=⟦"9"⟧'), "out-of-range", "a digit adds octaves", None),
    (note("1 a C4 1 50 arp=⟦up⟧"), "malformed-rhythm", "is not a figure", None),
    (note("1 a C4 1 50 ⟦arp_step=2⟧"), "ignored-key", "with no `arp`", None),
    (note("1 a C4+E4 1 50 strum=⟦20⟧"), "out-of-range", "did you mean `20ms`?", "20ms"),
    (score(notes="0 @p on=⟦aa⟧", extra="pattern p 1 0 a C4 1 9 end"), "unknown-instrument", "named `aa`", "a"),
    (note("1 a pedal=⟦dwn⟧"), "malformed-value", "`down` or `up`", "down"),
    (note("1 a pedal=down ⟦over=1⟧"), "fixed-key", "`pedal` can only jump", None),
    (note("⟦1 a pedal down⟧"), "unexpected-text", "is not a change", "1 a pedal=down"),
    (score("sine ⟦pedal⟧=down"), "unknown-key", "only a change sets `pedal`", None),
    (note("⟦1 volume=0⟧"), "unexpected-text", "a change is written like", None),
    (note("1 a volume=0 1 a ⟦volume=2⟧"), "conflicting-changes", "two different jumps of `volume` start at beat 1", None),
    (note("1 a pan=1 over=1 1 a ⟦pan=1⟧ over=2"), "conflicting-changes", "two different ramps", None),
    (score("sine effect lowpass cutoff=900", "0 a C4 1 9 0 a cutoff=⟦30kHz⟧"), "out-of-range", "below half the sample rate", None),
    (score("sine effect lowpass cutoff=900 effect highpass cutoff=90", "0 a C4 1 9 0 a ⟦cutoff⟧=99"), "ambiguous-key", "`lowpass.cutoff` or `highpass.cutoff`", "lowpass.cutoff"),
    (score("sine effect gain gain=1 effect gain gain=1", "0 a C4 1 9 0 a ⟦gain.gain⟧=0"), "ambiguous-key", "two effects of one type", None),
    (score("sine effect lowpass cutoff=⟦x⟧", "0 a C4 1 9 0 a cutoff=99"), "malformed-value", "`cutoff` must be", None),
    (note("1 a C4>⟦H4⟧ 1 50"), "malformed-pitch", "German", "B4"),
    (note("1 a ⟦C4>D4>E4⟧ 1 50"), "malformed-pitch", "a slide `C4>G4`", None),
    (note("⟦1 a C4 > G4 1 50⟧"), "unexpected-text", "a slide is written", None),
    (score(notes="0 @p transpose=⟦24⟧", extra="pattern p 1 0 a C4>C9 1 9 end"), "out-of-range", "above B9", None),
]  # fmt: skip
WARNINGS = [
    (score(extra="instrument ⟦b⟧ sine end"), "unused-instrument", "the instrument `b` is never played", None),
    (score(extra="pattern q 1 end pattern ⟦p⟧ 1 0 @q end"), "unused-pattern", "the pattern `p` is never played", None),
    (score("sine attack=7 ⟦release=2200⟧"), "long-envelope", "`release` is 2200 s, but no note of `a` lasts over 1 s", "release=0.0499"),
    (score("sine ⟦attack=360⟧"), "long-envelope", "360 frames is `attack=0.00816`", "attack=0.00816"),
    (score("sine envelope=adsr ⟦decay=900⟧"), "long-envelope", "`decay` is 900 s", "decay=0.0204"),
    (score("sine envelope=ad ⟦attack=1⟧"), "cut-attack", "ends in a click", None),
    (score(notes="0 @p ⟦repeat=8⟧", extra="pattern p 4 0 a C4 1 9 14 a C4 1 9 end"), "uneven-repeat", "lasts 3.75 beats", " length=16"),
    (sampler("sample=tone.wav loop=⟦5,2000⟧"), "loop-end", "frame 1999 is used", None),
    (sampler("⟦sample=Tone.WAV⟧"), "sample-case", "wrong letter case", None),
    (score("sine effect lowpass cutoff=⟦5,000⟧"), "ambiguous-number", "is read as 5", "5000"),
    (beat('0 a C4 ⟦"x... x... x.. x..."⟧ 50\n0 a D4 "x.x. x.x. x.x. x.x." 30'), "uneven-rhythm", "has 15 steps, and one beside it has 16", None),
    (beat('0 a C4 "x... x..." 50\nthen a C4 ⟦"x... x.. x.."⟧ 30'), "uneven-rhythm", "remove 2", None),
    (beat('0 a C4 "x... x..." 50\n0 a C4 ⟦"x... x.."⟧ 30 0 master meter=2/4'), "uneven-rhythm", "add 1", None),
    (note('1 a melo "g ⟦eb⟧+ c" 20'), "ambiguous-flat", "`eb` is two notes here, E and B", "e,"),
    (score("noise", "0 a ⟦C7>C1⟧ 1 20 1 a C7>C1 1 20"), "ignored-pitch", "`noise` has no pitch", None),
    (score("noise ⟦pitch_from=24⟧ vibrato=0"), "ignored-pitch", "`noise` has no pitch", None),
    (score("noise", "0 a C4 2 20 0 a ⟦bend=2⟧ 1 a bend=0"), "ignored-pitch", "`noise` has no pitch", None),
    (note('1 a ⟦kick⟧ "x.x." 50 2 a snare 1 50'), "not-a-kit", "`kick` is only the pitch C2", None),
    (score("gm program=violin", "0 a C4 1 9 1 a ⟦C4+Snare⟧ 1 50"), "not-a-kit", "`gm program=drums`", None),
]  # fmt: skip
VOICES = [
    (score('saw level=⟦"1, 0.5, 0"⟧'), "malformed-shape", "a shape cannot hold a comma", '"1 0.5 0"'),
    (score('saw level="1 >0⟦,⟧5:1s"'), "malformed-shape", "a point within one", None),
    (score('partials levels=⟦"1,0.5,0.2"⟧'), "malformed-shape", "a list cannot hold a comma", '"1 0.5 0.2"'),
    (score("square duty=⟦12.5 25 50⟧"), "unexpected-text", "has a space in it", '"12.5 25 50"'),
    (score("saw filter lowpass cutoff=⟦2500 >200:200ms⟧"), "unexpected-text", "has a space in it", '"2500 >200:200ms"'),
    (score('saw level="⟦>0:1s⟧"'), "malformed-shape", "cannot start with a ramp", None),
    (score('saw shift="| 0 4 ⟦|⟧ 7"'), "malformed-shape", "only one `|`", None),
    (score('saw shift="0 4 ⟦|⟧"'), "malformed-shape", "no step follows", None),
    (score('saw shift="⟦|⟧ 0:0 4:0"'), "malformed-shape", "take no time", None),
    (score('saw level="1 >0:200⟦ ms⟧"'), "malformed-shape", "straight after its number", "ms"),
    (score('saw level="1 ⟦>0:⟧"'), "malformed-shape", "has no time", None),
    (score('saw level=⟦""⟧'), "missing-value", "this shape is empty", None),
    (score('square duty="50 ⟦150⟧"'), "out-of-range", "from 0 to 100", None),
    (score('saw level="1 >⟦-60⟧:1s"'), "out-of-range", "did you mean", "-60dB"),
    (score("saw ⟦filter=lowpass⟧ cutoff=900"), "unexpected-text", "`filter` takes no `=`", "filter lowpass"),
    (score("saw ⟦effect bandpass⟧ cutoff=900"), "unknown-effect", "no effect is named", "filter bandpass"),
    (score("saw filter ⟦lpf⟧ cutoff=900"), "unknown-filter", "no filter is named `lpf`", "lowpass"),
    (score("saw\n⟦filtr⟧ lowpass cutoff=900"), "unknown-keyword", "is not a keyword", "filter"),
    (score("saw\n⟦layr⟧ sine"), "unknown-keyword", "is not a keyword", "layer"),
    (score("saw\n⟦layer⟧ shift=-12"), "missing-value", "this layer has no name", None),
    (score("saw filter ⟦lowpass⟧ q=2"), "missing-key", "needs `cutoff=`", None),
    (score("saw filter lowpass cutoff=900 poles=⟦3⟧"), "out-of-range", "2 or 4", None),
    (score('saw effect lowpass cutoff=⟦"900 >90:1s"⟧'), "malformed-value", "a shape can only be", None),
    (score("gm ⟦filter⟧ lowpass cutoff=900"), "misplaced-clause", "brings its own voices", "effect"),
    (score("saw ⟦layer⟧ gm"), "misplaced-clause", "brings its own voices", None),
    (score(extra="master ⟦filter⟧ lowpass cutoff=900 end"), "misplaced-clause", "plays no notes", "effect"),
    (score("gm ⟦unison⟧=3"), "unknown-key", "brings its own voices", None),
    (score("saw unison=⟦17⟧"), "out-of-range", "from 1 to 16", None),
    (score("saw ⟦detune=0.3⟧"), "ignored-key", "add `unison=3`", None),
    (score("saw layer sine lowest=C5 highest=⟦C4⟧"), "out-of-range", "swap them", None),
    (score('partials levels="1 1" ratios=⟦"1 2 3"⟧'), "out-of-range", "3 ratios but 2 levels", None),
    (score('square duty="25 50"', "0 a C4 1 9 0 a ⟦duty⟧=9"), "fixed-key", "is a shape", None),
    (score("square", '0 a C4 1 9 0 a duty=⟦"9 50"⟧'), "malformed-value", "a shape can only be", None),
    (score("saw filter lowpass cutoff=90 effect highpass cutoff=9", "0 a C4 1 9 0 a ⟦cutoff⟧=99"), "ambiguous-key", "both a filter and an effect", "filter.cutoff"),
    (score("saw filter lowpass cutoff=900", "0 a C4 1 9 0 a ⟦lowpass.cutoff⟧=99"), "unknown-key", "a filter's key is", "filter.cutoff"),
    (score("sampler sample=tone.wav root=C4 slices=2", "⟦0 a D4 1 9⟧"), "no-such-slice", "on the keys C4 to C#4", None),
]  # fmt: skip
HALL = "bus hall effect room mix=1 end"
MIXING = [
    (score("sine to=x", "0 a C4 1 9", "bus x to=⟦y⟧ end bus y send x end"), "bus-cycle", "x -> y -> x", None),
    (score("sine to=x", "0 a C4 1 9", "bus x send ⟦x⟧ end"), "bus-cycle", "x -> x", None),
    (score("sine send ⟦hal⟧", "0 a C4 1 9", HALL), "unknown-bus", "no bus is named `hal`", "hall"),
    (score('sine to="⟦hal⟧"', "0 a C4 1 9", HALL), "unknown-bus", "no bus is named `hal`", "hall"),
    (score("sine send ⟦verb⟧ layer saw", "0 a C4 1 9", "instrument b saw to=verb end"), "unknown-bus", "`bus verb effect room", None),
    (score("sine to=⟦a⟧"), "unknown-bus", "`a` is an instrument", None),
    (score(extra="bus ⟦hall⟧ effect room end"), "unused-bus", "`send hall` or `to=hall`", None),
    (score("sine to=hall", "0 a C4 1 9 0 ⟦hall⟧ C4 1 9 1 hall D4 1 9", HALL), "not-an-instrument", "plays no notes", None),
    (score("sine to=hall", '0 a C4 1 9 0 ⟦hall⟧ melo "c" 9', HALL), "not-an-instrument", "plays no notes", None),
    (score(extra="bus ⟦a⟧ end"), "duplicate-name", "`a` is declared twice", None),
    (score(extra="⟦bus master⟧ effect limiter end"), "duplicate-name", "needs no `bus`", "master"),
    (score("sine send hall send ⟦hall⟧", "0 a C4 1 9", HALL), "duplicate-name", "already sends", None),
    (score("sine ⟦send=hall⟧", "0 a C4 1 9", HALL), "unexpected-text", "`send` takes no `=`", "send hall"),
    (score("sine\n⟦sned⟧ hall", "0 a C4 1 9", HALL), "unknown-keyword", "is not a keyword", "send"),
    (score("sine send hall ⟦-6dB⟧", "0 a C4 1 9", HALL), "unexpected-text", "write `gain=-6dB`", "gain=-6dB"),
    (score("sine send hall gain=⟦-6⟧", "0 a C4 1 9", HALL), "out-of-range", "did you mean", "-6dB"),
    (score("sine send hall ⟦amount⟧=0.3", "0 a C4 1 9", HALL), "unknown-key", "did you mean `gain`?", "gain"),
    (score("sine ⟦to hall⟧", "0 a C4 1 9", HALL), "unexpected-text", "write `to=hall`", "to=hall"),
    (score("sine ⟦bus⟧=hall", "0 a C4 1 9", HALL), "unknown-key", "did you mean `to`?", "to"),
    (score("sine ⟦send⟧ gain=0.3"), "missing-value", "this send has no name", None),
    (score(extra="⟦bus⟧ effect room end"), "missing-value", "this bus has no name", None),
    (score("sine to=hall", "0 a C4 1 9", "⟦bus hall⟧ effect room"), "missing-end", "has no `end`", "\nend"),
    (score("sine to=hall", "0 a C4 1 9", "⟦instrument b⟧ saw\n" + HALL), "missing-end", "has no `end`", "\nend"),
    (score("sine to=hall", "0 a C4 1 9", "⟦buss⟧ hall end"), "unknown-keyword", "is not a keyword", "bus"),
    (score("sine to=hall", "0 a C4 1 9", "bus hall ⟦filter⟧ lowpass cutoff=90 end"), "misplaced-clause", "plays no notes", "effect"),
    (score("sine to=hall", "0 a C4 1 9", HALL + " master ⟦send⟧ hall end"), "misplaced-clause", "has no sends", None),
    (score("sine to=hall", "0 a C4 1 9 0 a ⟦hall.gain⟧=0", HALL), "unknown-key", "`send hall gain=0` first", None),
    (score("sine to=hall", "0 a C4 1 9 0 a ⟦to⟧=master", HALL), "fixed-key", "cannot change", None),
    (score("sine to=hall", "0 a C4 1 9 0 ⟦hal⟧ mix=0", HALL), "unknown-instrument", "did you mean `hall`?", "hall"),
    (score("sine effect gain gain=1 send hall", "0 a C4 1 9 0 a ⟦gain⟧=0", HALL), "ambiguous-key", "both a send and an effect", "hall.gain"),
    (score("sine effect ⟦duck⟧"), "missing-key", "`duck` needs `by=`", None),
    (score("sine effect ⟦sidechain⟧ by=a"), "unknown-effect", "did you mean `duck`?", "duck"),
    (score("sine effect duck by=⟦aa⟧.kick"), "unknown-instrument", "no instrument is named `aa`", "a"),
    (score("gm program=drums effect duck by=⟦kick⟧"), "unknown-instrument", "write `a.kick`", "a.kick"),
    (score("gm program=drums effect duck by=a.⟦kik⟧"), "unknown-drum", "no drum is named `kik`", "kick"),
    (score("sine to=hall effect duck by=⟦hall⟧", "0 a C4 1 9", HALL), "not-an-instrument", "has no notes", None),
    (score(extra="master effect duck by=⟦b⟧ end"), "unknown-instrument", "no instrument is named `b`", None),
    (score("sine effect convolve ⟦file=nowhere.wav⟧"), "missing-sample", "nowhere.wav", None),
]  # fmt: skip
MELO = [
    ("c ⟦(⟧d e", "unclosed-group", "never closed", ")"),
    ("c⟦( )⟧x3 d", "empty-group", "this group is empty", None),
    ("c⟦x0⟧", "out-of-range", "counts start at 1", None),
    ("c⟦/3⟧ d", "missing-value", "`/3` lacks a number", None),
    ("c⟦8⟧", "unexpected-text", "write `c-`", "-"),
    ("C⟦4⟧ E G", "unexpected-text", "a note is in octave 4", ""),
    ("c#⟦5⟧+", "unexpected-text", "for octave 5, write `*`", "*"),
    ("C⟦2⟧", "unexpected-text", "for octave 2, write `__`", "__"),
    ("c⟦2⟧", "unexpected-text", "for a 1/2 note", "+"),
    ("r⟦4⟧", "unexpected-text", "for a 1/4 note", ""),
    ("⟦bb⟧", "ambiguous-flat", "a flat is written `b,`", "b,"),
    ("CD⟦Eb⟧F", "ambiguous-flat", "for both notes, write `E b`", "E,"),
    ("(c ⟦ab⟧)x2 (cde)", "ambiguous-flat", "A and B", "a,"),
    ("cd⟦)⟧e", "unexpected-text", "closes no group", ""),
    ("⟦+⟧c", "unexpected-text", "nothing to modify", None),
    ("c\n⟦е⟧+", "unexpected-text", "Latin", "e"),
    ("⟦c⟧" + "*" * 40, "out-of-range", "beyond hearing", None),
]
MM0 = [
    ("c, ⟦l1/0⟧ d", "malformed-value", "divides by zero", None),
    ("c, ⟦l 1 /⟧, d", "malformed-value", "divides by zero", None),
    ("c, ⟦s-2⟧", "out-of-range", "starts before the piece does", None),
    ("⟦w3⟧c", "out-of-range", "is not a wave", None),
    ("⟦v2⟧c", "out-of-range", "runs from 0 to 1", None),
    ("c ! x\n⟦x4⟧, d", "unexpected-text", "`x4` is not mm0", None),
    ("⟦l/2⟧c", "empty-numerator", "`l/2` is 0", "l1/2"),
    ("c4 ⟦p440⟧", "two-pitches", "replaces the pitch `c4`", None),
]
JSON = [('{"version": 1 ⟦"⟧nodes": []}', "invalid-json", "not valid JSON", None)]
CASES = [
    (notation, *case)
    for notation, cases in (
        ("loops", LOOPS + WARNINGS + VOICES + MIXING),
        ("melo", MELO),
        ("mm0", MM0),
        ("json", JSON),
    )
    for case in cases
]


def diagnose(text, notation):
    try:
        return list(itmoc.compile(text=text, notation=notation).diagnostics)
    except itmoc.CompileError as error:
        return [each for each in error.diagnostics if each.severity == "error"]


@pytest.mark.parametrize(
    ("notation", "marked", "code", "words", "fix"), CASES, ids=[c[2] for c in CASES]
)
def test_one_mistake_gives_one_diagnostic(notation, marked, code, words, fix):
    if code == "sample-case" and Path("Tone.WAV").exists():
        pytest.skip("it needs a file system on which letter case matters")
    text = re.sub("[⟦⟧]", "", marked)
    (found,) = diagnose(text, notation)
    assert (found.code, found.span.start, found.span.end) == (
        code,
        marked.index("⟦"),
        marked.index("⟧") - 1,
    )
    assert words in f"{found.message} {found.hint}"
    assert (found.fix and found.fix.text) == fix
    if found.fix:
        mended = text[: found.fix.span.start] + fix + text[found.fix.span.end :]
        assert all(each.code.startswith("unused") for each in diagnose(mended, notation))


LOUD = score("sine effect gain gain=2", "1 a A4 1 100")
MANY = "".join(
    f"instrument i{i} sine end pattern p{i} 1 0 i{i} C4 1 1 end " for i in range(15 * 128)
)
MIDI_HEAD = b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0"
PLACELESS = [
    ("clipping", "peak 2.00 (+6.0 dBFS) at 0:01.", LOUD, ""),
    ("silent", "stays under -80 dBFS", score(notes="0 a A4 1 0.001"), "--normalize"),
    ("overflow", "infinite or NaN", score("sine" + " effect gain gain=1000" * 14), ""),
    ("loudness-not-reached", "no room for 0 LUFS", score(), "--lufs 0"),
    ("too-many-diagnostics", "only the first 100 errors", score(notes="0 a H4 1 1\n" * 500), ""),
    ("unreadable-input", "cannot read `nope.txt`: no such file", "", "nope.txt --check"),
    ("unwritable-output", "cannot write `no/x.wav`", score(), "-o no/x.wav"),
    ("overwrites-input", "`tone.wav` is an input", sampler("sample=tone.wav"), "-o tone.wav"),
    ("not-a-score", "this is an RTF document", "{\\rtf1 bpm 120}", ""),
    ("bad-encoding", "not valid utf-8 at byte 2", b"# \xff", "--encoding utf-8"),
    ("guessed-encoding", "could be", b"# caf\xe9 \xf1\xee\xeb\xfc\n" + score().encode(), ""),
    ("bad-option", "`rate` must be", score(), "--rate 5"),
    ("needs-score", "`--tail` needs the score", "{}", "--tail"),
    ("invalid-graph", "no whole-number `version`", "{}", ""),
    ("unsupported-version", "format version 99", '{"version": 99}', ""),
    ("wav-too-large", "at most 4 GiB", score(notes="0 a A4 20000 0"), "--rate 192000"),
    ("cannot-encode", "mp3 cannot hold 96000 Hz", score(), "--rate 96000 -o x.mp3"),
    ("bad-plugin", "`no_such_module` failed", score("kazoo"), "--plugin no_such_module"),
    ("rounded-pitch", "450 Hz at 0:00.00, becomes A4", "p450", "--from mm0 --emit loops"),
    ("clamped-velocity", "written as 100", "c<<<<", "--from melo --emit notes"),
    ("shared-channels", "these 1921 instruments", score(notes="0 a C4 1 1 " + " ".join(f"0 @p{i}" for i in range(15 * 128)), extra=MANY), "-o x.mid"),
    ("left-out-of-midi", "changes of `mix`; slides", score("sine effect reverb", "0 a C4>D4+G4 1 9 0 a mix=0"), "-o x.mid"),
    ("left-out-of-text", "MIDI controllers: 3", MIDI_HEAD + b"\x08\0\xb0\3\1\0\x90\x3c\x40", "-o x.loops"),
    ("invalid-midi", "does not start with `MThd`", "c d e", "--from midi"),
    ("no-notes", "has no notes", MIDI_HEAD + b"\4\0\xff\x2f\0", ""),
    ("ignored-midi", "not played: breath", MIDI_HEAD + b"\x08\0\xb0\x02\1\0\x90\x3c\x40", ""),
    ("cut-off-midi", "is cut off", MIDI_HEAD + b"\x09\0\x90\x3c\x40\x60\x80", ""),
]  # fmt: skip
ELSEWHERE = {
    **dict.fromkeys(("bad-opcode", "bank-loop", "empty-bank", "ignored-opcodes"), "test_sfz.py"),
    **dict.fromkeys(
        ("damaged-bank", "missing-bank", "missing-preset", "substituted-preset", "unreadable-bank"),
        "test_playing.py",
    ),
    "cut-off-sample": "test_decoding.py",
    "missing-extra": "test_render.py",
    "no-audio-device": "test_playback.py",
    "empty-patches": "test_warnings.py",
    "no-workers": "test_batch.py",
    **dict.fromkeys(("broken-extra", "output-in-use"), "test_other_systems.py"),
    "cut-loop": "test_listening.py",
    "unmarked-loop": "test_intros.py",
    "cannot-bend": "test_plugins.py",
    "include-cycle": "test_includes.py",
    "worker-failed": "test_batch.py",
}


@pytest.mark.parametrize(
    ("code", "words", "content", "flags"), PLACELESS, ids=[c[0] for c in PLACELESS]
)
def test_diagnostics_without_a_place(cli, code, words, content, flags):
    run = cli(save("s.txt", content), *flags.split(), "--diagnostics", "json")
    (found,) = (each for each in run.diagnostics if each["code"] == code)
    assert words in found["message"]
    assert found["line"] is found["end_column"] is None
    assert (run.status != 0) == (found["severity"] == "error")


def test_every_code_is_tested_and_documented():
    folders = ("support", "ir", "compiler", "runtime", "backends", "driver")
    source = "".join(
        path.read_text() for folder in folders for path in (ROOT / folder).rglob("*.py")
    )
    calls = (
        r'(?:failure|\.error|\.warn(?:ing)?|unknown|bad_value)\(\s*|Diagnostic\((?:"\w+"|kind), '
    )
    documented = set(
        re.findall(r"(?m)^\| `([a-z][a-z-]+)` \|", (ROOT / "docs/diagnostics.md").read_text())
    )
    tested = {case[2] for case in CASES} | {case[0] for case in PLACELESS} | set(ELSEWHERE)
    assert set(re.findall(rf'(?:{calls})"([a-z-]+)"', source)) <= tested == documented
    for code, file in ELSEWHERE.items():
        assert code in next((ROOT / "tests").rglob(file)).read_text()


def test_independent_mistakes_are_all_reported_in_order():
    text = score(
        "sqare\natack=1",
        "0 a H4 1 50\n1 a C4 1\n2 b C4 1 500\n3 a H4 1 50\n4 @nope",
        "instrument z sine duty=1",
    )
    assert [(each.line, each.code) for each in faults(text=text)] == [
        (2, "unknown-type"), (3, "unknown-key"), (5, "missing-end"), (5, "unknown-key"), (7, "malformed-pitch"),
        (8, "missing-field"), (9, "unknown-instrument"), (9, "out-of-range"),
        (10, "malformed-pitch"), (11, "unknown-pattern"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (score(notes="0 a H4 1 50").replace("main 1", "main"), "missing-value malformed-pitch"),
        (
            score(notes="0 @p repeat=\n1 a H4 1 50", extra="pattern p 1 end"),
            "missing-value malformed-pitch",
        ),
        (
            score(notes="0 @p", extra="pattern p 1 0 a C4 1 9").replace(
                "pattern main", "patern main"
            ),
            "missing-end unknown-keyword",
        ),
        (score(notes="0 a C4 1 1 a H4 1 50").replace("\n", " "), "missing-field malformed-pitch"),
        (score(notes="1 aa H4 1"), "missing-field unknown-instrument malformed-pitch"),
        (sampler("sample=my tone.wav"), "unexpected-text"),
    ],
)
def test_mistakes_side_by_side(text, codes):
    assert [each.code for each in faults(text=text)] == codes.split()


@pytest.mark.parametrize(
    ("line", "lacks"),
    [
        ("a C4 2 50", "start"),
        ('a kick "x." 50', "start"),
        ("1 a C4 2", "velocity"),
        ("1 C4 2 50", "instrument"),
        ("1 a 2 50", "pitch"),
    ],
)
def test_each_of_several_notes_that_lack_one_field_gets_its_error(line, lacks):
    found = faults(text=score(notes=f" {line}\n" * 3))
    assert [(each.span.text, each.message) for each in found] == [
        (line, f"this note has no {lacks}")
    ] * 3


@pytest.mark.parametrize(
    ("text", "fixes"), [("C4 E4 G5", ",,*"), ("c4 e8 g2", ",-,+"), ("c2 g3", "__,_")]
)
def test_the_numbers_of_a_melody_are_all_octaves_or_all_lengths(text, fixes):
    assert [each.fix.text for each in faults(text=text, notation="melo")] == fixes.split(",")


@pytest.mark.parametrize("below", ['1 a melo " e f" 20', '1 a melo "e f', 'end\npattern p 1 # 12"'])
def test_an_open_quote_does_not_swallow_the_next_statement(below):
    first, *_ = faults(text=note(f'0 a melo "c d 20\n{below}'))
    assert (first.message, first.span.text) == ("this quote is never closed", '"c d 20')


def test_times_that_were_meant_as_frames(cli):
    path = save("s.txt", score("sine attack=360 release=1900", "0 a A4 1 50"))
    attack, release, silent = cli(path, "--diagnostics", "json").diagnostics
    assert "attack=0.00816" in attack["hint"] and "release=0.0431" in release["hint"]
    assert silent["code"] == "silent"


@pytest.mark.parametrize(
    ("text", "notation"), [("c d e f", "melo"), ("c eb g", "melo"), ("l1/2 c4, e, g", "mm0")]
)
def test_another_notation_is_recognised(text, notation):
    (error,) = faults(text=text)
    assert f"`notation='{notation}'`" in error.hint
    assert "notation" not in str(faults(text=text, notation="loops")[0].hint)


def test_an_unknown_name_is_one_mistake_however_often_it_is_used():
    assert len(faults(text=score(notes="0 b C4 1 9 1 b C4 1 9 0 @p 1 @p"))) == 2


def test_the_three_styles(cli):
    path = save("s.txt", score(notes="\t0 @лад\n0 a C4 1 9") + "pattern лад 1 end")
    message = "`лад` is called before it is declared"
    assert (
        cli(path, "--diagnostics", "short").err
        == f"s.txt:6:4: error[called-before-declared]: {message}\n"
    )
    assert cli(path, "--diagnostics", "json").diagnostics == [{
        "severity": "error", "code": "called-before-declared", "message": message,
        "hint": "move `лад` above `main`", "file": "s.txt",
        "line": 6, "column": 4, "end_line": 6, "end_column": 8,
    }]  # fmt: skip
    assert cli(path).err.splitlines() == [
        f"error[called-before-declared]: {message}",
        "  --> s.txt:6:4",
        "   |",
        " 6 |     0 @лад",
        "   |       ^^^^ move `лад` above `main`",
        "   |",
        " 9 | pattern лад 1 end",
        "   |         --- declared here",
        "",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs ANSI colour")
def test_colour_is_respected_and_user_text_stays_text(monkeypatch):
    path = save("s.txt", score(notes="0 [red]\x1b[2Jx C4 1 9"))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    coloured = spawn(path).stderr
    assert (
        b"\x1b[1;31m" in coloured and b"\x1b[2J" not in coloured and b"[red]\\x1b[2Jx" in coloured
    )
    monkeypatch.setenv("NO_COLOR", "1")
    assert b"\x1b" not in spawn(path).stderr
