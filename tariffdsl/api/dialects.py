"""The keywords of every function that reads contracts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tariffdsl.api.arguments import one_or_more, read_choice, read_whole
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.dates import DateOrder
from tariffdsl.io.cells.numbers import DecimalMark
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.dialect import Dialect, SumRows

_MARKS: dict[str, DecimalMark] = {"point": ".", "comma": ","}
_DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "excel-serial", "year-month")
_SUM_ROWS: tuple[SumRows, ...] = ("keep", "skip")


def read_dialect(
    *,
    column: Mapping[str, str] | Sequence[str] | None = None,
    code: Mapping[str, Mapping[Any, Any]] | Sequence[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    century_from: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sum_rows: str | None = None,
) -> Dialect:
    """Each keyword is the option of that name. The functions' signatures take them from here."""
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            remedy = "Give one such as utf-8, cp1252, cp850, iso-8859-15 or mac-roman."
            raise error(f"--encoding {encoding} is not known", remedy) from None
    return Dialect(
        decimal=None if decimal is None else _MARKS[read_choice("--decimal", decimal, _MARKS)],
        dates=None if dates is None else read_choice("--dates", dates, _DATE_ORDERS),
        sheet=None if sheet is None else str(sheet),
        encoding=encoding,
        columns=_headers(column),
        century_from=None if century_from is None else read_whole("--century-from", century_from, 1800, 2200),
        codes=_codes(code),
        sum_rows=None if sum_rows is None else read_choice("--sum-rows", sum_rows, _SUM_ROWS),
    )


def _headers(column: Mapping[str, str] | Sequence[str] | None) -> dict[str, str]:
    pairs = [f"{x}={y}" for x, y in column.items()] if isinstance(column, Mapping) else one_or_more(column)
    headers: dict[str, str] = {}
    for pair in pairs:
        name, _, header = map(str.strip, pair.partition("="))
        if not (name and header):
            raise error(f"--column {pair} is not NAME=HEADER", 'Write it like --column "age=Alter VP".')
        if headers.setdefault(name, header) != header:
            raise error(f"--column gives two headers for {name}", "Leave one out.")
    return headers


def _codes(code: Mapping[str, Mapping[Any, Any]] | Sequence[str] | None) -> dict[str, dict[str, str]]:
    codes: dict[str, dict[str, str]] = {}
    for name, key, value in _mapped_codes(code) if isinstance(code, Mapping) else _written_codes(code):
        if codes.setdefault(name, {}).setdefault(key, value) != value:
            raise error(f"--code gives two values for the code {key} of {name}", "Leave one out.")
    return codes


def _mapped_codes(code: Mapping[str, Mapping[Any, Any]]) -> Iterator[tuple[str, str, str]]:
    for name, values in code.items():
        if not isinstance(values, Mapping):
            remedy = 'Write it like code={"sex": {1: "male", 2: "female"}}.'
            raise error(f"code gives no mapping for {name}", remedy)
        for key, value in values.items():
            yield name, spelled(key).strip(), "" if value is None else spelled(value)


def _written_codes(code: Sequence[str] | None) -> Iterator[tuple[str, str, str]]:
    for text in one_or_more(code):
        name, _, pairs = map(str.strip, text.partition("="))
        # The comma in 1:2,5%,2:3% belongs to a number.
        for pair in re.split(r"[,;](?=[^,;:=]*[:=])", pairs):
            parts = re.split("[:=]", pair)
            if not name or len(parts) != 2:
                remedy = "Write it like --code sex=1:male,2:female."
                raise error(f"--code {text} is not INPUT=CODE:VALUE,…", remedy)
            yield name, parts[0].strip(), parts[1].strip()
