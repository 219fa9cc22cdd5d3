"""Every snippet compiles without a warning, as it first appears and with each of its choices."""

import json
import re
import shutil

import pytest
from helpers import EXAMPLES, ROOT, save

import itmoc

BAND = """\
instrument lead saw {effect} end
pattern riff 4 0 lead C4 4 20 end
"""
SCORE = "bpm 120\n" + BAND + "{block}\npattern main 1\n0 @riff\n{statement}\nend\n"
PLACEHOLDER = re.compile(r"\$\{(\d):([^}]*)\}|\$\{(\d)\|([^}]*)\|\}")


def expansions(body):
    """The text that VS Code inserts. The n-th has the n-th option of every choice."""
    body = body if isinstance(body, str) else "\n".join(body)
    options = {
        match[1] or match[3]: [match[2]] if match[1] else match[4].split(",")
        for match in PLACEHOLDER.finditer(body)
    }
    bare = PLACEHOLDER.sub(r"$\1\3", body)
    for index in range(max(map(len, options.values()))):
        text = bare
        for number, texts in options.items():
            text = text.replace(f"${number}", texts[index % len(texts)])
        yield text.replace("$0", "")


def snippets():
    for path in sorted((ROOT / "editors/vscode/snippets").glob("*.json")):
        for snippet in json.loads(path.read_text("utf-8")).values():
            for index, text in enumerate(expansions(snippet["body"])):
                yield pytest.param(path.stem, text, id=f"{path.stem}-{snippet['prefix']}-{index}")


def in_a_score(text):
    """Puts a snippet where it belongs, and plays whatever it declares."""
    parts = {"effect": "", "block": "", "statement": ""}
    match text.split():
        case ["bpm", *_]:
            return text
        case ["include", *_]:
            return f"{text}\nbpm 120 pattern main 1 0 @riff end"
        case ["effect", *_]:
            parts["effect"] = text
        case ["master", *_]:
            parts["block"] = text
        case ["bus", name, *_]:
            parts |= {"block": text, "effect": f"send {name}"}
        case ["instrument", name, *_]:
            parts |= {"block": text, "statement": f"0 {name} C3 1 20"}
        case ["pattern", name, *_]:
            kit = "instrument drums gm program=drums end\n" if " drums " in text else ""
            parts |= {"block": kit + text, "statement": f"0 @{name}"}
        case _:
            parts["statement"] = text
    return SCORE.format(**parts)


@pytest.mark.parametrize(("notation", "text"), list(snippets()))
def test_a_snippet_compiles_and_sounds(notation, text):
    shutil.copytree(EXAMPLES / "samples", "samples")
    save("band.loops", BAND.format(effect=""))
    audio = itmoc.render(save(f"s.{notation}", in_a_score(text) if notation == "loops" else text))
    assert not audio.diagnostics and 0.01 < abs(audio.samples).max() <= 1
