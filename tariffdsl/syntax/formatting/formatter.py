"""Gives a tariff its standard spacing. Words, comments and line breaks stay as they are."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import groupby
from pathlib import Path

from lark import Token

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.syntax import tree
from tariffdsl.syntax.formatting.alignment import (
    Column,
    Row,
    add_comments,
    align,
    column_starts,
    is_bare_heading,
)
from tariffdsl.syntax.formatting.spacing import INDENT, line_indents, spaced, with_roles
from tariffdsl.syntax.parser import blocks_of, parse_file, source_of


@dataclass(frozen=True)
class _LogicalLine:
    statement: tree.Syntax
    tokens: list[Token]
    is_entry: bool

    @property
    def lines(self) -> range:
        return range(self.tokens[0].line or 0, (self.tokens[-1].line or 0) + 1)

    @property
    def opens_section(self) -> bool:
        return isinstance(self.statement, tree.Section) and bool(self.statement.entries)

    @property
    def family(self) -> object:
        """Neighbours of one family share their columns."""
        if self.is_entry:
            return "entry"
        if len(self.lines) > 1 or self.opens_section:
            return self.lines
        is_value = isinstance(self.statement, tree.Definition | tree.Function)
        return "value" if is_value or is_bare_heading(self.statement) else type(self.statement)


def format_text(text: str, path: Path) -> str:
    """Raises a TariffError with the syntax errors, if there are any. `path` is for their messages."""
    with deep_recursion():
        file = _parsed(text, path)
        formatted = _laid_out(file)
        if formatted != file.source.text and not _says_the_same(formatted, path, file):
            remedy = "This is a fault in tariffdsl. The file is unchanged."
            raise error("formatting would change the meaning of this file", remedy, file.header.span)
    return formatted


def _parsed(text: str, path: Path) -> tree.File:
    diagnostics: list[Diagnostic] = []
    file = parse_file(source_of(text.encode(), path), diagnostics)
    if diagnostics:
        raise TariffError(diagnostics)
    return file


def _says_the_same(text: str, path: Path, original: tree.File) -> bool:
    try:
        file = _parsed(text, path)
    except TariffError:
        return False
    return _shape((file.header, file.statements)) == _shape((original.header, original.statements))


def _shape(part: object) -> object:
    """The syntax tree without its positions."""
    if isinstance(part, tree.Syntax):
        return type(part), [_shape(getattr(part, item.name)) for item in fields(part) if item.name != "span"]
    return [_shape(item) for item in part] if isinstance(part, tuple) else part


def _laid_out(file: tree.File) -> str:
    logical = list(_logical_lines(file))
    written = dict(enumerate(file.source.text.split("\n"), 1))
    rows = {number: Row(comment=text.strip()) for number, text in written.items()}
    for line in logical:
        rows |= _rows(line, written)
    _indent_comments(rows, written, logical)
    paragraphs = [list(run) for filled, run in groupby(rows, lambda n: bool(written[n].strip())) if filled]
    paragraph_of = {number: run[0] for run in paragraphs for number in run}
    for _, run in groupby(logical, lambda line: (paragraph_of[line.lines[0]], line.family)):
        # A requirement among the inputs has none of their columns.
        align([rows[line.lines[0]] for line in run if not isinstance(line.statement, tree.Require)])
    for row in rows.values():
        if not row.cells:
            row.text = " " * row.indent + row.comment
        elif not row.text:
            align([row])
    for numbers in paragraphs:
        add_comments([rows[number] for number in numbers])
    return "\n".join("".join(f"{rows[number].text}\n" for number in numbers) for numbers in paragraphs)


def _logical_lines(file: tree.File) -> Iterator[_LogicalLine]:
    statements = (file.header, *file.statements)
    for statement, (head, *lines) in zip(statements, blocks_of(file.source), strict=True):
        yield _LogicalLine(statement, with_roles(head, statement), False)
        entries = statement.entries if isinstance(statement, tree.Section) else ()
        for entry, tokens in zip(entries, lines, strict=True):
            yield _LogicalLine(entry, with_roles(tokens, entry), True)


def _rows(line: _LogicalLine, written: dict[int, str]) -> dict[int, Row]:
    tokens = line.tokens
    first = INDENT * line.is_entry
    # The heading of a section continues deeper than its entries.
    indents = line_indents(tokens, first, first + INDENT * (1 + line.opens_section))
    starts, words = column_starts(tokens, line.statement), spaced(tokens, line.statement)
    rows = {}
    for number, run in groupby(range(len(tokens)), lambda at: tokens[at].line or 0):
        positions, column = list(run), Column.NAME
        cells: dict[Column, str] = {}
        for at in positions:
            column = starts.get(at, column) if cells else column
            cells[column] = cells[column] + words[at] if column in cells else words[at].lstrip()
        rest = written[number][(tokens[positions[-1]].end_column or 1) - 1 :]
        rows[number] = Row(indents[number], cells, rest.strip())
    return rows


def _indent_comments(rows: dict[int, Row], written: dict[int, str], logical: list[_LogicalLine]) -> None:
    """A comment stands above the next line, unless it was indented to close the block above it."""
    margin = (logical[0].tokens[0].column or 1) - 1
    headings = {line.lines[-1] for line in logical if isinstance(line.statement, tree.Section)}
    above, waiting = 0, []
    for number, row in [*rows.items(), (0, Row(cells={Column.NAME: ""}))]:
        if not row.cells:
            waiting += [number] if row.comment else []
            continue
        closes = row.cells[Column.NAME].startswith((")", "]"))
        for comment in waiting:
            above = above if written[comment].index("#") > margin else 0
            rows[comment].indent = row.indent + INDENT * closes or above
        above, waiting = INDENT if row.indent or number in headings else 0, []
