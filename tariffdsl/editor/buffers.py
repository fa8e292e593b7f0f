"""The editor's unsaved texts, and the places in them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from pathlib import Path

from lsprotocol import types as lsp

from tariffdsl.base.diagnostics import Span
from tariffdsl.base.files import Files

_LINE_END = re.compile(r"\r\n|\r|\n")
# What model/loading.py leaves out of the text that the parser reads.
_SKIPPED = re.compile(r"\r(?=\n)|[\u200b\ufeff]")


class OpenFiles(Files):
    """Finds a buffer by whatever path a tariff names it, and notes every file that was asked for."""

    def __init__(self, table_folder: Path | None, texts: Mapping[Path, str]) -> None:
        super().__init__(table_folder, texts)
        self.states: dict[Path, object] = {}
        self._texts = texts

    def find(self, candidates: list[Path]) -> Path | None:
        resolved = [self._noted(candidate) for candidate in candidates]
        found = super().find(resolved)
        return candidates[resolved.index(found)] if found else None

    def read(self, path: Path, limit: int, span: Span | None = None) -> bytes:
        return super().read(self._noted(path), limit, span)

    def _noted(self, path: Path) -> Path:
        resolved = path.resolve()
        self.states.setdefault(resolved, state_of(resolved, self._texts))
        return resolved


def state_of(path: Path, texts: Mapping[Path, str]) -> object:
    """Something that changes when the file does, in the editor or on disk."""
    if path in texts:
        return texts[path]
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class Positions:
    """Translates between offsets in the parser's text and the editor's lines and columns.

    `units` measures a text as the editor does, which by default is in UTF-16 code units.
    """

    def __init__(self, text: str, units: Callable[[str], int]) -> None:
        self._text, self._units = text, units
        self._line_starts = [0, *(match.end() for match in _LINE_END.finditer(text))]
        self._skipped = [match.start() for match in _SKIPPED.finditer(text)]
        self._skipped_before = [at - count for count, at in enumerate(self._skipped)]

    def offset(self, position: lsp.Position) -> int:
        at = len(self._text)
        if position.line < len(self._line_starts):
            at, left = self._line_starts[position.line], position.character
            while left > 0 and self._text[at : at + 1] not in "\r\n":
                at, left = at + 1, left - self._units(self._text[at])
        return at - bisect_left(self._skipped, at)

    def range(self, start: int, end: int) -> lsp.Range:
        first = start + bisect_right(self._skipped_before, start)
        last = end + bisect_left(self._skipped_before, end)
        return lsp.Range(self._position(first), self._position(max(first, last)))

    def whole(self) -> lsp.Range:
        return lsp.Range(lsp.Position(0, 0), self._position(len(self._text)))

    def _position(self, at: int) -> lsp.Position:
        line = bisect_right(self._line_starts, at) - 1
        return lsp.Position(line, self._units(self._text[self._line_starts[line] : at].rstrip("\r")))
