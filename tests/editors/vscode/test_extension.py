"""The extension as a whole: its tests in JavaScript, its package, and what the docs say of it."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import ROOT

import itmoc
from itmoc.compiler.frontends import NOTATIONS

EXTENSION = ROOT / "editors/vscode"
MANIFEST = json.loads((EXTENSION / "package.json").read_text("utf-8"))
PARTS = MANIFEST["contributes"]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("*.test.js")), ids=lambda path: path.name
)
def test_in_node(node, path):
    run = subprocess.run(
        [node, "--test-reporter=tap", path],
        env=os.environ | {"ITMOC_PYTHON": sys.executable, "ITMOC_AUDIO": "null"},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert run.returncode == 0 and re.search(r"(?m)^# pass [1-9]", run.stdout), run.stdout


def test_the_package_holds_all_that_it_names_and_needs(node, work):
    subprocess.run([node, EXTENSION / "build.js", "itmoc.vsix"], check=True)
    with zipfile.ZipFile("itmoc.vsix") as archive:
        archive.extractall()
    named = [each["path"] for each in PARTS["grammars"] + PARTS["snippets"]]
    named += [each["configuration"] for each in PARTS["languages"]]
    assert all(json.loads((work / "extension" / name).read_text("utf-8")) for name in named)

    bundle = (work / "extension" / MANIFEST["main"]).read_text("utf-8")
    imported = {each.removeprefix("node:") for each in re.findall(r'\brequire\("(.*?)"\)', bundle)}
    built_in = subprocess.check_output([node, "-p", "module.constructor.builtinModules.join(' ')"])
    assert imported - set(built_in.decode().split()) == {"vscode"}
    assert "vscode-languageclient" in (work / "extension/dist/licences.txt").read_text("utf-8")


def test_the_languages_are_the_compilers_notations():
    declared = {each["id"]: (*each["aliases"], *each["extensions"]) for each in PARTS["languages"]}
    assert declared == {
        name: (notation.title, *(notation.extensions or [".loops"]))
        for name, notation in NOTATIONS.items()
        if notation.handwritten
    }


def test_versions_are_exact_and_ours_is_the_compilers():
    versions = (MANIFEST["dependencies"] | MANIFEST["devDependencies"]).values()
    assert all(re.fullmatch(r"\d+\.\d+\.\d+", version) for version in versions)
    assert MANIFEST["version"] == itmoc.__version__


def test_the_guide_names_every_command_setting_and_snippet():
    names = [f"itmoc: {each['title']}" for each in PARTS["commands"]]
    names += [f"`{setting}`" for setting in PARTS["configuration"]["properties"]]
    for each in PARTS["snippets"]:
        snippets = json.loads((EXTENSION / each["path"]).read_text("utf-8"))
        names += [f"`{snippet['prefix']}`" for snippet in snippets.values()]
    guide = (ROOT / "docs/editors.md").read_text("utf-8")
    assert not [name for name in names if name not in guide]
