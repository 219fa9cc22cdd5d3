"""The server's life, and a client that declares little, in raw messages."""

import json
import re

import pytest
from helpers import score, spawn

URI = "untitled:song.loops"
DOCUMENT = {"textDocument": {"uri": URI}}
ON_THE_PITCH = {"line": 5, "character": 5}
SHUTDOWN, EXIT = {"id": "last", "method": "shutdown"}, {"method": "exit"}


def start(**capabilities):
    params = {"processId": None, "rootUri": None, "capabilities": capabilities}
    return [
        {"id": "first", "method": "initialize", "params": params},
        {"method": "initialized", "params": {}},
    ]


def opened(text):
    item = {"uri": URI, "languageId": "loops", "version": 1, "text": text}
    return {"method": "textDocument/didOpen", "params": {"textDocument": item}}


def ask(method, **params):
    return {"id": method, "method": f"textDocument/{method}", "params": DOCUMENT | params}


def talk(*messages):
    """Gives the exit status, and what was said, by its id or else its method."""
    bodies = [m if isinstance(m, str) else json.dumps({"jsonrpc": "2.0"} | m) for m in messages]
    run = spawn(
        "lsp", input="".join(f"Content-Length: {len(b)}\r\n\r\n{b}" for b in bodies).encode()
    )
    assert run.stderr == b""
    said = map(json.loads, re.split(rb"Content-Length.*?\r\n\r\n", run.stdout, flags=re.DOTALL)[1:])
    return run.returncode, {each.get("method") or each["id"]: each for each in said}


@pytest.mark.parametrize(
    ("ending", "status"), [([SHUTDOWN, EXIT], 0), ([SHUTDOWN], 0), ([EXIT], 1), ([], 1)]
)
def test_the_exit_status(ending, status):
    assert talk(*start(), *ending)[0] == status


def test_a_request_out_of_its_time_gets_the_protocols_error():
    early, late = ask("documentSymbol"), ask("hover", position=ON_THE_PITCH)
    _, said = talk(early, *start(), opened(score()), SHUTDOWN, late, EXIT)
    assert (said["documentSymbol"]["error"]["code"], said["hover"]["error"]["code"]) == (
        -32002,
        -32600,
    )


def test_every_malformed_request_gets_its_error_and_the_server_goes_on():
    hover, command = "textDocument/hover", "workspace/executeCommand"
    requests = [
        ({"method": hover}, -32602),
        ({"method": hover, "params": DOCUMENT}, -32602),
        ({"method": hover, "params": [1]}, -32602),
        ({"method": hover, "params": DOCUMENT | {"position": {"line": -1, "character": 0}}}, -32602),
        ({"method": hover, "params": DOCUMENT | {"position": "here"}}, -32602),
        ({"method": command, "params": {"command": "itmoc.applyFix", "arguments": [7]}}, -32602),
        ({"method": command, "params": {"command": "itmoc.applyFix"}}, -32602),
        ({"method": "no/such"}, -32601),
        ({"method": 7}, -32600),
        ({}, -32600),
        ({"method": "shutdown", "jsonrpc": "1.0"}, -32600),
        (opened(""), -32600),
    ]  # fmt: skip
    numbered = [request | {"id": number} for number, (request, _) in enumerate(requests)]
    bad_start = {"id": "early", "method": "initialize", "params": {}}
    status, said = talk(bad_start, *start(), opened(score()), *numbered, SHUTDOWN, EXIT)
    assert [said[each["id"]]["error"]["code"] for each in numbered] == [c for _, c in requests]
    assert said["early"]["error"]["code"] == -32602 and "result" in said["first"] and status == 0


@pytest.mark.parametrize(
    ("body", "code"), [('{"id": 1, ', -32700), ("[]", -32600), ({"id": [], "method": "x"}, -32600)]
)
def test_a_message_with_no_usable_id_is_answered_under_null(body, code):
    status, said = talk(*start(), body, SHUTDOWN, EXIT)
    assert (status, said[None]["error"]["code"]) == (0, code)


def test_a_malformed_notification_gets_no_answer():
    _, said = talk(*start(), {"method": "textDocument/didOpen", "params": {}}, SHUTDOWN, EXIT)
    assert said.keys() == {"first", "last"}


@pytest.mark.parametrize("uri", [URI, "file:///no/such/file.loops"])
def test_a_document_that_is_not_open_gives_null(uri):
    place = {"textDocument": {"uri": uri}, "position": ON_THE_PITCH}
    requests = [
        ask(name, **place) for name in ("hover", "completion", "definition", "documentSymbol")
    ]
    closed = {"method": "textDocument/didClose", "params": DOCUMENT}
    _, said = talk(*start(), opened(score()), closed, *requests, SHUTDOWN, EXIT)
    assert [said[each["id"]]["result"] for each in requests] == [None] * 4


FIX = ask(
    "codeAction", range={"start": ON_THE_PITCH, "end": ON_THE_PITCH}, context={"diagnostics": []}
)


def test_a_client_that_declares_nothing():
    text = score(notes="0 a H4 1 9", extra="instrument b sine release=1 release=2 end")
    hover = ask("hover", position={"line": 1, "character": 14})
    _, said = talk(*start(), opened(text), hover, ask("documentSymbol"), FIX, SHUTDOWN, EXIT)
    assert said["hover"]["result"]["contents"] == {
        "kind": "plaintext",
        "value": "sine: A pure tone.",
    }
    symbols = said["documentSymbol"]["result"]
    assert [(s["name"], s["location"]["uri"]) for s in symbols] == [
        ("a", URI),
        ("b", URI),
        ("main", URI),
    ]
    assert max(symbol["kind"] for symbol in symbols) <= 18 and said["codeAction"]["result"] == []
    found = said["textDocument/publishDiagnostics"]["params"]["diagnostics"]
    assert "duplicate-key" in str(found) and not any("relatedInformation" in each for each in found)


def test_with_no_literals_a_quick_fix_is_a_command():
    opening = *start(workspace={"applyEdit": True}), opened(score(notes="0 a H4 1 9"))
    (command,) = talk(*opening, FIX, SHUTDOWN, EXIT)[1]["codeAction"]["result"]
    params = {key: command[key] for key in ("command", "arguments")}
    _, said = talk(*opening, {"id": 1, "method": "workspace/executeCommand", "params": params})
    (edit,) = said["workspace/applyEdit"]["params"]["edit"]["changes"][URI]
    assert (edit["newText"], edit["range"]["start"]) == ("B4", {"line": 5, "character": 4})
