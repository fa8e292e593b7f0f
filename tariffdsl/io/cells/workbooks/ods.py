"""The cells of an OpenDocument spreadsheet."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import polars as pl

from tariffdsl.io.cells.delimited import Merged, trimmed
from tariffdsl.io.cells.workbooks.book import NOT_CALCULATED, Cell, TooManyCellsError, in_frames

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


class OdsBook:
    counts_from_1904 = False

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.sheets: dict[str, bool] = {}
        hidden = set()
        for event, element in self._elements():
            if event == "start" and element.tag == f"{_TABLE}table":
                self.sheets[element.get(f"{_TABLE}name", "")] = (
                    element.get(f"{_TABLE}style-name") not in hidden
                )
            elif event == "end" and element.tag == f"{_STYLE}style":
                is_hidden = any(part.get(f"{_TABLE}display") == "false" for part in element)
                hidden.update([element.get(f"{_STYLE}name")] if is_hidden else [])

    def cells(self, name: str, merged: list[Merged], most: int) -> Iterator[pl.DataFrame]:
        return in_frames(self._cells(name, merged, most))

    def _elements(self) -> Iterator[tuple[str, Element]]:
        with self._archive.open("content.xml") as file:
            for event, element in ElementTree.iterparse(file, ("start", "end")):
                yield event, element
                if event == "end" and element.tag == f"{_TABLE}table-row":
                    element.clear()

    def _cells(self, name: str, merged: list[Merged], most: int) -> Iterator[Cell]:
        is_wanted, line = False, 1
        for event, element in self._elements():
            if element.tag == f"{_TABLE}table":
                if is_wanted:
                    return
                is_wanted = event == "start" and element.get(f"{_TABLE}name") == name
            elif is_wanted and event == "end" and element.tag == f"{_TABLE}table-row":
                height, runs = _count(element, "rows-repeated"), list(_runs(element, line, merged))
                # A few bytes can repeat a cell all over the sheet.
                if (most := most - height * sum(width for _, width in runs)) < 0:
                    raise TooManyCellsError
                for at in range(line, line + height) if runs else ():
                    for cell, width in runs:
                        yield from (Cell(at, cell.column + step, *cell[2:]) for step in range(width))
                line += height


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _runs(row: Element, line: int, merged: list[Merged]) -> Iterator[tuple[Cell, int]]:
    """Each filled cell, and how often it is repeated to the right."""
    column = 0
    for element in row:
        height, width = _count(element, "rows-spanned"), _count(element, "columns-spanned")
        if height * width > 1:
            merged.append(Merged(line, line + height - 1, column, column + width - 1))
        cell, repeats = _cell(element, line, column), _count(element, "columns-repeated")
        if cell.text or cell.number is not None:
            yield cell, repeats
        column += repeats


def _cell(element: Element, line: int, column: int) -> Cell:
    """This format stores each cell's text as it is shown."""
    text = trimmed("\n".join(map(_text, element.iterfind(f"{_TEXT}p"))))
    kind = element.get(f"{_OFFICE}value-type")
    if "error" in (kind, element.get(f"{_CALC}value-type")):
        return Cell(line, column, text or "#VALUE!")
    if kind in ("float", "currency", "percentage"):
        value = element.get(f"{_OFFICE}value", "")
        return Cell(line, column, None, float(value), "0%" if kind == "percentage" else _format(text, value))
    if kind in ("date", "boolean"):
        stored = element.get(f"{_OFFICE}{kind}-value", text)
        return Cell(line, column, stored.removesuffix("T00:00:00"))
    if kind is None and not len(element) and element.get(f"{_TABLE}formula"):
        return Cell(line, column, NOT_CALCULATED)
    return Cell(line, column, text or element.get(f"{_OFFICE}string-value"))


def _text(element: Element) -> str:
    inner = (_SPACES.get(part.tag, "") + _text(part) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)


def _format(text: str, value: str) -> str | None:
    """A number format that would show the value like this."""
    if text == value:
        return None
    if re.sub("[^0-9]", "", text).lstrip("0") == value and not re.search("[.,]", text):
        return "".join("0" if sign.isdigit() else f"\\{sign}" for sign in text)
    return '0"' + text.lstrip("-0123456789.,'\xa0 ").replace('"', "") + '"'
