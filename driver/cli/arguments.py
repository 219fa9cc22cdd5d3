"""The flags of `itmoc SCORE`, and those that the other commands share with it."""

import argparse
import os
from collections.abc import Callable
from typing import Any, NoReturn

from itmoc import __version__
from itmoc.backends import BACKENDS
from itmoc.cli.terminal import Terminal
from itmoc.files.paths import with_home
from itmoc.options import INPUT, OPTIONS, SHARED, SOUND, Option, Options, bad_option, gather
from itmoc.runtime.passes import PASSES
from itmoc.support.limits import Limits
from itmoc.support.wording import choices, printable, quote

_USAGE = """itmoc SCORE [-o OUT] [options]
       itmoc SCORE... --out-dir DIR [-j N] [options]
       itmoc {preview,presets,fmt,envelope,lsp} [--help]"""
_EXAMPLES = """examples:
  itmoc score.txt -o music.wav          render a score
  itmoc score.txt --check               only look for mistakes
  itmoc score.txt --watch --play        hear every save
  itmoc preview score.txt               see and hear every save in the browser
  itmoc score.txt -o song.png           draw the notes, waveform and spectrum
  itmoc song.mid --soundfont auto       play MIDI on real instruments
  itmoc song.mid --emit loops           turn MIDI into text to edit
  itmoc -e "c d e (fg)x2" --from melo   render a melody to out.wav
  itmoc *.mid --out-dir wavs            render a collection on all cores

exit status: 0 on success, 1 for a fault in the input, 2 for a wrong call"""


class Parser(argparse.ArgumentParser):
    def __init__(
        self, prog: str, description: str, usage: str | None = None, epilog: str | None = None
    ) -> None:
        super().__init__(
            prog,
            usage,
            description,
            epilog,
            formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 30, 100),
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}\nsee `{self.prog} --help`\n")

    def add_options(self, section: str) -> Callable[..., object]:
        """Adds a `--help` section with its flags from `Options`, and gives its `add_argument`."""
        add = self.add_argument_group(section).add_argument
        for name, option in OPTIONS.items():
            if option.section == section:
                add(*option.flags, dest=name, help=option.help, **_argparse_keywords(name, option))
        return add

    def add_shared(self) -> None:
        """Adds the flags that every command that reads scores has."""
        add = self.add_options(SHARED)
        add(
            "--diagnostics",
            choices=("rich", "short", "json"),
            default="rich",
            help="how errors are shown",
        )
        add("-q", "--quiet", action="store_true", help="no progress bar and no closing line")


def _argparse_keywords(name: str, option: Option) -> dict[str, Any]:
    if option.type is bool:
        on_by_default = getattr(Options(), name)
        return {"type": int, "choices": (0, 1)} if on_by_default else {"action": "store_true"}
    if option.type in (tuple, Limits):
        convert = with_home if name == "plugins" else None
        return {"action": "append", "type": convert, "metavar": option.metavar}
    conversions = {int: int, float: float, os.PathLike: with_home}
    return {
        "type": conversions.get(option.type),
        "choices": option.choices or None,
        "metavar": option.metavar,
    }


def parser() -> Parser:
    parser = Parser("itmoc", "Compiles music written as text into sound.", _USAGE, _EXAMPLES)
    parser.add_argument(
        "scores",
        nargs="*",
        metavar="SCORE",
        help="ITMO Loops, MELO, mm0, MIDI or JSON; - is standard input",
    )
    parser.add_argument("--version", action="version", version=f"itmoc {__version__}")

    add = parser.add_options(INPUT)
    add("-e", metavar="TEXT", dest="text", help="take the score from the command line")
    add("-i", metavar="FILE", dest="mm0", help="read FILE as mm0, whatever its name")

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=with_home,
        metavar="OUT",
        help="by default the score's name with .wav; - is standard output",
    )
    add(
        "--emit",
        choices=BACKENDS,
        metavar="FORMAT",
        help=f"{', '.join(BACKENDS)}; by default the extension of OUT says",
    )
    add("--emit-ir", dest="emit", action="store_const", const="ir", help="the same as --emit ir")
    add("--after", choices=PASSES, metavar="PASS", help=f"list the IR after {', '.join(PASSES)}")
    add("--check", action="store_true", help="only report errors and warnings")
    add(
        "--stems",
        type=with_home,
        metavar="DIR",
        help="also write DIR/NAME.wav for each instrument and bus",
    )
    add("--play", action="store_true", help="play it; no file is written without -o")
    add("--watch", action="store_true", help="render again whenever a file that it reads is saved")

    parser.add_options(SOUND)

    add = parser.add_argument_group("collections").add_argument
    add("--out-dir", type=with_home, metavar="DIR", help="render every SCORE into DIR")
    add(
        "-j", "--jobs", type=int, metavar="N", help="how many at once; by default one for each core"
    )
    add("--scheduler", metavar="ADDRESS", help="run them on a Dask cluster")
    parser.add_shared()
    return parser


def say_found_bank(flags: argparse.Namespace, options: Options, terminal: Terminal) -> None:
    """Names the bank that `--soundfont auto` has found, if standard error is a terminal."""
    if options.soundfont and options.soundfont != flags.soundfont:
        terminal.say(f"playing on {printable(options.soundfont)}")


def options_of(flags: argparse.Namespace) -> Options:
    changed = {}
    for text in flags.limits or ():
        name, _, value = text.partition("=")
        if (name := name.replace("-", "_")) not in Limits._fields:
            raise bad_option(f"no limit is named {quote(name)}", f"use {choices(Limits._fields)}")
        try:
            changed[name] = int(float(value))
        except (ValueError, OverflowError):
            changed[name] = 0
        if not 0 < changed[name] <= 10**12:
            raise bad_option(
                f"the limit `{name}` must be a number from 1 to 1e12, not {quote(value)}"
            )
    given = {name: value for name, value in vars(flags).items() if name in OPTIONS}
    return gather(given | {"limits": Limits(**changed)})
