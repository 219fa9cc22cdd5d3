"""`itmoc presets`: lists what a sound bank holds, or the banks that are installed."""

from itmoc.cli.arguments import Parser, options_of
from itmoc.cli.terminal import Terminal
from itmoc.compiler.banks import open_bank
from itmoc.files.inputs import Disk
from itmoc.files.installed import bank_named, installed_banks
from itmoc.files.outputs import Staging
from itmoc.files.paths import with_home
from itmoc.options import Options
from itmoc.pipeline import session_for
from itmoc.support.diagnostics import CompileError, Report
from itmoc.support.wording import printable


def main(arguments: list[str]) -> int:
    parser = Parser("itmoc presets", "Lists a bank's presets, each with the keys that play it.")
    parser.add_argument(
        "bank",
        nargs="?",
        type=with_home,
        metavar="BANK",
        help="an SF2, SF3, DLS or SFZ file, or auto; with none, the installed banks are listed",
    )
    parser.add_shared()
    flags = parser.parse_intermixed_args(arguments)
    terminal = Terminal(flags.diagnostics, quiet=flags.quiet)
    try:
        options = options_of(flags)
        if flags.bank is None:
            lines = [printable(path) for path in installed_banks()]
        else:
            lines = _presets(bank_named(flags.bank), options, terminal)
    except CompileError as error:
        return terminal.fail(error)
    with Staging() as staging, staging.open("-") as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
    return 0


def _presets(path: str, options: Options, terminal: Terminal) -> list[str]:
    with Report(path, options.limits.diagnostics) as report:
        bank = open_bank(None, path, None, session_for(options, Disk(options.limits), report))
    terminal.show(report.diagnostics)
    return [
        f"bank={slot.bank:<3} program={slot.program:<3}  {printable(name)}"
        for slot, name in bank.names.items()
    ]
