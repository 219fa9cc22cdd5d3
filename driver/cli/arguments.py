"""The flags of `itmoc SCORE`, and what a call with them asks for."""

import argparse
import os
from typing import NamedTuple, NoReturn

from itmoc import __version__
from itmoc.backends import BACKENDS, BITS, format_for
from itmoc.files.inputs import Input
from itmoc.ir.declarations.envelopes import RELEASE_MODES
from itmoc.options import NOTATIONS, Options, bad_option, gather
from itmoc.output.export import check_format, format_of
from itmoc.runtime.context import QUALITIES
from itmoc.support.limits import Limits
from itmoc.support.wording import choices, printable, quote

_USAGE = """itmoc SCORE [-o OUT] [options]
       itmoc SCORE... --out-dir DIR [-j N] [options]
       itmoc {fmt,envelope,lsp} [--help]"""
_EXAMPLES = """examples:
  itmoc score.txt -o music.wav          render a score
  itmoc score.txt --check               only look for mistakes
  itmoc score.txt --watch --play        hear every save
  itmoc score.txt -o song.png           draw the notes, waveform and spectrum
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

    def add_shared(self) -> None:
        """The flags of every command that reads scores."""
        add = self.add_argument_group("text and messages").add_argument
        add(
            "--encoding", metavar="NAME", help="of text that is not UTF-8 or UTF-16, such as cp1251"
        )
        add(
            "--diagnostics",
            choices=("rich", "short", "json"),
            default="rich",
            help="how errors are shown",
        )
        add("-q", "--quiet", action="store_true", help="no progress bar and no closing line")
        add(
            "--limit",
            metavar="NAME=N",
            action="append",
            default=[],
            help=f"change one of: {', '.join(Limits._fields)}",
        )


class Call(NamedTuple):
    sources: list[Input | str]
    options: Options
    format: str
    output: str | None
    """None when nothing is written, or when `out_dir` is given."""
    out_dir: str | None
    stems: str | None
    play: bool
    watch: bool
    jobs: int | None
    scheduler: str | None


def parser() -> Parser:
    parser = Parser("itmoc", "Compiles music written as text into sound.", _USAGE, _EXAMPLES)
    parser.add_argument(
        "scores",
        nargs="*",
        metavar="SCORE",
        help="ITMO Loops, MELO, mm0, MIDI or JSON; - is standard input",
    )
    parser.add_argument("--version", action="version", version=f"itmoc {__version__}")

    add = parser.add_argument_group("input").add_argument
    add("-e", metavar="TEXT", dest="text", help="take the score from the command line")
    add("-i", metavar="FILE", dest="mm0", help="read FILE as mm0, whatever its name")
    add(
        "--from",
        dest="notation",
        choices=NOTATIONS,
        help="the notation; by default the extension says",
    )
    add(
        "-b",
        "--bpm",
        type=float,
        help="the tempo (MELO 120, mm0 60, or the score's own)",
    )
    add("-p", "--tuning", type=float, metavar="HZ", help="the frequency of A4 (440)")
    add("--wave", metavar="TYPE", help="play on this type of instrument; MELO's default is square")
    add("--patches", metavar="FILE", help="your own instruments for MIDI")
    add(
        "--plugin",
        dest="plugins",
        metavar="MODULE",
        action="append",
        help="a module with your own instruments or effects",
    )

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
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
    add("--check", action="store_true", help="only report errors and warnings")
    add("--stems", metavar="DIR", help="also write DIR/NAME.wav for each instrument")
    add("--play", action="store_true", help="play it; no file is written without -o")
    add("--watch", action="store_true", help="render again whenever the score or a sample is saved")

    add = parser.add_argument_group("sound").add_argument
    add("--quality", choices=QUALITIES, help="standard is the exact formulas; high has no aliasing")
    add("--rate", type=int, metavar="HZ", help="frames in a second (44100)")
    add("--bits", choices=BITS, help="of WAV and FLAC (16)")
    add("--release-mode", choices=RELEASE_MODES, help="for instruments that do not say (inside)")
    add("--tail", action="store_true", help="let effects ring out past the last note")
    add("--normalize", action="store_true", help="scale the peak to -1 dBFS")
    add("--lufs", type=float, metavar="LEVEL", help="set the integrated loudness, such as -14")
    add("--start", type=float, metavar="SECONDS", help="leave out what comes before")
    add("--end", type=float, metavar="SECONDS", help="leave out what comes after")
    add("--solo", metavar="NAME", action="append", help="only this instrument; may be repeated")
    add("-O", dest="optimize", type=int, choices=(0, 1), default=1, help="-O0 runs no graph passes")

    add = parser.add_argument_group("collections").add_argument
    add("--out-dir", metavar="DIR", help="render every SCORE into DIR")
    add(
        "-j", "--jobs", type=int, metavar="N", help="how many at once; by default one for each core"
    )
    add("--scheduler", metavar="ADDRESS", help="run them on a Dask cluster")
    parser.add_shared()
    return parser


def options_of(flags: argparse.Namespace) -> Options:
    changed = {}
    for text in flags.limit:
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
    given = {name: value for name, value in vars(flags).items() if name in Options._fields}
    return gather(given | {"limits": Limits(**changed)})


def interpret(flags: argparse.Namespace) -> Call:
    options = options_of(flags)
    names, output = list(flags.scores), flags.output
    if len(names) == 2 and output is None and flags.out_dir is None and _is_audio(names[1]):
        output = names.pop()
    if flags.mm0 is not None:
        names.append(flags.mm0)
        options = options._replace(notation="mm0")
    sources: list[Input | str] = [*names]
    if flags.text is not None:
        sources.append(Input("<text>", flags.text))
    if not sources:
        raise bad_option(
            "no score is given", "try `itmoc score.txt -o music.wav`, or `itmoc --help`"
        )

    given = {
        "-o": output is not None,
        "-e": flags.text is not None,
        "-": "-" in names,
        "--check": flags.check,
        "--emit": flags.emit,
        "--stems": flags.stems,
        "--play": flags.play,
        "--watch": flags.watch,
        "--out-dir": flags.out_dir is not None,
    }
    for flag, others in _CONFLICTS.items():
        for other in others:
            if given[flag] and given[other]:
                raise bad_option(f"`{flag}` cannot go with `{other}`")
    if flags.out_dir is None:
        if flags.jobs is not None or flags.scheduler:
            raise bad_option("`-j` and `--scheduler` are for collections", "add `--out-dir DIR`")
        if len(sources) > 1 and (not flags.check or flags.watch):
            hint = "name the output with `-o`, or render them all with `--out-dir DIR`"
            raise bad_option(f"{len(sources)} scores are given", hint)
    if flags.jobs is not None and flags.jobs < 1:
        raise bad_option("`-j` must be at least 1")
    if "" in (output, flags.out_dir, flags.stems):
        raise bad_option("the name of an output is empty")

    format = flags.emit or (format_of(output) if output else "wav")
    check_format(format, options)
    if output is None and not (flags.check or flags.out_dir or (flags.play and not flags.emit)):
        stem = (
            os.path.splitext(os.path.basename(names[0]))[0] if names and names != ["-"] else "out"
        )
        output = "-" if BACKENDS[format].text else stem + BACKENDS[format].extensions[0]
    if output == "-" and not BACKENDS[format].text and os.isatty(1):
        raise bad_option(f"{format} is not text, and standard output is a terminal", "redirect it")
    return Call(
        sources,
        options,
        format,
        output,
        flags.out_dir,
        flags.stems,
        flags.play,
        flags.watch,
        flags.jobs,
        flags.scheduler,
    )


_CONFLICTS = {
    "--check": ("-o", "--emit", "--stems", "--play", "--out-dir"),
    "--out-dir": ("-o", "-e", "-", "--stems", "--play", "--watch"),
    "--watch": ("-e", "-"),
}


def _is_audio(path: str) -> bool:
    format = format_for(os.path.splitext(path)[1])
    return format is not None and BACKENDS[format].audio
