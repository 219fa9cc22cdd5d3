"""The docs say what the product does."""

import inspect
import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
import tiny_banks
from helpers import (
    EFFECTS,
    EXAMPLE_SCORES,
    EXAMPLES,
    ITMOC,
    LAYERS,
    ROOT,
    WAVES,
    read_wav,
    save,
    wait_for,
)

import itmoc
from itmoc.cli.arguments import parser
from itmoc.compiler.frontends.loops.keys import CALL_KEYS, PASSAGE_KEYS
from itmoc.ir.declarations.base import help_of, name_of, params_of
from itmoc.ir.declarations.envelopes import ENVELOPES
from itmoc.ir.declarations.general_midi import DRUMS, PROGRAMS
from itmoc.ir.declarations.pitch import Pitch
from itmoc.ir.declarations.routing import Send
from itmoc.ir.declarations.spelling import spell_value
from itmoc.ir.declarations.timbre import LayerKeys, VoiceFilter
from itmoc.ir.instrument import Common, Expression, MasterKeys, Shaping

PAGES = [ROOT / "README.md", ROOT / "SPEC.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = r"(?ms)^```(\w*)\n(.*?)^```"


def blocks(*languages):
    return [
        pytest.param(language, text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (language, text) in enumerate(re.findall(BLOCK, page.read_text()))
        if language in languages
    ]


def lay_out_what_a_reader_has():
    """The examples, and stand-ins for the files that the pages say to bring."""
    shutil.copytree(EXAMPLES, "examples")
    shutil.copytree(EXAMPLES / "samples", "samples")
    shutil.copy(EXAMPLES / "korobeiniki.mid", "song.mid")
    shutil.copy(EXAMPLES / "round.mm0", "tune.txt")
    save("FluidR3_GM.sf2", tiny_banks.one_zone())
    save("Grand Piano.sfz", "<region> sample=tone.wav")


def run_as_written(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    if program != "itmoc":
        assert line.startswith(("make ", "pip install "))  # CI and `test_install.py` run those.
    elif arguments[0] == "preview":
        with started(*arguments, "--no-open") as server:
            assert server.stdout.readline().startswith("http://127.0.0.1:")
    elif "--watch" in arguments:
        with started(*arguments, "-o", "watched.wav"):
            wait_for(Path("watched.wav").exists)
    else:
        run = cli(*arguments)
        assert run.status == 0 and "clipping" not in run.err, f"{line}\n{run.err}"


@contextmanager
def started(*arguments):
    with subprocess.Popen([*ITMOC, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_can_be_followed_from_top_to_bottom(cli, page, monkeypatch):
    """A block whose first line is a comment with a file's name is saved under that name."""
    monkeypatch.setenv("ITMOC_AUDIO", "null")
    lay_out_what_a_reader_has()
    for language, text in re.findall(BLOCK, page.read_text()):
        if named := re.match(r"# (\w+\.loops)\n", text):
            save(named[1], text)
        if language in ("loops", "melo", "mm0"):
            audio = itmoc.render(text=text, notation=language)
            assert not audio.diagnostics and 0.01 < abs(audio.samples).max() <= 1, text
        elif language == "sh":
            for line in text.splitlines():
                run_as_written(cli, line)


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
    for key, spec in (kind if isinstance(kind, dict) else params_of(kind)).items():
        default = (
            "required"
            if spec.required
            else "none"
            if spec.default is None
            else spell_value(spec, spec.default)
        )
        yield f"| `{key}` | {spec.help} | {spec.expected} | {default} |"


def test_the_reference_tables_match_the_declarations():
    page = (ROOT / "docs/reference.md").read_text()
    named = (*WAVES.values(), *ENVELOPES.values(), *EFFECTS.values())
    statements = Expression, CALL_KEYS, PASSAGE_KEYS["chords"]
    for kind in (
        Shaping,
        Common,
        Pitch,
        MasterKeys,
        LayerKeys,
        VoiceFilter,
        Send,
        *statements,
        *named,
    ):
        heading = f"### `{name_of(kind)}`\n\n{help_of(kind)}" if kind in named else ""
        missing = [line for line in (heading, *reference_rows(kind)) if line not in page]
        table = [
            heading,
            "",
            "| Key | Meaning | Value | Default |",
            "|---|---|---|---|",
            *reference_rows(kind),
        ]
        assert not missing, "docs/reference.md needs:\n" + "\n".join(table)


def test_every_program_and_drum_is_listed():
    page = (ROOT / "docs/general-midi.md").read_text()
    listed = {name: int(number) for number, name in re.findall(r"(\d+) `([\w-]+)`", page)}
    assert listed == PROGRAMS | DRUMS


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
    assert cli(save("riff.loops", text.replace("0 lead", "0 laed"))).err.strip() in readme


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists(), f"{page.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_the_code_map_names_what_is_there():
    page = (ROOT / "docs/architecture.md").read_text()
    sources = [path for layer in (*LAYERS, "tests") for path in (ROOT / layer).rglob("*.py")]
    for name, written in re.findall(r"(?:[`.](\w+)` in )?`([\w/]+\.py)`", page):
        found = [path for path in sources if path.as_posix().endswith(f"/{written}")]
        assert any(name in path.read_text() for path in found), f"{name} in {written}"


def test_every_signature_is_the_real_one():
    written = re.findall(r"`(\w+)(\([^`]*\))`", (ROOT / "docs/python.md").read_text())
    checked = set()
    for name, signature in written:
        for owner in (itmoc, itmoc.Audio, itmoc.Sound, itmoc.Effect):
            if hasattr(owner, name):
                real = inspect.signature(getattr(owner, name)).parameters.values()
                bare = [each.replace(annotation=each.empty) for each in real if each.name != "self"]
                assert signature.replace("self, ", "") == str(inspect.Signature(bare)).replace(
                    "'", '"'
                )
                checked.add(name)
    assert {"load", "render", "render_many", "sampler", "save"} <= checked


def test_the_melo_page_warns_of_flats():
    assert len(itmoc.Melody("bb eb")) == 4
    assert "`bb eb` is four notes" in (ROOT / "docs/melo.md").read_text()


@pytest.mark.parametrize("path", EXAMPLE_SCORES)
def test_examples_are_clean(cli, path):
    assert cli(path) == (0, b"", "")


def test_the_generative_example_differs_by_its_seed():
    def piece(*seed):
        run = subprocess.run(
            [sys.executable, EXAMPLES / "raindrops.py", *seed], capture_output=True
        )
        assert (run.returncode, run.stderr) == (0, b"")
        return read_wav("raindrops.wav")[:441_000]

    first, second = piece(), piece("7")
    assert abs(first).max() > 5000 and (first != second).any()
