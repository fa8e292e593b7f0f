"""Numbers and dates in the cells of a file or on the command line."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

DecimalMark = Literal[".", ","]

_NUMBER = re.compile(
    r"(?P<lead>€|EUR)?\s*(?P<sign>[-+−]?)\s*(?P<currency>€)?(?P<digits>[0-9.,][0-9.,_'’\s]*?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,3})?\s*(?P<suffix>%|‰|percent|permille|€|EUR)?"
)
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Most amounts look like this, and need no closer look.
_CENTS = re.compile(r"[0-9]+[.,][0-9]{1,2}")
_SHIFTS = {"%": -2, "percent": -2, "‰": -3, "permille": -3}


def _grouped(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+(?:_[0-9]+)*|[1-9][0-9]{{0,2}}(?:[{grouping}'’\s][0-9]{{3}})+"
    return re.compile(rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+")


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {".": _grouped(".", ","), ",": _grouped(",", ".")}


class CellError(ValueError):
    """A cell that cannot be read; the text gives cause and remedy."""


class AmbiguousNumberError(CellError):
    """A number whose value depends on the decimal mark."""


def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(cell)
    return match is not None and bool(_possible_marks(match))


def suffix_kind(cell: str) -> Literal["money", "rate"] | None:
    """What the signs around a number say that it is."""
    match = _NUMBER.fullmatch(cell)
    if match is None or not (match["lead"] or match["currency"] or match["suffix"]):
        return None
    return "rate" if match["suffix"] in _SHIFTS else "money"


def certain_marks(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks of the cells that can be read in one way only."""
    found: set[DecimalMark] = set()
    for cell in cells:
        if _CENTS.fullmatch(cell):
            found.add("." if "." in cell else ",")
        elif ("." in cell or "," in cell) and (match := _NUMBER.fullmatch(cell)):
            marks = _possible_marks(match)
            if len(marks) == 1:
                found.update(marks)
    return found


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that the unambiguous cells agree on, if there is one."""
    found = certain_marks(cells)
    return found.pop() if len(found) == 1 else None


def open_mark(cell: str) -> str | None:
    """The point in 100.000 or the comma in 100,000, which may mark thousands or decimals."""
    match = _NUMBER.fullmatch(cell) if _EITHER_WAY.search(cell) else None
    if match is None or len(_possible_marks(match)) < 2:
        return None
    digits = match["digits"].strip()
    return digits[-4] if _EITHER_WAY.fullmatch(digits) else None


def read_number(cell: str, mark: DecimalMark | None) -> Decimal:
    """A number such as 1234.5, 1.234,50 € or 2,5 %. Without a known mark, 100.000 is refused."""
    if _CENTS.fullmatch(cell) and (mark is None or mark in cell):
        return Decimal(cell.replace(",", "."))
    match = _NUMBER.fullmatch(cell)
    marks = _possible_marks(match) if match else []
    if match is None or not marks:
        raise CellError(f"'{cell}' is not a number; write it like 1234.5")
    digits = match["digits"].strip()
    if mark is None and open_mark(cell):
        raise AmbiguousNumberError(
            f"'{cell}' can be read two ways; write {re.sub('[.,]', '', digits)} "
            f"or {digits.replace(',', '.')}0"
        )
    if mark is not None and mark not in marks:
        raise CellError(f"'{cell}' does not fit the decimal mark '{mark}'; write all numbers alike")
    plain = re.sub(f"[^0-9{mark or marks[0]}]", "", digits).replace(",", ".")
    sign = "" if match["sign"] in ("", "+") else "-"
    return Decimal(sign + plain + (match["exponent"] or "")).scaleb(_SHIFTS.get(match["suffix"], 0))


def _possible_marks(match: re.Match[str]) -> list[DecimalMark]:
    digits = match["digits"].strip()
    if (match["exponent"] or match["suffix"] in _SHIFTS) and _EITHER_WAY.fullmatch(digits):
        return ["." if "." in digits else ","]
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits)]


def read_date(cell: str) -> datetime.date:
    """An ISO or German date. Slashes and two-digit years are refused, since their order is a guess."""
    day = re.sub(r"[ T]00:00(:00(\.0+)?)?Z?$", "", cell)
    for pattern in (
        r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,2})[-/](?P<day>[0-9]{1,2})",
        r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
        r"(?P<day>[0-9]{1,2})\. ?(?P<month>[0-9]{1,2})\. ?(?P<year>[0-9]{4})",
    ):
        if match := re.fullmatch(pattern, day):
            try:
                return datetime.date(int(match["year"]), int(match["month"]), int(match["day"]))
            except ValueError:
                raise CellError(f"'{cell}' is not a day of the calendar; check day and month") from None
    raise CellError(f"'{cell}' is not an unambiguous date; write it like 2015-01-31 or 31.01.2015")
