"""Turns a column of cells into an array. Python looks at each spelling once, and never at each cell."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.cells import dates
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.vectorised import alike, as_texts, read_alike, shifted
from tariffdsl.io.cells.words import EMPTY
from tariffdsl.io.contracts.codes import code_key
from tariffdsl.io.contracts.conventions import Conventions
from tariffdsl.io.contracts.header_units import money_shift, rate_sign
from tariffdsl.io.contracts.single_values import as_frequency, check_unit, is_frequency, read_choice

_WHOLE_KINDS = ("years", "integer")
_LARGEST_WHOLE = 2**53
_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class Parsed:
    """`missing` marks the cells that are empty or bad, if there are any, and `reasons` the bad ones."""

    values: NDArray[Any]
    missing: NDArray[np.bool_] | None = None
    reasons: dict[int, str] = field(default_factory=dict)

    def masked(self) -> NDArray[Any]:
        if self.missing is None or not self.missing.any():
            return self.values
        return np.ma.masked_array(self.values, self.missing)


def parse(column: pl.Series, spec: InputSpec, conventions: Conventions, stored: pl.Series | None) -> Parsed:
    """`stored` has the cells of a column of text that a workbook stores as numbers."""
    if codes := conventions.codes.get(spec.name):
        return _decoded(column, spec, conventions, stored, codes)
    return _parse(column, spec, conventions, stored)


def _decoded(
    column: pl.Series,
    spec: InputSpec,
    conventions: Conventions,
    stored: pl.Series | None,
    codes: Mapping[str, str],
) -> Parsed:
    texts = as_texts(column)
    values = {text: codes[key] for text in texts.unique() if (key := code_key(text)) in codes}
    is_code = texts.is_in(list(values))
    if stored is None and column.dtype.is_numeric():
        stored = texts.cast(pl.Float64, strict=False)
    stored = None if stored is None else stored.set(is_code, None)
    parsed = _parse(texts.replace(values) if values else texts, spec, conventions, stored)
    if not (spec.choices or spec.listed):
        return parsed
    # Where 1 means monthly, a 4 that has no meaning given is hardly quarterly.
    is_unknown = (~is_code & texts.str.contains("^[0-9]+$")).to_numpy()
    reasons = {
        row: f"'{texts[row]}' is not among the codes for {spec.name}; add it to --code"
        for row in np.flatnonzero(is_unknown).tolist()
    }
    missing = is_unknown if parsed.missing is None else is_unknown | parsed.missing
    return Parsed(parsed.values, missing, parsed.reasons | reasons)


def _choice(spec: InputSpec, text: str) -> int:
    names = list(spec.choices or ())
    try:
        return names.index(read_choice(spec, text))
    except cells.CellError as problem:
        if not (text.isdigit() and len(text) <= 3):
            raise
        meanings = ",".join(f"CODE:{name}" for name in names)
        raise cells.AmbiguousCellError(str(problem), f"--code {spec.name}={meanings}") from None


def _parse(column: pl.Series, spec: InputSpec, conventions: Conventions, stored: pl.Series | None) -> Parsed:
    if spec.choices:
        return _by_spelling(_plain_texts(column), partial(_choice, spec), conventions)
    if spec.kind == "date":
        return _dates(column, conventions)
    if is_frequency(spec) and not column.dtype.is_numeric():
        texts = _plain_texts(column)
        column = texts.replace({text: as_frequency(text) for text in texts.unique()})
    numbers = _Numbers(column.name, spec, conventions)
    parsed = numbers.parse(column, stored)
    if shift := numbers.shift:
        return replace(parsed, values=shifted(pl.Series(parsed.values).cast(pl.Float64), shift).to_numpy())
    return parsed


def _by_spelling(column: pl.Series, read: Callable[[str], int], conventions: Conventions) -> Parsed:
    """For columns with few different cells."""
    distinct = column.unique()
    found: list[int | None] = []
    reasons: dict[int, str] = {}
    for at, text in enumerate(as_texts(distinct)):
        try:
            found.append(read(text))
        except cells.CellError as problem:
            found.append(None)
            if text not in EMPTY:
                reasons[at] = conventions.reason(problem)
    codes = column.replace_strict(distinct, pl.int_range(len(distinct), eager=True)).to_numpy()
    values = np.array([value or 0 for value in found], np.int64)[codes]
    if None not in found:
        return Parsed(values)
    bad = np.flatnonzero(np.isin(codes, list(reasons)))
    by_row = {row: reasons[code] for row, code in zip(bad.tolist(), codes[bad].tolist(), strict=True)}
    return Parsed(values, np.array([value is None for value in found])[codes], by_row)


def _plain_texts(column: pl.Series) -> pl.Series:
    return (
        column.cast(pl.String).fill_null("")
        if column.dtype in (pl.String, pl.Categorical, pl.Enum)
        else as_texts(column)
    )


def _dates(column: pl.Series, conventions: Conventions) -> Parsed:
    if isinstance(column.dtype, pl.Datetime):
        days, is_late = column.dt.date(), column.dt.hour() >= 22
        # Late in the day in UTC may be the next day in Berlin. As text, such a time is refused.
        is_open = column.dtype.time_zone == "UTC" and is_late.any()
        column = column.cast(pl.String).zip_with(is_late, days.cast(pl.String)) if is_open else days
    if column.dtype == pl.Date:
        return Parsed(column.to_numpy(), column.is_null().to_numpy() if column.has_nulls() else None)
    header, texts = column.name, _plain_texts(column)
    if texts.str.contains(r":|-[0-9]{2}\.").any():
        without_time = as_texts(texts).str.replace(dates.TIME_OF_DAY, "")
        texts = without_time.zip_with(without_time != "", texts)
    parsed = _by_spelling(
        texts, lambda text: (conventions.read_date(header, text) - _EPOCH).days, conventions
    )
    return Parsed(parsed.values.view("M8[D]"), parsed.missing, parsed.reasons)


class _Numbers:
    def __init__(self, header: str, spec: InputSpec, conventions: Conventions) -> None:
        self.header, self.spec, self.conventions = header, spec, conventions
        is_scaled = header not in conventions.unscaled
        self.sign = rate_sign(header, spec) if is_scaled else ""
        self.shift = money_shift(header, spec) if is_scaled else 0
        self.reasons: dict[int, str] = {}

    def parse(self, column: pl.Series, stored: pl.Series | None) -> Parsed:
        if column.dtype == pl.String and not self.sign:
            whole = column.cast(pl.Int64, strict=False)
            column = whole if whole.null_count() == column.null_count() else column
        if column.dtype.is_integer() and column.dtype != pl.Int128 and not self.sign:
            missing = column.is_null().to_numpy() if column.has_nulls() else None
            return Parsed(column.fill_null(0).to_numpy(), missing)
        if column.dtype.is_numeric():
            values, missing = self._stored(column), column.is_null().to_numpy()
        else:
            values, missing = self._written(as_texts(column), stored)
        self._refuse(~np.isfinite(values) & ~missing, column, "is not a number; correct it or leave it empty")
        if self.spec.kind in _WHOLE_KINDS:
            self._refuse((values != np.floor(values)) & ~missing, column, "is not a whole number; correct it")
            self._refuse(np.abs(values) > _LARGEST_WHOLE, column, "is too large; correct it")
        if self.reasons:
            missing = missing.copy()
            missing[list(self.reasons)] = True
        if self.spec.kind in _WHOLE_KINDS:
            values = np.where(missing, 0, values).astype(np.int64)
        return Parsed(values, missing, self.reasons)

    def _refuse(self, is_bad: NDArray[np.bool_], column: pl.Series, reason: str) -> None:
        if is_bad.any():
            rows = np.flatnonzero(is_bad)
            for row, text in zip(rows.tolist(), as_texts(column.gather(rows)), strict=True):
                self.reasons.setdefault(row, f"'{text}' {reason}")

    def _stored(self, column: pl.Series) -> NDArray[np.float64]:
        # By way of its digits, 0.0275 in single precision stays 0.0275.
        numbers = (column.cast(pl.String) if column.dtype == pl.Float32 else column).cast(pl.Float64)
        return (shifted(numbers, cells.SHIFTS[self.sign]) if self.sign else numbers).to_numpy()

    def _written(
        self, texts: pl.Series, stored: pl.Series | None
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        values, missing = np.full(len(texts), np.nan), texts.is_in(EMPTY).to_numpy()
        is_text = ~missing
        if stored is not None:
            is_text &= stored.is_null().to_numpy()
            # A cell that a workbook shows as a percentage is a fraction already, whatever the header says.
            is_rate = (stored.is_not_null() & texts.str.contains("[%‰]$")).to_numpy()
            values = np.where(is_rate, stored.to_numpy(), self._stored(stored))
            if self.spec.kind not in ("rate", "number"):
                self._refuse(is_rate, texts, f"is a rate, and {self.spec.name} is not; correct it")
        if not self.sign:  # Most amounts have two decimals at most, and need no closer look.
            marks = self.conventions.dialect.decimal or ".,"
            is_plain = is_text & texts.str.contains(f"^-?[0-9]+(?:[{marks}][0-9]{{1,2}})?$").to_numpy()
            plain = texts.filter(is_plain).str.replace(",", ".", literal=True)
            values[is_plain], is_text = plain.cast(pl.Float64).to_numpy(), is_text & ~is_plain
        rows = np.flatnonzero(is_text)
        for sample, positions in alike(texts.filter(is_text)):
            own = rows[positions]
            try:
                layout = self._layout(sample)
            except cells.CellError:
                self._explain(own.tolist(), [sample] if len(own) == 1 else texts.gather(own).to_list())
            else:
                values[own] = read_alike(texts.gather(own), layout)
        return values, missing

    def _layout(self, text: str) -> cells.Layout:
        if self.sign and cells.is_number(text + self.sign) and not cells.suffix_kind(text):
            text += self.sign
        check_unit(text, self.spec.kind, self.spec.name)
        if cells.suffix_kind(text) == "money" and self.shift:
            raise cells.CellError(f"'{text}' is in euros, and the header says otherwise; correct one of them")
        return cells.layout_of(text, self.conventions.decimal_mark(self.header, self.spec.kind, text))

    def _explain(self, rows: list[int], texts: list[str]) -> None:
        reasons = {}
        for text in set(texts):
            try:
                self._layout(text)
            except cells.CellError as problem:
                reasons[text] = self.conventions.reason(problem)
        self.reasons.update(
            (row, reasons[text]) for row, text in zip(rows, texts, strict=True) if text in reasons
        )
