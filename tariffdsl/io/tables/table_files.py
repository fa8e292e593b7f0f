"""The rows of a table file, whether it is CSV, a workbook or Parquet."""

from collections.abc import Sequence

from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.cells.pages import find_page, open_pages
from tariffdsl.io.tables.one_key import loosely


def table_rows(content: bytes, name: str, headings: Sequence[str]) -> tuple[list[Row], str, Sequence[str]]:
    """The rows, their place, and the headings that are left once one has chosen a sheet."""
    pages = open_pages(content, name)
    if len(pages) == 1 and not pages[0].name:
        return pages[0].rows, name, headings
    if headings and (page := find_page(pages, headings[0])):
        # A sheet and one of its columns may have the same name.
        is_column = len(headings) == 1 and _has(page.rows, headings)
        return page.rows, page.place, headings if is_column else headings[1:]
    tables = [page for page in pages if page.is_visible and _holds_numbers(page.rows)]
    if not tables:
        raise error(f"{name} holds no table", "It needs a column of ages or years and one of values.")
    first, *others = [page for page in tables if _has(page.rows, headings)] or tables
    if others:
        raise error(
            f"{name} has tables on several sheets: {', '.join(page.name for page in [first, *others])}",
            f'Name the sheet before the headings, as in table("{name}", "{first.name}", …).',
        )
    return first.rows, first.place, headings


def _holds_numbers(rows: list[Row]) -> bool:
    return any(sum(map(cells.is_number, row.cells)) > 1 for row in rows)


def _has(rows: list[Row], headings: Sequence[str]) -> bool:
    return set(map(loosely, headings)) <= set(map(loosely, {cell for row in rows for cell in row.cells}))
