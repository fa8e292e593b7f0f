"""The keywords of every function that reads contracts."""

from collections.abc import Mapping, Sequence

from tariffdsl.api.arguments import one_or_more, read_choice, read_whole
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.dates import DateOrder
from tariffdsl.io.cells.numbers import DecimalMark
from tariffdsl.io.contracts.dialect import Dialect

_MARKS: dict[str, DecimalMark] = {"point": ".", "comma": ","}
_DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "excel-serial")


def read_dialect(
    *,
    column: Mapping[str, str] | Sequence[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    century_from: int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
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
