import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from helpers import LEFT_OUT, write_wav
from hypothesis import HealthCheck, settings

from itmoc.cli import main
from itmoc.plugins import REGISTERED
from itmoc.support.wording import plural

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def read_utf_8(path, encoding=None, *rest, read=Path.read_text, **options):
    return read(path, encoding or "utf-8", *rest, **options)


# Every text that a test reads is UTF-8, where Windows would assume its code page. Python's UTF-8
# mode would do the same, but it would also hide that mistake in the product.
Path.read_text = read_utf_8


class Run(NamedTuple):
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def diagnostics(self):
        return [json.loads(line) for line in self.err.splitlines()]


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    """Each test runs in its own folder, which holds `tone.wav`: 2000 frames of a 441 Hz sine."""
    folder = tmp_path / "work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name in ("FORCE_COLOR", "NO_COLOR", "ITMOC_AUDIO", "ITMOC_SOUNDFONT"):
        monkeypatch.delenv(name, raising=False)
    write_wav(folder / "tone.wav", 0.5 * np.sin(2 * np.pi * np.arange(2000) / 100))
    return folder


@pytest.fixture
def cli(capfdbinary):
    """The command line, in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capfdbinary.readouterr()
        return Run(status, out, err.decode())

    return run


def pytest_terminal_summary(terminalreporter):
    """A test of other people's files runs once for each, so one skip may stand for a hundred."""
    prefix, tests_of = f"{LEFT_OUT}: ", {}
    for report in terminalreporter.stats.get("skipped", ()):
        if prefix in (reason := report.longrepr[2]):
            tests_of.setdefault(reason.partition(prefix)[2], set()).add(
                report.nodeid.partition("[")[0]
            )
    if tests_of:
        terminalreporter.section("left out, because these files are absent", yellow=True)
        for files, tests in sorted(tests_of.items()):
            terminalreporter.line(
                f"{files}: {plural(len(tests), 'test')}, each run once for every file"
            )
        terminalreporter.line("ITMOC_CORPUS names the folder of scores, MIDI and WAV files.")


@pytest.fixture(autouse=True)
def _no_plugins_left_over():
    yield
    REGISTERED.clear()
