"""Settles the cells that can be read two ways, from the cells of the whole file that cannot."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TypeVar

import polars as pl

from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.dates import EITHER_ORDER, DateOrder, certain_orders, read_date, read_month
from tariffdsl.io.cells.vectorised import alike, as_texts, is_text
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.source import Rows

_FINER_THAN_CENTS = re.compile(r"[.,][0-9]{3,}[^0-9.,]*$")
_ONLY_A_NUMBER = r"^[^0-9]{0,6}[0-9][0-9.,'’\s]*(?:[eE][-+]?[0-9]+)?[^0-9]{0,10}$"
# The further columns of a wider file are searched together, which is much quicker.
_MOST_SINGLE_COLUMNS = 300
_Found = TypeVar("_Found")
# Every batch has much the same days.
_read_date = lru_cache(maxsize=100_000)(read_date)


@dataclass
class _Evidence:
    marks: set[cells.DecimalMark] = field(default_factory=set)
    is_finer_than_cents: bool = False
    orders: set[DateOrder] = field(default_factory=set)

    def add(self, texts: pl.Series) -> None:
        marked = texts.filter(texts.str.contains("[.,]") & texts.str.contains(_ONLY_A_NUMBER))
        for sample, _ in alike(marked):
            marks = cells.certain_marks([sample])
            self.marks |= marks
            if decimals := _FINER_THAN_CENTS.search(sample):
                self.is_finer_than_cents |= decimals[0][0] in marks
        self.orders |= certain_orders(texts.filter(texts.str.contains(EITHER_ORDER)).unique())


class Conventions:
    """The file is searched once, at the first cell in doubt, so every batch gets the same answer.

    A frame has no `dialect`, and its messages do not mention the options.
    """

    def __init__(
        self,
        dialect: Dialect | None,
        read_all: Callable[[], Iterable[Rows]],
        number_columns: Sequence[str],
        id_column: str | None,
        codes: Mapping[str, Mapping[str, str]] | None = None,
        notes: list[str] | None = None,
    ) -> None:
        self.codes = codes or {}
        # What to add where a cell that is not ASCII cannot be read.
        self.encoding_hint = ""
        # The columns whose numbers show that the unit in their header does not apply.
        self.unscaled: set[str] = set()
        self._notes = [] if notes is None else notes
        self._columns_of_months: set[str] = set()
        self.dialect, self._has_options = dialect or Dialect(), dialect is not None
        self._read_all = read_all
        self._number_columns, self._id_column = number_columns, id_column

    def decimal_mark(self, header: str, kind: str, cell: str) -> cells.DecimalMark | None:
        """The mark to read this cell with. None leaves it to the cell."""
        sign = cells.open_mark(cell)
        if self.dialect.decimal or sign is None:
            return self.dialect.decimal
        own = self._evidence.get(header, _Evidence())
        found = self._nearest(header, lambda evidence: evidence.marks)
        if not found and sign == "." and cells.suffix_kind(cell) == "money":
            return ","  # Nobody writes a hundred euros as 100.000 €.
        if len(found) != 1:
            return None
        (mark,) = found
        if kind == "money":
            # A 2500.50 elsewhere does not make 100.000 a hundred; a 2500.500 in this column does.
            return mark if sign != mark or own.is_finer_than_cents else None
        # Nor does a 2500,50 in another column make a factor of 1.125 a thousand.
        return mark if sign == mark or own.marks else None

    def read_date(self, header: str, cell: str) -> datetime.date:
        order, century_from = self.dialect.dates, self.dialect.century_from
        try:
            return _read_date(cell, order, century_from)
        except cells.AmbiguousCellError:
            if order or not re.match(EITHER_ORDER, cell):
                raise
        except cells.CellError:
            if (month := read_month(cell, order)) is None:
                raise
            if header not in self._columns_of_months:
                self._columns_of_months.add(header)
                self._notes.append(f"column {header}: a month without a day is read as its first day")
            return month
        return _read_date(cell, self._date_order(header), century_from)

    def reason(self, problem: cells.CellError) -> str:
        if isinstance(problem, cells.AmbiguousCellError) and self._has_options:
            return f"{problem}, or give {problem.options}"
        is_garbled = self.encoding_hint and not str(problem).isascii()
        return f"{problem}; {self.encoding_hint}" if is_garbled else str(problem)

    def _date_order(self, header: str) -> DateOrder | None:
        found = self._nearest(header, lambda evidence: evidence.orders)
        return next(iter(found)) if len(found) == 1 else None

    def _nearest(self, header: str, aspect: Callable[[_Evidence], set[_Found]]) -> set[_Found]:
        """What the column itself shows, or else the inputs' columns, or else all but the ids."""
        others = [name for name in self._evidence if name != self._id_column]
        for group in ([header], self._number_columns, others):
            if found := {
                item for name in group if name in self._evidence for item in aspect(self._evidence[name])
            }:
                return found
        return set()

    @cached_property
    def _evidence(self) -> Mapping[str, _Evidence]:
        found: dict[str, _Evidence] = {}
        for rows in self._read_all():
            # The cells of a broken row may stand in the wrong columns.
            is_sound = ~pl.int_range(len(rows), eager=True).is_in(list(rows.broken))
            pooled = []
            for at, column in enumerate(rows.cells):
                if is_text(column) and column.count():
                    stored = rows.numbers.get(column.name)
                    written = column if stored is None else column.set(stored.is_not_null(), None)
                    written = written.filter(is_sound) if rows.broken else written
                    if at < _MOST_SINGLE_COLUMNS or column.name in (*self._number_columns, self._id_column):
                        found.setdefault(column.name, _Evidence()).add(as_texts(written))
                    else:
                        pooled.append(written if written.dtype == pl.String else as_texts(written))
            if pooled:
                found.setdefault("", _Evidence()).add(as_texts(pl.concat(pooled, rechunk=True)))
        return found
