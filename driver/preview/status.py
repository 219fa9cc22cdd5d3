"""What the page is told after each save: which take to play, and what is wrong with the score."""

import os
from typing import Any

from itmoc.cli.snippet import layout
from itmoc.preview.studio import Studio
from itmoc.support.diagnostics import Diagnostic


def status_of(studio: Studio) -> dict[str, Any]:
    state = studio.state
    return {
        "name": os.path.basename(studio.path),
        "take": state.take.id if state.take else None,
        "stale": state.stale,
        "diagnostics": list(map(_diagnostic, state.diagnostics)),
    }


def _diagnostic(diagnostic: Diagnostic) -> dict[str, Any]:
    """It brings its lines as the terminal has them, since the page has only the last good text."""
    _code, _message, *snippet = layout(diagnostic._replace(hint=None))
    keys = ("severity", "code", "message", "hint", "file", "line")
    found = {key: getattr(diagnostic, key) for key in keys}
    return found | {"snippet": snippet if diagnostic.span else []}
