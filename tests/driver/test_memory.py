"""A command that runs for long keeps nothing of a save, or of a score, that it is done with."""

import gc
import json
import subprocess
import sys
import weakref
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from helpers import save, score

from itmoc.cli import watch
from itmoc.files.inputs import Disk
from itmoc.options import Options
from itmoc.preview.recompiler import Recompiler
from itmoc.preview.sound import Reader
from itmoc.preview.take import Buttons

SAVES = 12
# Each compilation makes an instance of this effect, which ties itself into a reference cycle, as
# parts of the compiler do. It logs how many instances are alive, with no automatic collection.
COUNTER = """
import attrs, gc, os, itmoc
gc.disable()

@attrs.frozen
class Counted(itmoc.Effect):
    def __attrs_post_init__(self):
        cycle = [self]
        cycle.append(cycle)
        alive = sum(type(each) is Counted for each in gc.get_objects())
        with open(f"alive-{os.getpid()}", "a") as log:
            print(alive, file=log)

itmoc.register(Counted)(lambda effect, context: lambda block, start: block)
"""


def version(number):
    return score("saw effect counted", "0 a A4 4 10") + "#" * number


def counts():
    return [list(map(int, log.read_text().split())) for log in Path().glob("alive-*")]


@pytest.fixture
def no_automatic_collection():
    gc.disable()
    yield
    gc.enable()


class Enough(Exception):
    pass


@pytest.mark.parametrize("command", ["s.txt --watch", "preview s.txt --no-open"])
def test_saves_do_not_pile_up(cli, command, monkeypatch, capfdbinary, no_automatic_collection):
    servers, address, saves = [], [], iter(range(1, SAVES))
    init = Recompiler.__init__
    monkeypatch.setattr(Recompiler, "__init__", lambda *all: servers.append(all[0]) or init(*all))

    def listen_and_save(*folders, **options):
        for server in servers:
            address.extend(capfdbinary.readouterr().out.decode().split())
            chunk = f"{address[0]}takes/{server.state.take.id}/chunks/0"
            with build_opener(ProxyHandler({})).open(chunk) as response:
                assert response.read()
        if not (number := next(saves, None)):
            raise Enough
        return [save("s.txt", version(number))]

    monkeypatch.setattr(watch.watchfiles, "watch", listen_and_save)
    save("s.txt", version(0))
    with pytest.raises(Enough):
        cli(*command.split(), "--plugin", save("counter.py", COUNTER + f"# {command}"))
    (alive,) = counts()
    assert len(alive) >= SAVES and max(alive) == max(alive[: len(alive) // 3])


def test_a_paused_render_is_freed_as_soon_as_it_is_dropped(no_automatic_collection):
    """Seeking in the preview drops one each time, with megabytes of caches, and needs no save."""
    options = Options()
    take = Recompiler(str(save("s.txt", score(notes="0 a A4 9 50"))), options, Disk(options.limits))
    reader = Reader(take.compile().take, Buttons())
    reader.samples(0)
    dropped = weakref.ref(reader)
    del reader
    assert dropped() is None


def run_with_counter(*arguments, **options):
    command = [sys.executable, "-m", "itmoc", *arguments, "--plugin", save("counter.py", COUNTER)]
    run = subprocess.run(command, capture_output=True, timeout=120, **options)
    assert run.stderr == b""
    return counts()


def test_the_language_server_keeps_only_the_latest_analysis():
    def changed(number):
        document = {"uri": "untitled:s.loops", "languageId": "loops", "version": number}
        if number == 0:
            return "textDocument/didOpen", {"textDocument": document | {"text": version(0)}}
        changes = [{"text": version(number)}]
        return "textDocument/didChange", {"textDocument": document, "contentChanges": changes}

    start = {"id": 1, "method": "initialize", "params": {"processId": None, "capabilities": {}}}
    edits = [{"method": method, "params": params} for method, params in map(changed, range(SAVES))]
    bodies = [json.dumps({"jsonrpc": "2.0"} | message) for message in (start, *edits)]
    messages = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    (alive,) = run_with_counter("lsp", input=messages.encode())
    assert len(alive) >= SAVES and max(alive) == max(alive[: len(alive) // 3])


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_collection_keeps_no_score_that_is_done(jobs):
    scores = [save(f"{number}.txt", version(number)) for number in range(SAVES)]
    logs = run_with_counter(*scores, "--out-dir", "out", "-j", jobs)
    assert sum(map(len, logs)) >= SAVES and max(map(max, logs)) <= 2
