"""`itmoc presets`: lists what a sound bank holds."""

from itmoc.cli.arguments import Parser, options_of
from itmoc.cli.terminal import Terminal
from itmoc.compiler.banks import open_bank
from itmoc.files.inputs import Disk
from itmoc.files.outputs import Staging
from itmoc.files.paths import with_home
from itmoc.pipeline import session_for
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.wording import printable


def main(arguments: list[str]) -> int:
    parser = Parser("itmoc presets", "Lists a bank's presets, each with the keys that play it.")
    parser.add_argument("bank", type=with_home, metavar="BANK", help="an SF2, SF3 or SFZ file")
    parser.add_shared()
    flags = parser.parse_intermixed_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    try:
        options = options_of(flags)
        with Report(flags.bank, options.limits.diagnostics) as report:
            session = session_for(options, Disk(options.limits), report)
            bank = open_bank(None, flags.bank, None, session)
    except CompileError as error:
        return terminal.fail(error)
    terminal.show(report.diagnostics)
    lines = (
        f"bank={slot.bank:<3} program={slot.program:<3}  {printable(name)}\n"
        for slot, name in bank.names.items()
    )
    with Staging() as staging, staging.open("-") as file:
        file.write("".join(lines).encode())
    return 0
