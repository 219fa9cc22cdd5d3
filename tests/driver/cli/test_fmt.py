import os
import re
import shutil

import pytest
from helpers import EXAMPLES, corpus, save, spawn

import itmoc

MESSY = """# head
bpm   120 instrument  bass sine # warm
 attack = 0.1   release=0.2
   # about the echo
 effect echo
 delay=1 decay=0.5

end
instrument hi saw   pan=1 end
pattern p 4 end pattern main resolution 4
0 bass C2 16 50#low
 8 hi   F#5 # inside
   1.5 7


16 @p   repeat = 2
# last
end
# tail"""
TIDY = """# head
bpm 120
instrument bass sine  # warm
    attack=0.1 release=0.2
    # about the echo
    effect echo
    delay=1 decay=0.5
end

instrument hi saw pan=1 end
pattern p 4
end

pattern main resolution 4
     0 bass C2   16 50  #low
    # inside
     8 hi   F#5 1.5  7

    16 @p repeat=2
    # last
end

# tail
"""


def test_layout_and_check(cli):
    path = save("s.txt", MESSY)
    assert cli("fmt", "--check", path) == (1, b"", "s.txt is not formatted\n")
    assert path.read_text() == MESSY
    assert cli("fmt", path).status == cli("fmt", "--check", path).status == 0
    assert path.read_text() == spawn("fmt", "-", input=MESSY, text=True).stdout == TIDY


@pytest.mark.parametrize(
    ("name", "text"), [("s.txt", MESSY.replace("1.5 7", "1.5")), ("s.melo", "c  d")]
)
def test_what_does_not_parse_is_untouched_and_stops_no_other_file(cli, name, text):
    assert cli("fmt", save(name, text), save("good.txt", MESSY)).status == 1
    with open(name) as bad, open("good.txt") as good:
        assert (bad.read(), good.read()) == (text, TIDY)


@pytest.mark.parametrize("path", [*corpus("loops/examples/*.txt"), *corpus("*.loops", EXAMPLES)])
def test_real_scores(cli, path):
    samples = (path.parent / "samples", path.parent.parent / "samples")
    shutil.copytree(next(filter(os.path.exists, samples)), "samples", copy_function=shutil.copyfile)
    copy = save(path.name, path.read_bytes())
    graph, comments = itmoc.compile(copy), re.findall(r"(?<!\S)#.*", copy.read_text())
    assert cli("fmt", copy).status == cli("fmt", "--check", copy).status == 0
    assert itmoc.compile(copy) == graph
    assert re.findall(r"(?<!\S)#.*", copy.read_text()) == comments


def test_rhythms_line_up_and_the_other_forms_keep_their_words(cli):
    messy = """include   "my band.loops" bpm 90
master   title="Night  bus" end
pattern beat 4 swing = 60 length=16 0 drums kick "x... x..." 100
then drums open-hat "..x." 7 1/3 lead C4>G4 1.5 30
0 lead lowpass.cutoff = 2kHz   over=4 then @other   velocity=60 end"""
    path = save("s.txt", messy)
    assert cli("fmt", path).status == cli("fmt", "--check", path).status == 0
    assert (
        path.read_text().split("pattern")[1]
        == """ beat 4 swing=60 length=16
       0 drums kick     "x... x..." 100
    then drums open-hat "..x."        7
     1/3 lead  C4>G4    1.5          30
       0 lead lowpass.cutoff=2kHz over=4
    then @other velocity=60
end
"""
    )
    assert path.read_text().startswith(
        'include "my band.loops"\nbpm 90\nmaster title="Night  bus" end\n'
    )
