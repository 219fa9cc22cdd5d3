"""Runs a render again whenever one of the files that it read is saved."""

import gc
import os
from collections.abc import Callable
from typing import NoReturn

from itmoc.cli.terminal import Terminal
from itmoc.files.inputs import Disk
from itmoc.files.paths import stamp
from itmoc.support.diagnostics import needing

with needing("watch", "`--watch`"):
    import watchfiles


def watch(
    disk: Disk, terminal: Terminal, render: Callable[[Callable[[], bool]], object]
) -> NoReturn:
    """Calls `render` now, and again whenever a file that it read is saved.

    `render` is passed a function that tells whether any such file has changed since. Folders are
    watched in place of files, because editors save by renaming.
    """

    def changed() -> bool:
        return any(stamp(path) != then for path, then in disk.seen.items())

    terminal.say("watching for changes; Ctrl-C stops")
    while True:
        disk.seen.clear()
        render(changed)
        gc.collect()  # Automatic collection counts objects, so a few large arrays would pile up.
        while not changed():
            folders = {os.path.dirname(os.path.realpath(path)) for path in disk.seen}
            try:
                # The time-out catches a save from just before the watch began, or in a new folder.
                for _ in watchfiles.watch(
                    *filter(os.path.isdir, folders),
                    watch_filter=None,
                    recursive=False,
                    step=10,
                    debounce=200,
                    rust_timeout=250,
                    yield_on_timeout=True,
                    ignore_permission_denied=True,
                ):
                    if changed():
                        break
            except FileNotFoundError:
                continue  # A folder has just been removed.
