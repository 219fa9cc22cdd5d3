"""`itmoc preview SCORE`: serves the page, and compiles the score again on every save."""

import argparse
from collections.abc import Callable
from threading import Thread
from typing import NoReturn

from itmoc.cli.arguments import Parser, options_of, say_found_bank
from itmoc.cli.terminal import Terminal
from itmoc.files.inputs import Disk
from itmoc.files.paths import with_home
from itmoc.options import INPUT, SOUND, bad_option
from itmoc.pipeline import job_for
from itmoc.support.diagnostics import CompileError, needing
from itmoc.support.wording import printable

_HIGHEST_PORT = 65535


def parser() -> Parser:
    parser = Parser(
        "itmoc preview",
        "Shows and plays a score in the browser, and follows each save.",
        "itmoc preview SCORE [--port N] [--no-open] [options]",
    )
    add = parser.add_argument
    add("score", type=with_home, metavar="SCORE", help="ITMO Loops, MELO, mm0, MIDI or JSON")
    add("--port", type=int, default=0, metavar="N", help="by default any that is free")
    add("--no-open", action="store_true", help="only print the page's address")
    parser.add_options(INPUT)
    parser.add_options(SOUND)
    parser.add_shared()
    return parser


def main(arguments: list[str]) -> int:
    flags = parser().parse_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    try:
        _preview(flags, terminal)
    except CompileError as error:
        return terminal.fail(error)


def _preview(flags: argparse.Namespace, terminal: Terminal) -> NoReturn:
    options = options_of(flags)
    say_found_bank(flags, options, terminal)
    disk = Disk(options.limits)
    if not 0 <= flags.port <= _HIGHEST_PORT:
        raise bad_option(f"`--port` must be from 0 to {_HIGHEST_PORT}, not {flags.port}")
    if flags.score == "-":
        raise bad_option("the preview follows a file, and cannot read standard input")
    job_for(flags.score, options, disk)  # Fails now if the file cannot be read.

    with needing("preview", "the preview"):
        import watchfiles  # noqa: F401 (if it is missing, the error must name this extra)

        from itmoc.cli.watch import watch
        from itmoc.preview.recompiler import Recompiler
        from itmoc.preview.server import serving

    recompiler = Recompiler(flags.score, options, disk)

    def on_save(saved_again: Callable[[], bool]) -> None:
        if state := recompiler.compile(saved_again):
            terminal.show(state.diagnostics)
            if not state.stale:
                terminal.say(f"{printable(flags.score)}  no errors")

    with serving(recompiler, flags.port) as address:
        print(address, flush=True)
        if not flags.no_open:  # Some browsers return only when they are closed.
            Thread(target=_open_browser, args=[address, terminal], daemon=True).start()
        watch(disk, terminal, on_save)


def _open_browser(address: str, terminal: Terminal) -> None:
    import webbrowser

    if not webbrowser.open(address):
        terminal.say("found no browser to open; go to that address in one")
