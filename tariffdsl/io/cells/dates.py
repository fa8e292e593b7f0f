"""Dates in the cells of a file or on the command line."""

import datetime
import re
from collections.abc import Iterable
from typing import Literal

from tariffdsl.base.spelling import folded
from tariffdsl.io.cells.numbers import AmbiguousCellError, CellError

DateOrder = Literal["day-first", "month-first", "excel-serial", "year-month"]

# A time with a zone is dropped only at midnight: 23:00 UTC may well stand for the next day in Berlin.
TIME_OF_DAY = (
    r"-[0-9]{2}\.[0-9]{2}\.[0-9]{2}(?:\.[0-9]+)?$|"  # As DB2 writes it.
    r"(?:,? +|T)(?:00:00(?::00(?:[.,]0+)?)? ?(?:Z|UTC|[-+][0-9]{2}:?(?:[0-9]{2})?)"
    r"|[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AP]M| Uhr)?)$"
)
EITHER_ORDER = r"^([0-9]{1,2})[-/]([0-9]{1,2})[-/][0-9]{4}"

_DAY, _MONTH, _YEAR = "(?P<day>[0-9]{1,2})", "(?P<month>[0-9]{1,2})", "(?P<year>[0-9]{4}|[0-9]{2})"
_FULL_YEAR = "(?P<year>(?:19|20|21)[0-9]{2})"
_NAME = r"(?P<month>[^\W0-9]{3,9})\.?"
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>[0-9]{{4}})[-/.]{_MONTH}[-/.]{_DAY}",
        r"(?P<year>[12][0-9]{3})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        rf"{_DAY}(?P<between>[-/.])\s?{_MONTH}(?P=between)\s?{_YEAR}",
        rf"{_DAY}[-/.]?\s?{_NAME}[-/\s]?{_YEAR}(?::[0-9:.]+)?",
        rf"{_NAME}\s{_DAY},?\s{_YEAR}",
    )
]
_MONTH_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"{_MONTH}[-/.]{_FULL_YEAR}",
        rf"{_FULL_YEAR}[-/.M](?P<month>[0-9]{{2}})",
        rf"{_NAME}[-/\s]?{_FULL_YEAR}",
    )
]
# 19 and 20 are no months, so this is never a date that begins with its year.
_PACKED = re.compile(r"([0-9]{1,2})([0-9]{2})((?:19|20)[0-9]{2})")
_PACKED_MONTH = re.compile(rf"{_FULL_YEAR}(?P<month>0[1-9]|1[0-2])")
_LONGEST = 60
_SERIAL = re.compile(r"[1-9][0-9]{4}(?:[.,]0{1,2})?")
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
_MONTH_NAMES = (
    "january januar jaenner",
    "february februar feber",
    "march maerz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)


def certain_orders(cells: Iterable[str]) -> set[DateOrder]:
    """The orders of the dates such as 31/01/2015 that can be read in one way only."""
    pairs = {(int(match[1]), int(match[2])) for cell in cells if (match := re.match(EITHER_ORDER, cell))}
    return {_only_order(*pair) for pair in pairs if min(pair) <= 12 < max(pair) <= 31}


def _only_order(first: int, second: int) -> DateOrder:
    return "day-first" if first > second else "month-first"


def read_date(cell: str, order: DateOrder | None = None, century_from: int | None = None) -> datetime.date:
    """`century_from` is the earliest year that two digits can stand for."""
    if _SERIAL.fullmatch(cell):
        return _from_serial(cell, order)
    order = order if order in ("day-first", "month-first") else None
    text = re.sub(TIME_OF_DAY, "", cell) if len(cell) <= _LONGEST else ""
    # As a number, 01122004 loses its zero.
    if (packed := _PACKED.fullmatch(text)) and (len(text) == 8 or order):
        text = "/".join(packed.groups())
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None)
    month = _month(match["month"]) if match else None
    if match is None or month is None:
        raise CellError(f"'{cell}' is not a date; write it like 2015-01-31 or 31.01.2015")
    day, year = int(match["day"]), int(match["year"])
    between = match.groupdict().get("between")
    if between in ("-", "/") and order is None:
        # 15-01-31 may also begin with the year.
        if (day != month and max(day, month) <= 12) or len(match["year"]) == 2:
            raise AmbiguousCellError(
                f"'{cell}' can be read two ways; write it like 2015-01-31 or 31.01.2015",
                "--dates day-first or --dates month-first",
            )
        order = _only_order(day, month)
    if between and order == "month-first":
        day, month = month, day
    if len(match["year"]) == 2:
        if century_from is None:
            raise AmbiguousCellError(
                f"'{cell}' lacks the century; write the year with four digits",
                "the earliest year meant, such as --century-from 1950",
            )
        year = century_from + (year - century_from) % 100
    try:
        return datetime.date(year, month, day)
    except ValueError:
        raise CellError(f"'{cell}' is not a day of the calendar; check day and month") from None


def read_month(cell: str, order: DateOrder | None = None) -> datetime.date | None:
    """The first day of a month such as 12/2004, or None if the cell is no month."""
    match = _PACKED_MONTH.fullmatch(cell)
    if match and order != "year-month":  # 200412 may be 20 April 2012.
        raise AmbiguousCellError(
            f"'{cell}' can be read two ways; write it like 2015-01-31",
            f"--dates year-month if it stands for {match['month']}/{match['year']}",
        )
    match = match or next(filter(None, (pattern.fullmatch(cell) for pattern in _MONTH_PATTERNS)), None)
    month = _month(match["month"]) if match else None
    return datetime.date(int(match["year"]), month, 1) if match and month and month <= 12 else None


def _from_serial(cell: str, order: DateOrder | None) -> datetime.date:
    """SAS counts its days from 1960, and 10215 may be 01.02.15 without its zero."""
    day = _EXCEL_DAY_ZERO + datetime.timedelta(int(cell[:5]))
    if order != "excel-serial":
        raise AmbiguousCellError(
            f"'{cell}' is not a date; write it like 2015-01-31",
            f"--dates excel-serial if it stands for {day}",
        )
    return day


def _month(text: str) -> int | None:
    if text.isdigit():
        return int(text)
    fits = (
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(folded(text)) for name in names.split())
    )
    return next(fits, None) if len(folded(text)) >= 3 else None
