"""The rows of a table file, whether it is text, a workbook or Parquet."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace

from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.cells.pages import Page, find_page, open_pages
from tariffdsl.io.tables.headings import listed, loosely, short_forms
from tariffdsl.io.tables.keys import key_kind
from tariffdsl.io.tables.layout import is_figure


def table_rows(content: bytes, name: str, labels: Sequence[str]) -> tuple[list[Row], str, Sequence[str]]:
    """The rows, their place, and the labels that are left once one has chosen a sheet."""
    pages = open_pages(content, name)
    if labels and (page := find_page(pages, labels[0])):
        # A sheet and one of its columns may have the same name.
        is_heading = len(labels) == 1 and _has(page, labels)
        return _unmerged(page), page.place, labels if is_heading else labels[1:]
    if len(pages) > 1:
        pages = [page for page in pages if page.is_visible and _holds_numbers(page)]
        pages = [page for page in pages if _has(page, labels)] or pages
    if not pages:
        raise error(f"{name} holds no table", "It needs a column of ages or years and one of values.")
    if len(pages) > 1:
        raise error(
            f"{name} has tables on several sheets: {listed([page.name for page in pages], ', ')}",
            f'Name the sheet that you mean before the headings, as in table("{name}", "{pages[0].name}", …).',
        )
    return _unmerged(pages[0]), pages[0].place, labels


def _holds_numbers(page: Page) -> bool:
    return any(sum(map(is_figure, row.cells)) > 1 for row in page.rows)


def _has(page: Page, labels: Sequence[str]) -> bool:
    cells = {cell for row in page.rows for cell in row.cells if cell}
    texts = {form for cell in cells for form in ([loosely(cell)] if is_figure(cell) else short_forms(cell))}
    return all(loosely(label) in texts or loosely(label.partition("=")[0]) in texts for label in labels)


def _unmerged(page: Page) -> list[Row]:
    """A merged text stands in each of its cells. Figures and the headings of keys stand in one."""
    if not page.merged:
        return page.rows
    rows = [replace(row, cells=list(row.cells)) for row in page.rows]
    lines = [row.line for row in rows]
    for merged in page.merged:
        covered = rows[bisect_left(lines, merged.first_line) : bisect_right(lines, merged.last_line)]
        columns = slice(merged.first_column, merged.last_column + 1)
        text = next(iter(covered[0].cells[columns]), "") if covered else ""
        if text and not is_figure(text) and not key_kind(text):
            for row in covered:
                row.cells[columns] = [cell or text for cell in row.cells[columns]]
    return rows
