"""What worked with a release still does. Each folder here is one release, named by its commit.

A folder has a program, the scores and stored graphs that it reads, and the figures that it printed
under that release.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TWO_STEPS = 2 / 32767
ON_BUILT_IN_PATCHES = {"410bd83": {"score.mid"}}
"""The figures of the built-in patches' timbre, which may improve between releases.

`tests/compiler/patches/test_playing.py` holds the chip patches to those figures instead.
"""


@pytest.mark.parametrize(
    "release",
    sorted(Path(__file__).parent.glob("*/figures.json")),
    ids=lambda path: path.parent.name,
)
def test_a_release(release):
    shutil.copytree(release.parent, "copy")
    run = subprocess.run([sys.executable, "program.py"], cwd="copy", capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    now = json.loads(run.stdout)
    for name, then in json.loads(release.read_text()).items():
        if name in ON_BUILT_IN_PATCHES.get(release.parent.name, ()):
            continue
        if isinstance(then, dict):
            then["sound"] = pytest.approx(then["sound"], abs=TWO_STEPS)
        assert now[name] == then, name
