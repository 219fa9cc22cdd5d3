"""Answers each LSP request with a feature of `itmoc.editor`, through pygls."""

import gc
import logging
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import cached_property
from typing import Any

from lsprotocol import types
from lsprotocol.converters import get_converter
from pygls.exceptions import JsonRpcInvalidParams
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from itmoc import __version__
from itmoc.compiler.frontends import DEFAULT_NOTATION, NOTATIONS
from itmoc.editor import navigation, structure
from itmoc.editor.analysis import Analysis
from itmoc.editor.completion import complete
from itmoc.editor.hover import hover
from itmoc.editor.workspace import Workspace
from itmoc.ir.declarations.catalogue import Catalogue
from itmoc.lsp.client import APPLY_FIX, LEGEND, Client
from itmoc.lsp.lifecycle import Lifecycle, Server
from itmoc.plugins.loading import PluginLoader
from itmoc.support.diagnostics import CompileError
from itmoc.support.text import Span


def serve(plugins: Sequence[str]) -> int:
    """Serves on standard input and output, and returns the exit status."""
    loader = PluginLoader(plugins)  # All load at once, because completion lists what they add.
    try:
        with redirect_stdout(sys.stderr):
            loader.load_all()
    except CompileError as error:
        print(error, file=sys.stderr)
    logging.getLogger("pygls").setLevel(logging.CRITICAL)  # It logs a traceback for any refusal.
    server = Server("itmoc", __version__, types.TextDocumentSyncKind.Full, protocol_cls=Lifecycle)
    _Handlers(server, Workspace(Catalogue(loader))).register()
    gc.freeze()  # Start-up objects are permanent, so the collection after each edit can skip them.
    server.start_io()
    assert isinstance(server.protocol, Lifecycle)
    return 0 if server.protocol.shut_down else 1


class _Handlers:
    """The server's handlers. A request about a document that is not open is answered with null."""

    def __init__(self, server: LanguageServer, workspace: Workspace) -> None:
        self.server = server
        self.workspace = workspace

    def register(self) -> None:
        feature = self.server.feature
        for method in (
            types.TEXT_DOCUMENT_DID_OPEN,
            types.TEXT_DOCUMENT_DID_CHANGE,
            types.TEXT_DOCUMENT_DID_SAVE,
        ):
            feature(method)(lambda params: self.changed(params.text_document.uri))
        feature(types.TEXT_DOCUMENT_DID_CLOSE)(lambda params: self.closed(params.text_document.uri))
        self.server.command(APPLY_FIX)(lambda *arguments: self.apply(arguments))
        only_quick_fixes = types.CodeActionOptions([types.CodeActionKind.QuickFix])
        requests: list[tuple[str, Callable[[Analysis, Any], Any], Any]] = [
            (types.TEXT_DOCUMENT_CODE_ACTION, self.quick_fixes, only_quick_fixes),
            (types.TEXT_DOCUMENT_COMPLETION, self.completion, types.CompletionOptions(["@", "="])),
            (types.TEXT_DOCUMENT_HOVER, self.hover, None),
            (types.TEXT_DOCUMENT_DEFINITION, self.definition, None),
            (types.TEXT_DOCUMENT_REFERENCES, self.references, None),
            (types.TEXT_DOCUMENT_PREPARE_RENAME, self.prepare_rename, None),
            (types.TEXT_DOCUMENT_RENAME, self.rename, None),
            (types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, self.outline, None),
            (types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, self.highlights, LEGEND),
            (types.TEXT_DOCUMENT_FORMATTING, self.formatting, None),
        ]
        for method, answer, options in requests:
            feature(method, options)(self.if_open(answer))

    def if_open(self, answer: Callable[[Analysis, Any], Any]) -> Callable[[Any], Any]:
        def handle(params: Any) -> Any:
            analysis = self.workspace.analyses.get(params.text_document.uri)
            return analysis and answer(analysis, params)

        return handle

    @cached_property
    def client(self) -> Client:
        theirs = self.server.workspace
        roots = [*theirs.folders, theirs.root_uri or ""]
        self.workspace.folders = list(dict.fromkeys(filter(None, map(to_fs_path, roots))))
        return Client(self.server.client_capabilities, theirs.position_codec, self.workspace)

    def offset(self, analysis: Analysis, params: Any) -> int:
        return self.client.offset(analysis.document, params.position)

    # Documents.

    def changed(self, uri: str) -> None:
        document = self.server.workspace.get_text_document(uri)
        if document.version is None:
            return  # It was never opened.
        path = document.path if uri.startswith("file:") else None
        named = document.language_id if document.language_id in NOTATIONS else None
        notation = None if named == DEFAULT_NOTATION else named
        self.publish(self.workspace.update(uri, path, document.source, notation))
        gc.collect()  # The analysis that was replaced is a reference cycle, which holds its text.

    def closed(self, uri: str) -> None:
        others = self.workspace.close(uri)
        self.server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
        self.publish(others)

    def publish(self, uris: list[str]) -> None:
        for uri in uris:
            analysis, client = self.workspace.analyses[uri], self.client
            found = [client.diagnostic(each, analysis.document) for each in analysis.diagnostics]
            version = self.server.workspace.get_text_document(uri).version
            params = types.PublishDiagnosticsParams(uri, found, version)
            self.server.text_document_publish_diagnostics(params)

    def apply(self, arguments: Sequence[Any]) -> None:
        """Asks the client to apply the edit of a quick fix, which has come back as plain JSON."""
        try:
            typed = get_converter().structure(arguments[0], types.WorkspaceEdit)
        except Exception:
            raise JsonRpcInvalidParams("the argument is not a workspace edit") from None
        self.server.workspace_apply_edit(types.ApplyWorkspaceEditParams(typed))

    # Requests.

    def quick_fixes(self, analysis: Analysis, params: types.CodeActionParams) -> list[Any]:
        document, asked = analysis.document, params.range
        first = self.client.offset(document, asked.start)
        last = self.client.offset(document, asked.end)
        actions = (
            self.client.quick_fix(each, each.fix, document)
            for each in analysis.diagnostics
            if each.span and each.fix and each.span.start <= last and first <= each.span.end
        )
        return list(filter(None, actions))

    def completion(
        self, analysis: Analysis, params: types.CompletionParams
    ) -> list[types.CompletionItem]:
        return self.client.completions(*complete(analysis, self.offset(analysis, params)))

    def hover(self, analysis: Analysis, params: types.HoverParams) -> types.Hover | None:
        found = hover(analysis, self.offset(analysis, params))
        return self.client.hover(found) if found else None

    def definition(
        self, analysis: Analysis, params: types.DefinitionParams
    ) -> list[types.Location]:
        span = navigation.definition(analysis, self.offset(analysis, params))
        return [self.client.location(span)] if span else []

    def references(self, analysis: Analysis, params: types.ReferenceParams) -> list[types.Location]:
        offset, also = self.offset(analysis, params), params.context.include_declaration
        spans = navigation.references(self.workspace, analysis, offset, declarations=also)
        return list(map(self.client.location, spans))

    def prepare_rename(
        self, analysis: Analysis, params: types.PrepareRenameParams
    ) -> types.Range | None:
        span = navigation.renamable(analysis, self.offset(analysis, params))
        return self.client.range(span) if span else None

    def rename(self, analysis: Analysis, params: types.RenameParams) -> types.WorkspaceEdit:
        offset = self.offset(analysis, params)
        try:
            spans = navigation.rename(self.workspace, analysis, offset, params.new_name)
        except navigation.RenameError as error:
            raise JsonRpcInvalidParams(str(error)) from None
        return self.client.edit(spans, params.new_name)

    def outline(self, analysis: Analysis, params: types.DocumentSymbolParams) -> list[Any]:
        return list(map(self.client.symbol, structure.outline(analysis)))

    def highlights(
        self, analysis: Analysis, params: types.SemanticTokensParams
    ) -> types.SemanticTokens:
        return self.client.semantic_tokens(structure.highlights(analysis), analysis.document)

    def formatting(
        self, analysis: Analysis, params: types.DocumentFormattingParams
    ) -> list[types.TextEdit]:
        document, tidy = analysis.document, analysis.formatted()
        if tidy is None or tidy == document.text:
            return []
        return [types.TextEdit(self.client.range(Span(document, 0, len(document.text))), tidy)]
