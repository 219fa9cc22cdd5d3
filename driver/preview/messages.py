"""Answers what the page asks for over its WebSocket. Any other message is ignored.

    {"pattern": NAME}                          Play that pattern of the score as the piece
    {"file": NAME, "line": N, "column": N}     Show that place in the editor

An editor that frames the page learns of a place from a line of JSON on standard output. A message
to the frame's parent would tell any site that framed the page about the user's files.
"""

import json
from contextlib import suppress

from itmoc.preview.recompiler import Recompiler


def answer(message: str, recompiler: Recompiler) -> None:
    try:
        request = json.loads(message)
    except (ValueError, RecursionError):
        return
    match request:
        case {"pattern": str(name)} if name in recompiler.state.patterns:
            recompiler.choose(name)
        case {"file": str(name), "line": int(line), "column": int(column)}:
            if path := recompiler.state.path_of(name):
                with suppress(OSError):  # The editor has gone.
                    print(json.dumps({"path": path, "line": line, "column": column}), flush=True)
