"""Answers an editor's questions about its open files, as they are at one moment."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lsprotocol import types as lsp

from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.editor.buffers import OpenFiles, Positions
from tariffdsl.editor.completion import completions
from tariffdsl.editor.cursor import Cursor
from tariffdsl.editor.examination import Examination
from tariffdsl.editor.hover import describe
from tariffdsl.editor.meanings import Meanings
from tariffdsl.editor.outline import Outline
from tariffdsl.syntax.formatting.formatter import format_text

_SEVERITIES = {
    "note": lsp.DiagnosticSeverity.Information,
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
}


@dataclass(frozen=True)
class Workspace:
    """The paths are resolved. `units` measures a text as the editor counts its columns."""

    texts: Mapping[Path, str]
    units: Callable[[str], int]
    tables: Path | None = None
    uris: Mapping[Path, str] = field(default_factory=dict)

    def completion(self, path: Path, position: lsp.Position) -> list[lsp.CompletionItem]:
        return completions(self._meanings(path, position))

    def definition(self, path: Path, position: lsp.Position) -> list[lsp.Location]:
        _, found = self._meanings(path, position).under_cursor() or (None, [])
        places = dict.fromkeys(meaning.place for meaning in found if meaning.place)
        return [self._location(place) for place in places if place.source.path]

    def hover(
        self, path: Path, position: lsp.Position, examined: Callable[[Path], Examination]
    ) -> lsp.Hover | None:
        with deep_recursion():
            meanings = self._meanings(path, position)
            if not (target := meanings.under_cursor()):
                return None
            span, (meaning, *_) = target
            slot, host = meanings.slot(meaning), meanings.namespace.file.source.path
            text = describe(meaning, slot, examined(host).sound if slot and host else None)
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text), self._location(span).range)

    def formatting(self, path: Path) -> list[lsp.TextEdit]:
        """A file with syntax errors, which the editor shows already, is left alone."""
        text = self.texts[path]
        try:
            formatted = format_text(text, path).replace("\n", "\r\n" if "\r\n" in text else "\n")
        except TariffError:
            return []
        return [] if formatted == text else [lsp.TextEdit(self._positions(path).whole(), formatted)]

    def diagnostics(self, path: Path, examinations: Mapping[Path, Examination]) -> list[lsp.Diagnostic]:
        """The file's own, and those that other open files find in it."""
        own = examinations[path].diagnostics
        marks = [self._mark(path, diagnostic) for diagnostic in own]
        known = {(found.span.start, found.message) for found in own if found.span and _lies_in(found, path)}
        for other, examination in examinations.items():
            for found in examination.diagnostics:
                if found.span and _lies_in(found, path) and (found.span.start, found.message) not in known:
                    known.add((found.span.start, found.message))
                    marks.append(self._mark(path, found, f" (as used by {other.name})"))
        return marks

    def _mark(self, path: Path, diagnostic: Diagnostic, note: str = "") -> lsp.Diagnostic:
        span, message, related = diagnostic.span, diagnostic.message + note, diagnostic.related
        if span is None or span.source.path != path:
            # An error in another file is shown at the name that takes that file in.
            outline = Outline(path, OpenFiles(self.tables, self.texts))
            reference = outline.reference_to(span.source) if span else None
            if span:
                message, related = f"{span.label}: {message}", ((diagnostic.message, span), *related)
            span = (reference or outline.file.header).span
        return lsp.Diagnostic(
            self._positions(path).range(span.start, span.end),
            f"{message}\n{diagnostic.remedy}",
            _SEVERITIES[diagnostic.severity],
            source="tariffdsl",
            related_information=list(self._related(related)) or None,
        )

    def _related(self, notes: tuple[tuple[str, Span], ...]) -> Iterator[lsp.DiagnosticRelatedInformation]:
        for note, span in notes:
            if span.source.path:
                yield lsp.DiagnosticRelatedInformation(self._location(span), note)

    def _meanings(self, path: Path, position: lsp.Position) -> Meanings:
        outline = Outline(path, OpenFiles(self.tables, self.texts), self.texts)
        return Meanings(outline, Cursor(outline.file.source, self._positions(path).offset(position)))

    def _positions(self, path: Path) -> Positions:
        return Positions(self.texts[path], self.units)

    def _location(self, span: Span) -> lsp.Location:
        path = span.source.path
        assert path is not None
        positions = Positions(self.texts.get(path, span.source.text), self.units)
        return lsp.Location(self.uris.get(path) or path.as_uri(), positions.range(span.start, span.end))


def _lies_in(diagnostic: Diagnostic, path: Path) -> bool:
    return diagnostic.span is not None and diagnostic.span.source.path == path
