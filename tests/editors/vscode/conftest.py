"""Node.js for the tests that need it. They skip without it, or without the extension's packages."""

import shutil

import pytest
from helpers import ROOT


@pytest.fixture(scope="session")
def node():
    if not (program := shutil.which("node")):
        pytest.skip("node is not installed")
    if not (ROOT / "editors/vscode/node_modules").is_dir():
        pytest.skip("the extension's packages are not installed; `make vscode` installs them")
    return program
