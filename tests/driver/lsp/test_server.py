"""The language server, driven by real clients."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import pytest_lsp
from helpers import ITMOC, ROOT, needs, save
from lsprotocol import types
from pygls.exceptions import JsonRpcException

URI = "untitled:song.loops"
SONG = """bpm 120
instrument бас square duty=25
    effect echo delay=0.1 decay=0.5
end
pattern riff 4
    2 бас A4 4 50  # 🎸
    6 бас C
end
pattern main 1
    0 @riff
    1 бас melo "c" 9
""".replace("\n", "\r\n")  # It is half typed: one note is incomplete, and `main` has no `end`.


@pytest_lsp.fixture(config=pytest_lsp.ClientServerConfig(server_command=[*ITMOC, "lsp"]))
async def client(lsp_client: pytest_lsp.LanguageClient):
    capabilities = pytest_lsp.client_capabilities("visual-studio-code")
    lsp_client.started = await lsp_client.initialize_session(types.InitializeParams(capabilities))
    yield
    await lsp_client.shutdown_session()


async def show(client, text, uri=URI):
    if uri in client.diagnostics:
        change = types.TextDocumentContentChangeWholeDocument(text)
        client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(2, uri), [change]
            )
        )
    else:
        client.text_document_did_open(
            types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "text", 1, text))
        )
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    return client.diagnostics[uri]


def at(line, character):
    return {
        "text_document": types.TextDocumentIdentifier(URI),
        "position": types.Position(line, character),
    }


def corners(span):
    return span.start.line, span.start.character, span.end.character


async def test_diagnostics_and_quick_fixes(client):
    text = 'bpm 9\r\ninstrument бас sine end pattern main 1\r\n0 бас melo "🎸" 1 0 бас H4 1 1 end'
    stray, german = await show(client, text)
    assert (corners(stray.range), corners(german.range)) == ((2, 12, 14), (2, 24, 26))
    assert (german.code, german.severity) == ("malformed-pitch", types.DiagnosticSeverity.Error)
    params = types.CodeActionParams(
        types.TextDocumentIdentifier(URI), german.range, types.CodeActionContext([german])
    )
    (action,) = await client.text_document_code_action_async(params)
    assert list(action.edit.changes[URI]) == [types.TextEdit(german.range, "B4")]
    assert not await show(client, text.replace("H4", "B4").replace("🎸", "c"))

    assert corners((await show(client, "c d8", "untitled:a.melo"))[0].range) == (0, 3, 4)
    assert corners((await show(client, "c,\nl1/0", "untitled:a.mm0"))[0].range) == (1, 0, 4)


async def test_samples_are_found_beside_an_unsaved_file(client, work):
    text = "bpm 9 instrument a sampler sample=tone.wav root=C4 loop=0,9999 end pattern main 1 0 a C4 1 1 end"
    (found,) = await show(client, text, (work / "new.loops").as_uri())
    assert found.code == "loop-outside-sample"


async def test_completion(client):
    cases = [
        ("bpm 120\r\n", "inst|\r\n", {"instrument", "pattern", "master"}, "bpm"),
        ("square duty=25", "sq|", {"square", "sampler"}, "duty"),
        ("duty=25", "duty=25 at|", {"attack", "pan", "effect", "end"}, "duty"),
        ("duty=25", "envelope=|", {"ar", "adsr", "ad"}, "end"),
        ("echo delay=0.1 decay=0.5", "|", {"echo", "reverb"}, "attack"),
        ("decay=0.5", "|", {"decay", "repeats", "release"}, "delay"),
        ("6 бас C", "6 |", {"бас"}, "@riff"),
        ("6 бас C", "6 бас C|", {"C4", "melo"}, "бас"),
        ("0 @riff", "0 @|", {"@riff", "бас"}, "@main"),
        ("0 @riff", "0 @riff repeat=2 |", {"every", "transpose"}, "repeat"),
    ]
    for old, new, offered, absent in cases:
        before, after = SONG.replace(old, old + new if old.startswith("bpm") else new).split("|")
        await show(client, before + after)
        place = at(before.count("\n"), len(before.rpartition("\n")[2]))
        labels = {
            item.label
            for item in await client.text_document_completion_async(types.CompletionParams(**place))
        }
        assert offered <= labels and absent not in labels, new


async def test_hover(client):
    await show(client, SONG)
    cases = {
        (1, 23): "from 0 to 100 (%)", (2, 12): "Repeats the sound", (2, 17): "(s)", (5, 11): "440.00 Hz",
        (5, 4): "0.5 beats, 0.25 s", (5, 13): "1 beats, 0.5 s", (9, 8): "1.5 beats, 0.75 s", (6, 7): "square duty=25",
    }  # fmt: skip
    for place, words in cases.items():
        assert (
            words
            in (
                await client.text_document_hover_async(types.HoverParams(**at(*place)))
            ).contents.value
        )


async def test_navigation(client):
    await show(client, SONG)
    (found,) = await client.text_document_definition_async(types.DefinitionParams(**at(9, 8)))
    assert corners(found.range) == (4, 8, 12)
    uses = await client.text_document_references_async(
        types.ReferenceParams(types.ReferenceContext(False), **at(1, 12))
    )
    assert [corners(use.range) for use in uses] == [(5, 6, 9), (6, 6, 9), (10, 6, 9)]

    assert corners(
        await client.text_document_prepare_rename_async(types.PrepareRenameParams(**at(9, 8)))
    ) == (9, 7, 11)
    edit = await client.text_document_rename_async(types.RenameParams(new_name="hook", **at(4, 9)))
    assert [(corners(e.range), e.new_text) for e in edit.changes[URI]] == [
        ((4, 8, 12), "hook"),
        ((9, 7, 11), "hook"),
    ]
    for name in ("main", "two words"):
        with pytest.raises(JsonRpcException, match=name):
            await client.text_document_rename_async(types.RenameParams(new_name=name, **at(4, 9)))

    symbols = await client.text_document_document_symbol_async(
        types.DocumentSymbolParams(types.TextDocumentIdentifier(URI))
    )
    assert [(s.name, s.range.start.line, s.range.end.line) for s in symbols] == [
        ("бас", 1, 3),
        ("riff", 4, 7),
        ("main", 8, 10),
    ]


async def test_highlighting_and_formatting(client):
    document = types.TextDocumentIdentifier(URI)
    await show(client, SONG)
    data = (
        await client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(document))
    ).data
    legend = client.started.capabilities.semantic_tokens_provider.legend.token_types
    line, column, marks = 0, 0, []
    for down, right, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, column = line + down, right + (0 if down else column)
        marks += [(column, length, legend[kind])] * (line == 5)
    assert marks == [
        (4, 1, "number"),
        (6, 3, "variable"),
        (10, 2, "enumMember"),
        (13, 1, "number"),
        (15, 2, "number"),
        (19, 4, "comment"),
    ]

    params = types.DocumentFormattingParams(document, types.FormattingOptions(4, True))
    assert not await client.text_document_formatting_async(params)
    await show(client, "bpm  9\r\npattern main 1 0 a C4 1 1 end")
    (edit,) = await client.text_document_formatting_async(params)
    assert edit.new_text == "bpm 9\r\npattern main 1\r\n    0 a C4 1 1\r\nend\r\n"


@needs("nvim")
def test_neovim_with_the_set_up_from_the_docs(work):
    setup = re.search(r"```lua\n(.*?)```", (ROOT / "docs/editors.md").read_text(), re.DOTALL)[1]
    report = (
        "lua vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end);"
        "local d = vim.diagnostic.get(0)[1]; io.write(d.lnum, ' ', d.col, ' ', d.message)"
    )
    song = save("song.loops", "bpm 9 instrument бас sine end\npattern main 1 0 бас H4 1 1 end\n")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "HOME": str(work),
    }
    command = [
        "nvim",
        "--headless",
        "-n",
        "-u",
        save("init.lua", setup),
        song,
        "-c",
        report,
        "-c",
        "qa!",
    ]
    run = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=environment,
        stdin=subprocess.DEVNULL,
        timeout=120,
    )
    assert run.stdout.startswith("1 24 `H4` uses the German name"), (
        run.stderr
    )  # Neovim counts bytes.
