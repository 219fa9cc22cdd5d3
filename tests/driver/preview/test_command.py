"""`itmoc preview` as a process: how it starts, fails and stops."""

import os
import re
import signal
import socket
import subprocess
import sys

import pytest
from helpers import needs_posix, save, score, wait_for

from itmoc.cli.preview import parser
from itmoc.options import OPTIONS


@needs_posix("shell and signals")
def test_it_prints_its_address_opens_it_and_stops(preview, monkeypatch):
    browser = save("browser", '#!/bin/sh\necho "$1" > opening; mv opening opened\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser.resolve()))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    served = preview(save("s.loops", score(notes="0 b A4 1 50")), "--port", port, opens=True)
    assert served.address == f"http://127.0.0.1:{port}/" and served.get("/").status == 200
    wait_for(lambda: os.path.exists("opened") and "unknown-instrument" in served.log.read_text())
    assert save("s.loops", "").with_name("opened").read_text().strip() == served.address
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(60) == 130 and served.process.stdout.read() == ""


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("", 2, "required: SCORE"),
        ("song.loop", 1, "did you mean `song.loops`?"),
        (".", 1, "cannot read `.`"),
        ("-", 2, "cannot read standard input"),
        ("song.loops --port 70000", 2, "from 0 to 65535"),
        ("song.loops --normalize --lufs -14", 2, "both set the level"),
        ("song.loops -o x.wav", 2, "unrecognized arguments"),
    ],
)
def test_wrong_calls(cli, arguments, status, words):
    save("song.loops", score())
    run = cli("preview", *arguments.split(), "--no-open")
    assert (run.status, run.out) == (status, "") and words in run.err


def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = cli("preview", save("s.loops", score()), "--port", port, "--no-open")
    assert (run.status, run.out) == (2, "") and f"port {port}: it is in use" in run.err


@pytest.mark.parametrize("library", ["aiohttp", "watchfiles"])
def test_without_the_extra(library):
    code = f"import sys; sys.modules['{library}'] = None; import itmoc.__main__ as m; m.run()"
    command = [sys.executable, "-c", code, "preview", save("s.loops", score()), "--no-open"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout) == (1, "")
    assert re.fullmatch(r'error\[missing-extra\]: .* pip install "\.\[preview\]".*\n', run.stderr)


def test_it_takes_every_option():
    assert OPTIONS.keys() <= vars(parser().parse_args(["s.loops"])).keys()
