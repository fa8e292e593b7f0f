"""Reads the contracts on one sheet of a workbook."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from tariffdsl.diagnostics import error
from tariffdsl.portfolio.source import (
    MOST_FOOT_ROWS,
    MOST_TITLE_ROWS,
    Rows,
    count_names,
    find_foot,
    find_header,
    foot_notes,
)
from tariffdsl.text.grid import PADDING, Row
from tariffdsl.text.workbook import Sheet, Workbook, number_texts


class SheetSource:
    def __init__(self, content: bytes, place: str, names: Collection[str], wanted: str | None) -> None:
        workbook = Workbook(content, place)
        sheets = workbook.visible() if wanted is None else [workbook.named(wanted)]
        self._sheet = sheet = _sheet_of_contracts(sheets, place, names)
        self.row_label = f"{place}, sheet {sheet.name}, row" if len(workbook.names) > 1 else f"{place}, row"
        header = find_header(_top(sheet), names)
        filled = _filled_rows(sheet)
        foot = find_foot(sheet.rows(filled[-MOST_FOOT_ROWS:]), header)
        self._rows = filled[(filled >= header.line) & (filled < (foot[0].line - 1 if foot else np.inf))]
        body = sheet.texts[self._rows]
        self._columns = [
            name
            for name, title in zip(body.columns, header.cells, strict=True)
            if title or body[name].count()
        ]
        self.titles = [str(header.cells[body.get_column_index(name)]) for name in self._columns]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = len(self._rows)
        self.notes = foot_notes(foot, self.row_label)
        if len(sheets) > 1:
            self.notes.insert(0, f"{place}: the sheet '{sheet.name}' is read; --sheet chooses another")

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        cells, stored = {}, {}
        for header, name in zip(headers, self._columns, strict=True):
            texts, numbers = (
                frame[name].gather(self._rows) for frame in (self._sheet.texts, self._sheet.numbers)
            )
            if numbers.count() and texts.equals(number_texts(numbers)):
                cells[header] = (
                    numbers.cast(pl.Int64) if texts.str.contains("^-?[0-9]{1,15}$").all() else numbers
                )
            else:
                cells[header], stored[header] = texts, numbers
        yield from Rows(pl.DataFrame(cells), self._rows + 1, stored).in_parts(size)


def _filled_rows(sheet: Sheet) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
    is_filled = pl.any_horizontal(pl.all().str.strip_chars(PADDING) != "")
    return np.flatnonzero(sheet.texts.select(is_filled.fill_null(False)).to_series().to_numpy())


def _top(sheet: Sheet) -> list[Row]:
    return sheet.rows(_filled_rows(sheet)[:MOST_TITLE_ROWS]) if sheet.texts.width else []


def _sheet_of_contracts(sheets: Sequence[Sheet], place: str, names: Collection[str]) -> Sheet:
    scored = [
        (sheet, max(count_names(row, names) for row in top)) for sheet in sheets if (top := _top(sheet))
    ]
    if not scored:
        raise error(f"{place} is empty", "It needs a header, and one contract in each row below it.")
    best = max(score for _, score in scored)
    fitting = [sheet for sheet, score in scored if 2 * score > best or not best]
    if len(fitting) > 1:
        raise error(
            f"{place} has several sheets that may hold the contracts: {', '.join(s.name for s in fitting)}",
            f'Choose one, such as --sheet "{fitting[0].name}".',
        )
    return fitting[0]
