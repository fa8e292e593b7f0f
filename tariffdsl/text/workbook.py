"""The cells of a workbook's sheets."""

from collections.abc import Iterable
from dataclasses import dataclass

import fastexcel
import polars as pl

from tariffdsl.diagnostics import error
from tariffdsl.text.cells import StoredNumber
from tariffdsl.text.grid import Row, trimmed
from tariffdsl.text.spelling import folded


@dataclass(frozen=True)
class Sheet:
    """`texts` has every cell from A1 on. `numbers` has those stored as numbers, and null for the rest."""

    name: str
    texts: pl.DataFrame
    numbers: pl.DataFrame

    def rows(self, positions: Iterable[int]) -> list[Row]:
        """Those at these positions that hold anything."""
        rows = (
            Row(at + 1, list(map(_cell, self.texts.row(at), self.numbers.row(at))))
            for at in map(int, positions)
        )
        return [row for row in rows if any(row.cells)]


def _cell(text: str | None, number: float | None) -> str:
    return trimmed(text or "") if number is None else StoredNumber(text)


def number_texts(numbers: pl.Series) -> pl.Series:
    return numbers.cast(pl.String).str.strip_suffix(".0")


class Workbook:
    def __init__(self, content: bytes, place: str) -> None:
        self._content, self._place = content, place
        try:
            self._reader = fastexcel.read_excel(content)
        except fastexcel.FastExcelError:
            raise error(
                f"{place} cannot be opened as a workbook",
                "Save it again as .xlsx without a password. If it is a ZIP archive, unpack it.",
            ) from None
        self.names: list[str] = self._reader.sheet_names

    def named(self, wanted: str) -> Sheet:
        """By its name or, failing that, by its number from 1."""
        fits = [name for name in self.names if name == wanted]
        fits = fits or [name for name in self.names if folded(name) == folded(wanted)]
        fits = fits or [name for number, name in enumerate(self.names, 1) if str(number) == wanted]
        if len(fits) != 1:
            raise error(f"{self._place} has no sheet '{wanted}'", f"Its sheets are: {', '.join(self.names)}")
        return self._sheet(fits[0])

    def visible(self) -> list[Sheet]:
        shown = [name for name in self.names if self._load(name, "string").visible == "visible"]
        return list(map(self._sheet, shown))

    def _load(self, name: str, kind: fastexcel.DType) -> fastexcel.ExcelSheet:
        return self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)

    def _sheet(self, name: str) -> Sheet:
        # As text, a number is cut to nine decimals. As a number, the text 100.000 is a hundred.
        # Only what is stored as a number or a truth value can be loaded as a truth value.
        written, floats, truths = (
            self._load(name, kind).to_polars() for kind in ("string", "float", "boolean")
        )
        texts, numbers = {}, {}
        for at, (text, number, truth) in enumerate(zip(written, floats, truths, strict=True)):
            is_number = truth.is_not_null() & ~text.is_in(["true", "false"])
            numbers[str(at)] = pl.select(pl.when(is_number).then(number)).to_series()
            texts[str(at)] = number_texts(numbers[str(at)]).fill_null(text.str.strip_suffix(" 00:00:00"))
        return Sheet(name, pl.DataFrame(texts), pl.DataFrame(numbers))
