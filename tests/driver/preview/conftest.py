import http.client
import json
import os
import subprocess
from contextlib import ExitStack, closing
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import pytest
from helpers import ITMOC, heed_signals


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes


class Client:
    """Asks a preview for things, as its page would or as it would not."""

    def __init__(self, address):
        self.address = address
        self.port = urlsplit(address).port

    def get(self, path, headers=None):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", path, headers=headers or {})
            response = connection.getresponse()
            return Reply(response.status, dict(response.getheaders()), response.read())

    def piece(self, take):
        """The heading of a take's description, with its columns."""
        body = self.get(f"/takes/{take}").body
        offset = 4 + int.from_bytes(body[:4], "little")
        piece = json.loads(body[4:offset])
        for name, kind, length in piece["columns"]:
            piece[name] = np.frombuffer(body, f"<{kind}", length, offset)
            offset += 4 * length
        assert offset == len(body)
        return piece


@pytest.fixture
def client_for():
    return Client


@pytest.fixture
def preview(work):
    """Starts `itmoc preview`. Whatever a test has done to it, it may not show a traceback."""
    log = work.parent / "log"
    with ExitStack() as stack:

        def start(*arguments, opens=False):
            command = [*ITMOC, "preview", *map(str, arguments), *([] if opens else ["--no-open"])]
            errors = stack.enter_context(log.open("a"))
            process = subprocess.Popen(
                command,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                preexec_fn=heed_signals if os.name == "posix" else None,
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            client = Client(process.stdout.readline().strip())
            client.process, client.log = process, log
            return client

        yield start
    assert not log.exists() or "Traceback" not in log.read_text()
