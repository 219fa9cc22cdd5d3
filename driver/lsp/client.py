"""Converts the results of `itmoc.editor` to LSP types, within one client's capabilities."""

import re
from collections.abc import Iterable
from typing import Any

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind
from pygls.uris import from_fs_path
from pygls.workspace import PositionCodec

from itmoc.editor.completion import Completion
from itmoc.editor.hover import Hover
from itmoc.editor.structure import Highlight, OutlineEntry
from itmoc.editor.workspace import Workspace
from itmoc.support.diagnostics import Diagnostic, Edit
from itmoc.support.text import Document, Span
from itmoc.support.wording import quote

_TOKEN_TYPES = {
    "keyword": "keyword", "instrument": "variable", "pattern": "function", "type": "type",
    "effect": "macro", "key": "property", "pitch": "enumMember", "value": "string",
    "path": "string", "number": "number", "comment": "comment",
}  # fmt: skip
LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TOKEN_TYPES.values())), ["declaration"])
_COMPLETION_KINDS = {
    "keyword": Kind.Keyword, "key": Kind.Property, "choice": Kind.EnumMember, "type": Kind.Class,
    "instrument": Kind.Variable, "pattern": Kind.Function, "file": Kind.File,
}  # fmt: skip
APPLY_FIX = "itmoc.applyFix"


class Client:
    def __init__(
        self, capabilities: types.ClientCapabilities, codec: PositionCodec, workspace: Workspace
    ) -> None:
        self._capabilities = capabilities
        self._codec = codec
        self._workspace = workspace

    def capability(self, path: str) -> Any:
        """Looks up a client capability by its dotted path. Returns None if it is not declared."""
        found: Any = self._capabilities
        for name in path.split("."):
            found = getattr(found, name, None)
        return found

    # Positions.

    def _units(self, text: str) -> int:
        """Measures text in the client's code units, which are usually those of UTF-16."""
        return len(text) if text.isascii() else self._codec.client_num_units(text)

    def offset(self, document: Document, position: types.Position) -> int:
        if position.line >= len(document.line_starts):
            return len(document.text)
        offset, left = document.line_starts[position.line], position.character
        for char in document.line(position.line + 1):
            if left <= 0:
                break
            offset, left = offset + 1, left - self._units(char)
        return offset

    def position(self, document: Document, offset: int) -> types.Position:
        line, column = document.place(offset)
        return types.Position(line - 1, self._units(document.text[offset - column + 1 : offset]))

    def range(self, span: Span) -> types.Range:
        document, start, end = span
        return types.Range(self.position(document, start), self.position(document, end))

    def location(self, span: Span) -> types.Location:
        uri = self._workspace.key_of(span.document) or from_fs_path(span.document.path or "")
        return types.Location(uri or "", self.range(span))

    def edit(self, spans: Iterable[Span], text: str) -> types.WorkspaceEdit:
        changes: dict[str, list[types.TextEdit]] = {}
        for span in spans:
            newline = "\r\n" if "\r\n" in span.document.text else "\n"
            place, new = self.location(span), text.replace("\r\n", "\n").replace("\n", newline)
            changes.setdefault(place.uri, []).append(types.TextEdit(place.range, new))
        return types.WorkspaceEdit(changes)

    # Results.

    def diagnostic(self, diagnostic: Diagnostic, document: Document) -> types.Diagnostic:
        related = None
        shows_related = self.capability("text_document.publish_diagnostics.related_information")
        if diagnostic.related and shows_related:
            span, label = diagnostic.related
            related = [types.DiagnosticRelatedInformation(self.location(span), label)]
        return types.Diagnostic(
            range=self.range(diagnostic.span or Span(document, 0, 0)),
            message="\n".join(filter(None, (diagnostic.message, diagnostic.hint))),
            severity=types.DiagnosticSeverity[diagnostic.severity.capitalize()],
            code=diagnostic.code,
            source="itmoc",
            related_information=related,
        )

    def quick_fix(
        self, diagnostic: Diagnostic, fix: Edit, document: Document
    ) -> types.CodeAction | types.Command | None:
        """Offers a fix as a code action, or as a command if the client has no action literals."""
        old, new = fix.span.text, fix.text.strip()
        title = f"Replace with {quote(new)}" if old else f"Add {quote(new)}"
        title, edit = title if new else f"Remove {quote(old)}", self.edit([fix.span], fix.text)
        if self.capability("text_document.code_action.code_action_literal_support"):
            cause = [self.diagnostic(diagnostic, document)]
            return types.CodeAction(title, types.CodeActionKind.QuickFix, cause, edit=edit)
        if self.capability("workspace.apply_edit"):
            return types.Command(title=title, command=APPLY_FIX, arguments=[edit])
        return None

    def completions(self, typed: Span, completions: list[Completion]) -> list[types.CompletionItem]:
        listed = self.capability("text_document.completion.completion_item_kind.value_set")
        place, items = self.range(typed), []
        for rank, completion in enumerate(completions):
            kind = _COMPLETION_KINDS[completion.kind]
            items.append(
                types.CompletionItem(
                    label=completion.text.rstrip("=").strip('"'),
                    kind=kind if listed or kind <= Kind.Reference else Kind.Value,
                    detail=completion.help,
                    sort_text=f"{rank:04}",
                    filter_text=completion.text if typed.text.startswith('"') else None,
                    text_edit=types.TextEdit(place, completion.text),
                )
            )
        return items

    def hover(self, hover: Hover) -> types.Hover:
        formats = self.capability("text_document.hover.content_format") or ()
        text = "\n\n".join(hover.paragraphs)
        if types.MarkupKind.Markdown in formats[:1] or (
            formats and types.MarkupKind.PlainText not in formats
        ):
            contents = types.MarkupContent(types.MarkupKind.Markdown, text)
        else:
            contents = types.MarkupContent(types.MarkupKind.PlainText, re.sub(r"\*\*|`", "", text))
        return types.Hover(contents, self.range(hover.span))

    def symbol(self, heading: OutlineEntry) -> types.DocumentSymbol | types.SymbolInformation:
        name = heading.name.text
        kind = types.SymbolKind.Function if heading.is_pattern else types.SymbolKind.Variable
        has_all_kinds = self.capability("text_document.document_symbol.symbol_kind.value_set")
        if has_all_kinds and not heading.is_pattern:
            kind = types.SymbolKind.Object
        if self.capability("text_document.document_symbol.hierarchical_document_symbol_support"):
            return types.DocumentSymbol(
                name, kind, self.range(heading.whole), self.range(heading.name), heading.detail
            )
        return types.SymbolInformation(location=self.location(heading.whole), name=name, kind=kind)

    def semantic_tokens(self, marks: list[Highlight], document: Document) -> types.SemanticTokens:
        """Encodes highlights as five numbers each, with positions relative to the token before."""
        data: list[int] = []
        last = types.Position(0, 0)
        for start, end, kind, declares in marks:
            here = self.position(document, start)
            column = here.character - (last.character if here.line == last.line else 0)
            number = LEGEND.token_types.index(_TOKEN_TYPES[kind])
            length = self._units(document.text[start:end])
            data += here.line - last.line, column, length, number, int(declares)
            last = here
        return types.SemanticTokens(data)
