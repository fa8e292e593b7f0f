"""Reads the contracts on one sheet of a workbook."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.vectorised import as_texts
from tariffdsl.io.cells.workbook import Workbook
from tariffdsl.io.contracts.source import (
    MOST_FOOT_ROWS,
    MOST_TITLE_ROWS,
    Rows,
    count_names,
    empty_file,
    find_foot,
    find_header,
    foot_notes,
)


class SheetSource:
    def __init__(self, content: bytes, place: str, names: Collection[str], wanted: str | None) -> None:
        workbook = Workbook(content, place)
        self.notes: list[str] = []
        name = self._choose(workbook, place, names) if wanted is None else _named(workbook, place, wanted)
        place = f"{place}, sheet {name}" if len(workbook.names) > 1 else place
        sheet, self.row_label = workbook.sheet(name), f"{place}, row"
        if not len(filled := sheet.filled()):
            raise empty_file(place)
        header = find_header(sheet.rows(filled[:MOST_TITLE_ROWS]), names)
        foot = find_foot(sheet.rows(filled[-MOST_FOOT_ROWS:]), header)
        rows = filled[(filled >= header.line) & (filled < (foot[0].line - 1 if foot else np.inf))]
        columns = zip(header.cells, sheet.texts[rows], sheet.numbers[rows], strict=True)
        used = [(str(title), texts, numbers) for title, texts, numbers in columns if title or texts.count()]
        self._columns, self._lines = [(texts, numbers) for _, texts, numbers in used], rows + 1
        self.titles = [title for title, _, _ in used]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = len(rows)
        self.notes += foot_notes(foot, self.row_label)

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        cells, stored = {}, {}
        for header, (texts, numbers) in zip(headers, self._columns, strict=True):
            if not numbers.count():
                cells[header] = texts
            elif not texts.fill_null("").equals(as_texts(numbers)):
                cells[header], stored[header] = texts, numbers
            else:
                cells[header] = (
                    numbers.cast(pl.Int64) if texts.str.contains("^-?[0-9]{1,15}$").all() else numbers
                )
        yield from Rows(pl.DataFrame(cells), self._lines, stored).in_parts(size)

    def _choose(self, workbook: Workbook, place: str, names: Collection[str]) -> str:
        """The one visible sheet whose header has most of the names found."""
        scores = {}
        for sheet in map(workbook.preview, workbook.visible()):
            if top := sheet.rows(sheet.filled()[:MOST_TITLE_ROWS]):
                scores[sheet.name] = max(count_names(row, names) for row in top)
        if not scores:
            raise empty_file(place)
        first, *others = [
            name for name, score in scores.items() if 2 * score > max(scores.values())
        ] or scores
        if others:
            raise error(
                f"{place} has several sheets that may hold the contracts: {', '.join([first, *others])}",
                f'Choose one, such as --sheet "{first}".',
            )
        if len(scores) > 1:
            self.notes.append(f"{place}: the sheet '{first}' is read; --sheet chooses another")
        return first


def _named(workbook: Workbook, place: str, wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(workbook.names, 1)}
    name = workbook.find(wanted) or by_number.get(wanted)
    if name is None:
        raise error(f"{place} has no sheet '{wanted}'", f"Its sheets are: {', '.join(workbook.names)}")
    return name
