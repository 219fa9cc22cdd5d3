"""The composer's loop: an edit to its diagnostics, and a save to its new WAV."""

import json
import statistics
import subprocess
import time
from pathlib import Path

import workloads
from bench import Bench
from timing import ENVIRONMENT, ITMOC, medians, timed


def editor(bench: Bench) -> None:
    score = bench.write("edited.loops", workloads.portable(bench.virtual))
    print("\nAn edit to virtual (targets: 0.150 s, and sooner than a cold run)")
    print(f"  diagnostics {edit_to_diagnostics(score, bench.runs):.3f} s")
    (cold,) = medians([bench.itmoc(score)], bench.runs)
    print(f"  --watch {save_to_wav(score, bench.ours, bench.runs):.3f} s   cold {cold:.3f} s")


def edit_to_diagnostics(score: Path, runs: int) -> float:
    """Each edit breaks the last note, so that the whole text has to be placed."""
    text, uri = score.read_text(), score.as_uri()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([ITMOC, "lsp"], env=ENVIRONMENT, **pipes) as server:

        def exchange(**message: object) -> dict:
            body = json.dumps({"jsonrpc": "2.0", **message}).encode()
            server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            server.stdin.flush()
            headers = b"".join(iter(server.stdout.readline, b"\r\n"))
            return json.loads(server.stdout.read(int(headers.split()[1])))

        def edit(version: int) -> None:
            body, _, rest = text.rpartition("end")
            params = {
                "textDocument": {"uri": uri, "version": version},
                "contentChanges": [{"text": f"{body}0 nobody{version} C4 1 50\nend{rest}"}],
            }
            reply = exchange(method="textDocument/didChange", params=params)
            assert f"nobody{version}" in str(reply["params"]["diagnostics"])

        exchange(id=1, method="initialize", params={"capabilities": {}})
        document = {"uri": uri, "languageId": "loops", "version": 0, "text": text}
        exchange(method="textDocument/didOpen", params={"textDocument": document})
        times = [timed(lambda version=version: edit(version)) for version in range(1, runs + 1)]
        server.kill()
    return statistics.median(times)


def save_to_wav(score: Path, output: Path, runs: int) -> float:
    text = score.read_text()

    def written() -> int | None:
        return output.stat().st_mtime_ns if output.exists() else None

    def save(number: int) -> None:
        before, deadline = written(), time.monotonic() + 30
        score.write_text(f"{text}\n# {number}\n")
        while written() == before:
            assert time.monotonic() < deadline, "the watcher did not render"
            time.sleep(0.002)

    command = [ITMOC, score, "-o", output, "--watch"]
    with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as watcher:
        times = []
        try:
            for number in range(runs + 1):
                time.sleep(1)
                times.append(timed(lambda number=number: save(number)))
        finally:
            watcher.terminate()
    return statistics.median(times[1:])
