"""The status sent to the page after each save: which compiled version to play, and diagnostics."""

import os
from typing import Any

from itmoc.cli.snippet import layout
from itmoc.preview.recompiler import Recompiler
from itmoc.support.diagnostics import Diagnostic


def status_of(recompiler: Recompiler) -> dict[str, Any]:
    state = recompiler.state
    newer = state.faulty_documents if state.stale else []
    return {
        "name": os.path.basename(recompiler.path),
        "take": state.take.id if state.take else None,
        "stale": state.stale,
        "diagnostics": list(map(_diagnostic, state.diagnostics)),
        "documents": [{"name": each.name, "text": each.text} for each in newer],
        "patterns": state.patterns,
        "pattern": recompiler.options.piece,
    }


def _diagnostic(diagnostic: Diagnostic) -> dict[str, Any]:
    """Converts a diagnostic to JSON, with its source lines as the terminal shows them."""
    _code, _message, *snippet = layout(diagnostic._replace(hint=None))
    keys = ("severity", "code", "message", "hint", "file", "line", "column")
    found = {key: getattr(diagnostic, key) for key in keys}
    return found | {"snippet": snippet if diagnostic.span else []}
