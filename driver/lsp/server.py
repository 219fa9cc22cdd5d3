"""Connects the features to the protocol, through pygls."""

import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from itmoc import __version__
from itmoc.compiler.frontends import notation_of
from itmoc.compiler.frontends.loops.formatter import formatted
from itmoc.compiler.frontends.loops.parser import parse
from itmoc.compiler.session import Input
from itmoc.files.inputs import Disk
from itmoc.lsp import navigation
from itmoc.lsp.analysis import Analysis
from itmoc.lsp.completion import complete
from itmoc.lsp.hover import hover
from itmoc.plugins.loading import PluginLoader
from itmoc.support.diagnostics import CompileError, Diagnostic, Report
from itmoc.support.limits import Limits
from itmoc.support.text import Span
from itmoc.support.wording import quote

server = LanguageServer("itmoc", __version__, types.TextDocumentSyncKind.Full)
_disk = Disk(Limits())
_open: dict[str, Analysis] = {}


def serve(plugins: Sequence[str]) -> None:
    """Plugins load at once here, because completion lists what they add."""
    try:
        with redirect_stdout(sys.stderr):
            PluginLoader(plugins).load_all()
    except CompileError as error:
        print(error, file=sys.stderr)
    server.start_io()


def _analysis(document: types.TextDocumentIdentifier) -> Analysis:
    return _open.get(document.uri) or _analyse(document.uri)


def _analyse(uri: str) -> Analysis:
    document = server.workspace.get_text_document(uri)
    folder = os.path.dirname(document.path) if uri.startswith("file:") else None
    source = Input(document.filename or uri, document.source, folder)
    named = document.language_id if document.language_id in ("melo", "mm0") else None
    return Analysis(uri, source, notation_of(source, named), _disk, document.position_codec)


def _published(analysis: Analysis, diagnostic: Diagnostic) -> types.Diagnostic:
    related = None
    if diagnostic.related:
        place = types.Location(analysis.uri, analysis.range(diagnostic.related[0]))
        related = [types.DiagnosticRelatedInformation(place, diagnostic.related[1])]
    return types.Diagnostic(
        range=analysis.range(diagnostic.span or Span(analysis.document, 0, 0)),
        message="\n".join(filter(None, (diagnostic.message, diagnostic.hint))),
        severity=types.DiagnosticSeverity[diagnostic.severity.capitalize()],
        code=diagnostic.code,
        source="itmoc",
        related_information=related,
    )


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
def changed(params: types.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    analysis = _open[uri] = _analyse(uri)
    found = [_published(analysis, diagnostic) for diagnostic in analysis.diagnostics]
    version = server.workspace.get_text_document(uri).version
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, version))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def closed(params: types.DidCloseTextDocumentParams) -> None:
    _open.pop(params.text_document.uri, None)
    server.text_document_publish_diagnostics(
        types.PublishDiagnosticsParams(params.text_document.uri, [])
    )


@server.feature(
    types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix])
)
def quick_fixes(params: types.CodeActionParams) -> list[types.CodeAction]:
    analysis = _analysis(params.text_document)
    first, last = analysis.offset(params.range.start), analysis.offset(params.range.end)
    newline = "\r\n" if "\r\n" in analysis.document.text else "\n"
    actions = []
    for diagnostic in analysis.diagnostics:
        span, fix = diagnostic.span, diagnostic.fix
        if span and fix and span.start <= last and first <= span.end:
            old, new = fix.span.text, fix.text.strip()
            title = (
                f"Remove {quote(old)}"
                if not new
                else f"Replace with {quote(new)}"
                if old
                else f"Add {quote(new)}"
            )
            edit = types.TextEdit(
                analysis.range(fix.span), fix.text.replace("\r\n", "\n").replace("\n", newline)
            )
            actions.append(
                types.CodeAction(
                    title=title,
                    kind=types.CodeActionKind.QuickFix,
                    diagnostics=[_published(analysis, diagnostic)],
                    edit=types.WorkspaceEdit({analysis.uri: [edit]}),
                )
            )
    return actions


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(["@", "="]))
def completion(params: types.CompletionParams) -> list[types.CompletionItem]:
    return complete(_analysis(params.text_document), params.position)


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hovered(params: types.HoverParams) -> types.Hover | None:
    return hover(_analysis(params.text_document), params.position)


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def definition(params: types.DefinitionParams) -> list[types.Location]:
    return navigation.places(
        _analysis(params.text_document), params.position, declarations=True, uses=False
    )


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
def references(params: types.ReferenceParams) -> list[types.Location]:
    analysis, also = _analysis(params.text_document), params.context.include_declaration
    return navigation.places(analysis, params.position, declarations=also, uses=True)


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
    return navigation.renamable(_analysis(params.text_document), params.position)


@server.feature(types.TEXT_DOCUMENT_RENAME)
def rename(params: types.RenameParams) -> types.WorkspaceEdit:
    return navigation.rename(_analysis(params.text_document), params.position, params.new_name)


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    return navigation.outline(_analysis(params.text_document))


@server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, navigation.LEGEND)
def highlights(params: types.SemanticTokensParams) -> types.SemanticTokens:
    return navigation.highlights(_analysis(params.text_document))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    """Like `itmoc fmt`, it leaves a text that does not parse as it is."""
    analysis = _analysis(params.text_document)
    document = analysis.document
    with suppress(CompileError), Report() as report:
        syntax = analysis.syntax and parse(document, report)
        if syntax and not report.errors and (tidy := formatted(syntax)) != document.text:
            return [types.TextEdit(analysis.range(Span(document, 0, len(document.text))), tidy)]
    return []
