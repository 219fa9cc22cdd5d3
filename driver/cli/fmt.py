"""`itmoc fmt`: lays out ITMO Loops files in place."""

import sys

from itmoc.cli.arguments import Parser, options_of
from itmoc.cli.terminal import Terminal
from itmoc.compiler.encoding import decode_text
from itmoc.compiler.frontends import notation_of
from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.files.inputs import Disk
from itmoc.files.outputs import Staging
from itmoc.files.paths import expanded
from itmoc.options import Options
from itmoc.support.diagnostics import CompileError, Report, failure
from itmoc.support.text import Document
from itmoc.support.wording import printable


def main(arguments: list[str]) -> int:
    parser = Parser("itmoc fmt", "Lays out ITMO Loops scores in place, with aligned columns.")
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="- goes from standard input to standard output"
    )
    parser.add_argument(
        "--check", action="store_true", help="change nothing; exit 1 if a file would change"
    )
    parser.add_shared()
    flags = parser.parse_intermixed_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    status = 0
    for path in expanded(flags.files):
        try:
            if _format(path, options_of(flags), check=flags.check):
                if flags.check:
                    print(f"{printable(path)} is not formatted", file=sys.stderr)
                    status = max(status, 1)
                else:
                    terminal.say(f"formatted {printable(path)}")
        except CompileError as error:
            status = max(status, terminal.fail(error))
    return status


def _format(path: str, options: Options, *, check: bool) -> bool:
    """Formats one file, unless `check` is set, and tells whether its layout needed changing."""
    with Report(path, options.limits.diagnostics) as report:
        source = Disk(options.limits).read(path)
        if (notation := notation_of(source)) != "loops":
            raise failure("not-a-score", f"`fmt` lays out ITMO Loops, and this is {notation}")
        assert isinstance(source.content, bytes)
        text, encoding, mark = decode_text(source.content, report, options.encoding)
        syntax = parse(Document(text, source.name), report)
        report.stop_on_error()
        tidy = formatted(syntax)
        if not check and (tidy != text or path == "-"):
            with Staging() as staging, staging.open(path) as file:
                file.write(mark + tidy.encode(encoding))
    return tidy != text
