"""The package, built from the committed tree and installed away from it."""

import os
import subprocess
import sys
import zipfile

import pytest
from helpers import EXAMPLES, ROOT, needs, read_wav

pytestmark = [
    needs("git"),
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout"),
]


def test_a_wheel_built_from_git(work):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-cache-dir", f"git+{ROOT.as_uri()}"], check=True
    )
    (wheel,) = work.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")
    assert {name.split("-")[0] for name in os.listdir("site")} == {"itmoc"}
    assert (work / "site/itmoc/py.typed").exists()
    scores = [path.relative_to(ROOT) for path in (ROOT / "compiler/patches").rglob("*.loops")]
    assert len(scores) > 25 and all((work / "site/itmoc" / path).exists() for path in scores)

    code = "import itmoc.ir, itmoc.__main__ as m; print(itmoc.ir.__file__); m.run()"
    command = [sys.executable, "-c", code, EXAMPLES / "korobeiniki.mid"]
    run = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": "site"}, capture_output=True, text=True, check=True
    )
    assert run.stdout.startswith(str(work / "site")) and read_wav("korobeiniki.wav").any()
