"""The cells of an .xlsx or .xlsm workbook. Polars cuts a sheet's XML apart, a few megabytes at a time."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import cast
from xml.etree import ElementTree

import polars as pl

from tariffdsl.base.decoding import likely_encodings
from tariffdsl.base.limits import MAX_SHEET_CELLS
from tariffdsl.io.cells.delimited import Merged
from tariffdsl.io.cells.workbooks.book import CELLS, NOT_CALCULATED, TooManyCellsError
from tariffdsl.io.cells.workbooks.formats import BUILT_IN, kind_of

_BLOCK_CHARACTERS = 2_000_000
_LONGEST_ROW = 20_000_000
_SHORTEST_CELL = len("<c/>")
_MERGED = re.compile(r"""<mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})["']""")
_ESCAPE = re.compile("_x(?!D[89A-F])([0-9A-F]{4})_")


class XlsxBook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        book = self._tree("xl/workbook.xml")
        links = self._tree("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.sheets: dict[str, bool] = {}
        self._parts: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = targets.get(next((link for key, link in sheet.items() if key.endswith("}id")), ""), "")
            if target and "chartsheets/" not in target:
                self.sheets[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
                self._parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        self.counts_from_1904 = any(item.get("date1904") in ("1", "true") for item in book.iter())

    def cells(self, name: str, merged: list[Merged], most: int) -> Iterator[pl.DataFrame]:
        part = self._names[self._parts[name].lower()]
        if self._archive.getinfo(part).file_size > _SHORTEST_CELL * most:
            self._count(part, most)
        line, rest, is_inside = 0, "", False
        blocks = self._blocks(part)
        for block in blocks:
            text = rest + block
            if not is_inside:
                _, start, below = text.partition("<sheetData")
                is_inside, text = bool(start), below if start else text[-20:]
                if below.lstrip().startswith("/>"):
                    return
            body, end, rest = text.partition("</sheetData>")
            if not end:
                body, start, rest = text.rpartition("<row")
                if len(rest := start + rest) > _LONGEST_ROW:
                    raise TooManyCellsError
            if "<row" in body:
                cells, line = _placed(body, line)
                yield self._valued(cells)
            if end:
                merged += _merged(rest, blocks)
                return
        raise ValueError("the sheet is cut off")

    def _count(self, part: str, most: int) -> None:
        """Counting is a hundred times as quick as reading. A cell with only a style has no end tag."""
        filled = all_cells = 0
        for block in self._blocks(part):
            filled, all_cells = filled + block.count("</c>"), all_cells + block.count("<c")
            if filled > most or all_cells > 2 * MAX_SHEET_CELLS:
                raise TooManyCellsError

    def _blocks(self, part: str) -> Iterator[str]:
        """The part's text, cut between tags, without the prefix that some programs give every tag."""
        with self._archive.open(part) as file:
            encoding = likely_encodings(file.read(100))[0]
        prefix, rest = None, ""
        with io.TextIOWrapper(self._archive.open(part), encoding) as file:
            while more := file.read(_BLOCK_CHARACTERS):
                block, end, rest = (rest + more).rpartition(">")
                if len(rest) > _LONGEST_ROW:
                    raise ValueError("a tag does not end")
                if prefix is None and (root := re.search(r"<(\w{1,30}:)?worksheet", block)):
                    prefix = root[1] or ""
                if prefix:
                    block = block.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</")
                yield block + end

    def _valued(self, cells: pl.DataFrame) -> pl.DataFrame:
        xml, kind, value = pl.col("xml"), pl.col("kind"), pl.col("value")
        cells = cells.with_columns(
            kind=xml.str.extract(r"""^[^>]*\st=["'](\w+)""").fill_null("n"),
            style=xml.str.extract(r"""^[^>]*\ss=["']([0-9]+)""") if self._codes else pl.lit(None, pl.String),
            value=xml.str.extract("<v(?: [^>]*)?>([^<]+)<"),
        )
        shared = cells.select(
            pl.when(kind == "s").then(value.str.strip_chars().cast(pl.UInt32, strict=False))
        )
        texts = self._strings.gather(shared.to_series()) if shared.to_series().count() else None
        number = pl.when(kind == "n").then(value.str.strip_chars().cast(pl.Float64, strict=False))
        is_written = kind.is_in(["str", "inlineStr"])
        cells = cells.with_columns(
            number=number,
            format=pl.col("style").replace_strict(self._codes, default=None, return_dtype=pl.String),
            text=pl.when(kind == "s")
            .then(pl.lit(texts, pl.String))
            .when(kind == "b")
            .then(value.replace({"0": "false", "1": "true"}))
            .when(kind == "e")
            .then(value.fill_null("#VALUE!"))
            .when((kind == "n") & value.is_null() & xml.str.contains("<f[ >/]"))
            .then(pl.lit(NOT_CALCULATED))
            .otherwise(value.str.replace(r"^([0-9-]{10})T00:00:00(?:\.0+)?Z?$", "$1")),
        )
        if len(written := cells.with_row_index().filter(is_written)):
            cells = cells.with_columns(cells["text"].scatter(written["index"], _inline_texts(written["xml"])))
        return cells.select(*CELLS)

    def _tree(self, part: str) -> ElementTree.Element:
        if self._archive.getinfo(self._names[part.lower()]).file_size > _LONGEST_ROW * 2:
            raise TooManyCellsError
        return ElementTree.fromstring(self._archive.read(self._names[part.lower()]))

    @cached_property
    def _strings(self) -> pl.Series:
        texts = []
        with self._archive.open(self._names["xl/sharedstrings.xml"]) as file:
            events = ElementTree.iterparse(file, ("start", "end"))
            _, root = next(events)
            for event, element in events:
                if event == "end" and element.tag.rpartition("}")[2] == "si":
                    texts.append(_text(element))
                    root.clear()
        return pl.Series(texts, dtype=pl.String)

    @cached_property
    def _codes(self) -> dict[str, str]:
        """The number formats that matter, by the number of their style."""
        if "xl/styles.xml" not in self._names:
            return {}
        styles = self._tree("xl/styles.xml")
        own = {
            item.get("numFmtId", ""): item.get("formatCode", "") for item in styles.iterfind("{*}numFmts/*")
        }
        known = BUILT_IN | own
        codes = (known.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*"))
        return {str(number): code for number, code in enumerate(codes) if kind_of(code) != "plain"}


def _placed(xml: str, last_line: int) -> tuple[pl.DataFrame, int]:
    """The XML of each cell that has a body, with its line and column, and the last row's line."""
    text = pl.col("xml")
    rows = pl.DataFrame({"xml": xml.split("<row")[1:]}).with_row_index("row")
    stated = text.str.extract(r"""^[^>]*\sr=["']([0-9]{1,9})["']""").cast(pl.Int32)
    rows = rows.with_columns(line=_counted_on(stated, last_line + 1))
    cells = rows.with_columns(text.str.split("<c")).explode("xml")
    # Inline texts may hold a <color> or a <charset>, which belongs to the cell before it.
    if "<co" in xml or "<ch" in xml:
        cells = rows.with_columns(text.str.replace_all("<c([ \t\n>/])", "\0$1").str.split("\0")).explode(
            "xml"
        )
    cells = cells.filter(pl.col("row") == pl.col("row").shift())
    letters = cells["xml"].str.extract(r"""^[^>]*\sr=["']([A-Z]{1,3})[0-9]""")
    numbers = {name: _column(name) for name in letters.unique().drop_nulls()}
    cells = cells.with_columns(column=letters.replace_strict(numbers, default=None, return_dtype=pl.Int32))
    if letters.has_nulls():
        cells = cells.with_columns(column=_counted_on(pl.col("column"), 0).over("row"))
    return cells.filter(text.str.contains("</c>", literal=True)), cast(int, rows["line"][-1])


def _counted_on(stated: pl.Expr, first: int) -> pl.Expr:
    """A row or cell that states no position follows the one before it."""
    position = pl.int_range(pl.len(), dtype=pl.Int32)
    return (stated - position).forward_fill().fill_null(first) + position


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _inline_texts(cells: pl.Series) -> pl.Series:
    """The texts that stand in the cells themselves. Only those with markup need an XML parser."""
    texts = cells.str.extract("<(?:is><t|v)(?: [^>]*)?>([^<&_]*)</(?:t></is|v)>")
    if len(rest := texts.is_null().arg_true()):
        bodies = cells.gather(rest).str.extract("(?s)^[^>]*>(.*)</c>").fill_null("")
        parsed = {body: _text(ElementTree.fromstring(f"<c>{body}</c>")) for body in bodies.unique()}
        texts = texts.scatter(rest, bodies.replace_strict(parsed, return_dtype=pl.String))
    return texts


def _text(element: ElementTree.Element) -> str:
    """Without formulas and phonetic hints."""
    if element.tag.rpartition("}")[2] in ("t", "v"):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), element.text or "")
    return "".join(_text(part) for part in element if not part.tag.endswith("rPh"))


def _merged(first: str, blocks: Iterator[str]) -> Iterator[Merged]:
    block: str | None = first
    while block is not None:
        for left, top, right, bottom in _MERGED.findall(block):
            yield Merged(int(top), int(bottom), _column(left), _column(right))
        block = next(blocks, None)
