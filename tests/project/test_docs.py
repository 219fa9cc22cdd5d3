"""The layers, and the docs."""

import ast
import json
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers import EFFECTS, EXAMPLES, ROOT, WAVES, save

import itmoc
from itmoc.cli.arguments import parser
from itmoc.ir.declarations.base import help_of, params_of
from itmoc.ir.declarations.envelopes import ENVELOPES
from itmoc.ir.declarations.spelling import spell_value
from itmoc.ir.score import Common

MAY_IMPORT = {
    "support": set(),
    "ir": {"support"},
    "compiler": {"support", "ir"},
    "runtime": {"support", "ir"},
    "backends": {"support", "ir", "runtime"},
}
PAGES = [ROOT / "README.md", ROOT / "SPEC.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(*languages):
    return [
        pytest.param(language, text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (language, text) in enumerate(
            re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())
        )
        if language in languages
    ]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers(layer):
    imported = set()
    for path in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {
        name.partition(".")[2].partition(".")[0]
        for name in imported
        if name.split(".")[0] == "itmoc"
    }
    assert ours and ours <= MAY_IMPORT[layer] | {layer}


@pytest.mark.parametrize(("notation", "text"), blocks("loops", "melo", "mm0"))
def test_scores_in_the_docs(notation, text):
    shutil.copytree(EXAMPLES / "samples", "samples")
    audio = itmoc.render(text=text, notation=notation)
    assert not audio.diagnostics and 0.01 < abs(audio.samples).max() <= 1


@pytest.mark.parametrize(("language", "text"), blocks("python"))
def test_programs_in_the_docs(language, text):
    shutil.copytree(EXAMPLES, "examples")
    run = subprocess.run([sys.executable, save("program.py", text)], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(("language", "text"), blocks("json", "toml"))
def test_data_in_the_docs(cli, language, text):
    value = (json.loads if language == "json" else tomllib.loads)(text)
    if "nodes" in value:
        assert itmoc.render(text=text).samples.any()
    elif "tasks" in value:
        pattern = value["tasks"][0]["problemMatcher"]["pattern"]
        match = re.match(
            pattern["regexp"], cli(save("s.melo", "c k"), "--diagnostics", "short").err
        )
        found = [match[pattern[key]] for key in ("file", "line", "column", "severity", "code")]
        assert found == ["s.melo", "1", "3", "error", "unexpected-text"]
    else:
        assert value


def reference_rows(kind):
    for key, spec in params_of(kind).items():
        default = (
            "required"
            if spec.required
            else "none"
            if spec.default is None
            else spell_value(spec, spec.default)
        )
        yield f"| `{key}` | {spec.help} | {spec.expected} | {default} |"


def test_the_reference_tables_match_the_declarations():
    spec = (ROOT / "SPEC.md").read_text()
    for kind in (Common, *WAVES.values(), *ENVELOPES.values(), *EFFECTS.values()):
        assert kind is Common or help_of(kind) in spec
        assert all(row in spec for row in reference_rows(kind)), "\n".join(reference_rows(kind))


def test_every_flag_limit_and_public_name_is_documented():
    flags = set(re.findall(r"--[a-z-]+", parser().format_help()))
    assert not {flag for flag in flags if flag not in (ROOT / "docs/command-line.md").read_text()}
    for name, value in itmoc.Limits()._asdict().items():
        assert f"| `{name}` | {value:,} |" in (ROOT / "docs/files.md").read_text()
    assert not {
        name for name in itmoc.__all__ if f"`{name}" not in (ROOT / "docs/python.md").read_text()
    }


def test_the_readme_shows_the_real_diagnostic(cli):
    readme = (ROOT / "README.md").read_text()
    text = re.search(r"(?ms)^```loops\n(.*?)^```", readme)[1]
    assert cli(save("riff.loops", text.replace("4 lead", "4 laed"))).err.strip() in readme


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.*")), ids=lambda path: path.name)
def test_examples_are_clean(cli, path):
    assert cli(path) == (0, b"", "")
