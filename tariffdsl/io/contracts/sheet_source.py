"""Reads the contracts on one sheet of a workbook."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.limits import MAX_SHEET_CELLS
from tariffdsl.io.cells.layouts import MOST_TITLE_ROWS
from tariffdsl.io.cells.numbers import SHIFTS
from tariffdsl.io.cells.pages import find_name
from tariffdsl.io.cells.vectorised import as_texts, shifted
from tariffdsl.io.cells.workbooks.sheets import Workbook
from tariffdsl.io.contracts.source import (
    MOST_FOOT_ROWS,
    Rows,
    count_names,
    empty_file,
    find_foot,
    find_header,
    foot_notes,
    unit_notes,
)


class SheetSource:
    def __init__(self, content: bytes, place: str, names: Collection[str], wanted: str | None) -> None:
        workbook = Workbook(content, place, MAX_SHEET_CELLS)
        self.notes: list[str] = []
        name = self._choose(workbook, place, names) if wanted is None else _named(workbook, place, wanted)
        sheet = workbook.sheet(name)
        self.row_label = f"{sheet.place}, row"
        if not len(filled := sheet.lines()):
            raise empty_file(sheet.place)
        top = sheet.rows(filled[:MOST_TITLE_ROWS])
        header = find_header(top, names)
        foot = find_foot(sheet.rows(filled[-MOST_FOOT_ROWS:]), header)
        self._lines = filled[(filled > header.line) & (filled < (foot[0].line if foot else np.inf))]
        columns = sheet.columns(self._lines)
        titles = {at: str(title) for at, title in enumerate(header.cells) if title}
        used = sorted({*columns, *titles})
        empty = sheet.cells.select("text", "number", "unit").clear(len(self._lines))
        self._columns = [columns.get(at, empty) for at in used]
        self.titles = [titles.get(at, "") for at in used]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = len(self._lines)
        self.notes += [*unit_notes(top, header, self.row_label), *foot_notes(foot, self.row_label)]

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        cells, stored = {}, {}
        for header, (texts, numbers, units) in zip(headers, self._columns, strict=True):
            if not numbers.count():
                cells[header] = texts
            elif not texts.fill_null("").equals(as_texts(numbers)):
                cells[header], stored[header] = texts, _as_fractions(numbers, units)
            else:
                cells[header] = (
                    numbers.cast(pl.Int64) if texts.str.contains("^-?[0-9]{1,15}$").all() else numbers
                )
        yield from Rows(pl.DataFrame(cells), self._lines, stored).in_parts(size)

    def _choose(self, workbook: Workbook, place: str, names: Collection[str]) -> str:
        """The one visible sheet whose header has most of the names found."""
        visible = [name for name, is_visible in workbook.sheets.items() if is_visible]
        if len(visible) == 1:
            return visible[0]
        scores = {}
        for name in visible:
            sheet = workbook.sheet(name, MOST_TITLE_ROWS)
            if top := sheet.rows(sheet.lines()[:MOST_TITLE_ROWS]):
                scores[name] = max(count_names(row, names) for row in top)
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


def _as_fractions(numbers: pl.Series, units: pl.Series) -> pl.Series:
    """1.25 in a format that writes % behind it is 0.0125."""
    for sign in units.drop_nulls().unique():
        numbers = shifted(numbers, SHIFTS[sign]).zip_with(units.eq_missing(sign), numbers)
    return numbers


def _named(workbook: Workbook, place: str, wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(workbook.sheets, 1)}
    name = find_name(workbook.sheets, wanted) or by_number.get(wanted)
    if name is None:
        raise error(f"{place} has no sheet '{wanted}'", f"Its sheets are: {', '.join(workbook.sheets)}")
    return name
