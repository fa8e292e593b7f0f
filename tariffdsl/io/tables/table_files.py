"""The rows of a table file, whether it is CSV, a workbook or Parquet."""

from collections.abc import Sequence

from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.delimited import Row, read_rows, trimmed
from tariffdsl.io.cells.file_formats import format_of
from tariffdsl.io.tables.one_key import loosely


def table_rows(content: bytes, name: str, headings: Sequence[str]) -> tuple[list[Row], str, Sequence[str]]:
    """The rows, their place, and the headings that are left once one has chosen a sheet."""
    kind = format_of(content)
    if kind == "workbook":
        return _sheet_rows(content, name, headings)
    rows = _parquet_rows(content, name) if kind == "parquet" else read_rows(decode(content, name), name)
    return rows, name, headings


def _parquet_rows(content: bytes, name: str) -> list[Row]:
    import polars as pl

    from tariffdsl.io.cells.vectorised import as_texts, refusing_damaged_parquet

    with refusing_damaged_parquet(name):
        frame = pl.read_parquet(content)
    columns = [
        [cells.StoredNumber(text) if column.dtype.is_numeric() else text for text in as_texts(column)]
        for column in frame.fill_nan(None)
    ]
    rows = [list(map(trimmed, frame.columns)), *map(list, zip(*columns, strict=True))]
    return [Row(number, row, "row") for number, row in enumerate(rows) if any(row)]


def _sheet_rows(content: bytes, name: str, headings: Sequence[str]) -> tuple[list[Row], str, Sequence[str]]:
    from tariffdsl.io.cells.workbook import Workbook

    workbook = Workbook(content, name)

    def rows_of(title: str) -> list[Row]:
        sheet = workbook.sheet(title)
        return sheet.rows(sheet.filled())

    def place(title: str) -> str:
        return f"{name}, sheet {title}" if len(workbook.names) > 1 else name

    if headings and (title := workbook.find(headings[0])):
        rows = rows_of(title)
        # A sheet and one of its columns may have the same name.
        return rows, place(title), headings if len(headings) == 1 and _has(rows, headings) else headings[1:]
    tables = {title: rows for title in workbook.visible() if _holds_numbers(rows := rows_of(title))}
    if not tables:
        raise error(f"{name} holds no table", "It needs a column of ages or years and one of values.")
    first, *others = [title for title, rows in tables.items() if _has(rows, headings)] or tables
    if others:
        raise error(
            f"{name} has tables on several sheets: {', '.join([first, *others])}",
            f'Name the sheet before the headings, as in table("{name}", "{first}", …).',
        )
    return tables[first], place(first), headings


def _holds_numbers(rows: list[Row]) -> bool:
    return any(sum(map(cells.is_number, row.cells)) > 1 for row in rows)


def _has(rows: list[Row], headings: Sequence[str]) -> bool:
    return set(map(loosely, headings)) <= set(map(loosely, {cell for row in rows for cell in row.cells}))
