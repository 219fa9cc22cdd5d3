"""`itmoc lsp`: the language server."""

from itmoc.cli.arguments import Parser
from itmoc.cli.terminal import Terminal
from itmoc.support.diagnostics import CompileError, needing


def main(arguments: list[str]) -> int:
    parser = Parser("itmoc lsp", "Serves an editor on standard input and output.")
    parser.add_argument(
        "--stdio", action="store_true", help="accepted because many editors pass it"
    )
    parser.add_argument(
        "--plugin", metavar="MODULE", action="append", default=[], help="as for rendering"
    )
    flags = parser.parse_args(arguments)
    try:
        with needing("lsp", "the language server"):
            from itmoc.lsp.server import serve
    except CompileError as error:
        return Terminal().fail(error)
    return serve(flags.plugin)
