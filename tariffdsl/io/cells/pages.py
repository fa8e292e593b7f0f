"""Any file as rows of cells in memory: text, Parquet or the sheets of a workbook, packed or not."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from tariffdsl.base.decoding import decode_mixed
from tariffdsl.base.diagnostics import error
from tariffdsl.base.limits import MAX_TABLE_BYTES, MAX_TABLE_CELLS
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells import packing
from tariffdsl.io.cells.delimited import Merged, Row, head_of, split_rows, trimmed
from tariffdsl.io.cells.file_formats import format_of
from tariffdsl.io.cells.layouts import find_layout
from tariffdsl.io.cells.numbers import StoredNumber

if TYPE_CHECKING:
    from tariffdsl.io.cells.workbooks.sheets import Workbook


@dataclass(frozen=True)
class Page:
    """A sheet, or a whole file of another format, which has no name. It is read when it is first needed."""

    name: str
    place: str
    is_visible: bool
    _read: Callable[[], tuple[list[Row], list[Merged]]]

    @cached_property
    def _content(self) -> tuple[list[Row], list[Merged]]:
        return self._read()

    @property
    def rows(self) -> list[Row]:
        """Those that hold anything."""
        return self._content[0]

    @property
    def merged(self) -> list[Merged]:
        """The value of each stands in its first cell."""
        return self._content[1]


def unpacked(content: bytes, place: str) -> bytes:
    return packing.unpacked(content, place, MAX_TABLE_BYTES)


def open_pages(content: bytes, place: str) -> list[Page]:
    content = unpacked(content, place)
    kind = format_of(content)
    if kind != "workbook":
        read = _parquet_rows if kind == "parquet" else _text_rows
        return [Page("", place, True, lambda: (read(content, place), []))]
    from tariffdsl.io.cells.workbooks.sheets import Workbook

    book = Workbook(content, place, MAX_TABLE_CELLS)
    return [
        Page(name, book.place(name), is_visible, partial(_sheet_rows, book, name))
        for name, is_visible in book.sheets.items()
    ]


def find_name(names: Iterable[str], wanted: str) -> str | None:
    """The name of the sheet that is spelled so, in any case and spacing."""
    fits = [name for name in names if name and folded(name) == folded(wanted)]
    return wanted if wanted in fits else fits[0] if len(fits) == 1 else None


def find_page(pages: Sequence[Page], wanted: str) -> Page | None:
    name = find_name((page.name for page in pages), wanted)
    return next((page for page in pages if page.name == name), None)


def _sheet_rows(book: "Workbook", name: str) -> tuple[list[Row], list[Merged]]:
    sheet = book.sheet(name)
    return sheet.rows(sheet.lines()), sheet.merged


def _text_rows(content: bytes, place: str) -> list[Row]:
    text = decode_mixed(content, place)
    layout = find_layout(head_of(text))
    _check_size(text.count("\n") + text.count(layout.delimiter), place)
    plain = layout.plain(text)
    _check_size(plain.count("\n") + plain.count(layout.delimiter), place)
    return list(split_rows(plain, layout.delimiter, place))


def _parquet_rows(content: bytes, place: str) -> list[Row]:
    import polars as pl

    from tariffdsl.io.cells.vectorised import as_texts, refusing_damaged_parquet

    with refusing_damaged_parquet(place):
        scan = pl.scan_parquet(content)
        _check_size(scan.select(pl.len()).collect().item() * len(scan.collect_schema()), place)
        frame = scan.collect()
    columns = [
        [StoredNumber(text) if column.dtype.is_numeric() else text for text in as_texts(column)]
        for column in frame.fill_nan(None)
    ]
    rows = [list(map(trimmed, frame.columns)), *map(list, zip(*columns, strict=True))]
    return [Row(number, row, "row") for number, row in enumerate(rows) if any(row)]


def _check_size(cells: int, place: str) -> None:
    if cells > MAX_TABLE_CELLS:
        raise error(
            f"{place} is larger than the limit of {MAX_TABLE_CELLS:,} cells",
            "Check that this is the right file, or keep only the part that is needed.",
        )
