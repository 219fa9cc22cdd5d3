"""What may import what, and where the tests lie."""

import ast
import os
import subprocess
import sys

import networkx
from helpers import LAYERS, ROOT

MAY_IMPORT = {
    "support": set(),
    "ir": {"support"},
    "compiler": {"support", "ir"},
    "runtime": {"support", "ir"},
    "backends": {"support", "ir", "runtime"},
    "driver": set(LAYERS),
}


def module_at(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("itmoc", *parts)).replace(".driver", "").removesuffix(".__init__")


PATHS = {module_at(path): path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}


def imports_of(module):
    """Also those inside functions, and those that are only for type checkers."""
    for node in ast.walk(ast.parse(PATHS[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in PATHS)
        elif isinstance(node, ast.ImportFrom) and node.module in PATHS:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in PATHS else node.module
        assert not getattr(node, "level", 0), "imports are absolute"


def layer_of(module):
    return PATHS[module].relative_to(ROOT).parts[0]


def test_each_layer_imports_only_those_below():
    for module in PATHS:
        own = layer_of(module)
        assert set(map(layer_of, imports_of(module))) <= MAY_IMPORT[own] | {own}, module


def test_no_import_makes_a_cycle():
    graph = networkx.DiGraph((module, other) for module in PATHS for other in imports_of(module))
    assert len(graph) > 100 and not list(networkx.simple_cycles(graph))


def test_the_tests_mirror_the_source():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests).as_posix() for path in tests.rglob("test_*.py")}
    assert {folder for folder in folders if not (ROOT / folder).is_dir()} == {"project", "released"}
    assert {folder.partition("/")[0] for folder in folders} >= set(LAYERS)


def test_the_summary_says_what_was_left_out():
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-k", "corpus_file"]
    run = subprocess.run(
        [*command, ROOT / "tests/driver/files"],
        env=os.environ | {"ITMOC_CORPUS": "absent"},
        capture_output=True,
        text=True,
    )
    assert "left out, because these files are absent" in run.stdout
    assert "absent/wav/*/*.wav: 1 test, each run once for every file" in run.stdout.replace(
        "\\", "/"
    )
