"""What a cell's number format says about its value: a date, a percentage, or a number such as 00007."""

import datetime
import re
from decimal import Decimal
from functools import lru_cache
from typing import Literal

import polars as pl

from tariffdsl.io.cells.vectorised import as_texts

BUILT_IN = {
    **dict.fromkeys(map(str, [*range(14, 18), 22, *range(27, 37), *range(50, 59)]), "dd.mm.yyyy"),
    **dict.fromkeys(map(str, [*range(18, 22), *range(45, 48)]), "hh:mm"),
    "9": "0%",
    "10": "0.00%",
}
_LONGEST_CODE = 255
_QUOTED = r'"[^"]*"|\\.'
# A text, a currency, or else what prints no text: a colour, a condition, a gap or a filling.
_NO_PLACEHOLDER = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[(?![hms]+\])[^\]]*\]|[_*].|(‰)')
_UNITS = {"%": r"%|prozent(?!p)|percent\b|v\. ?H\.", "‰": r"‰|promille|per ?mille|v\. ?T\."}
_MULTIPLE = re.compile(r"\b(?:[TkM] ?(?:€|EUR)|Tsd\b|Mio\b|Mrd\b|bps?\b)", re.IGNORECASE)
_DAY_ZERO = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}

_Kind = Literal["plain", "date", "percentage", "%", "‰", "multiple", "padded"]


def _printed(code: str) -> str:
    return "".join(map("".join, _NO_PLACEHOLDER.findall(code)))


@lru_cache(maxsize=1000)
def kind_of(code: str) -> _Kind:
    if len(code) > _LONGEST_CODE:
        return "plain"
    placeholders = re.sub("(?i)general|standard", "", _NO_PLACEHOLDER.sub("", code))
    if "%" in placeholders:
        return "percentage"
    if re.search("[dmyhs]", placeholders, re.IGNORECASE) and not re.search("[#?]|(?<![.,0])0", placeholders):
        return "date"
    for sign in ("%", "‰"):
        if re.search(_UNITS[sign], _printed(code), re.IGNORECASE):
            return sign
    # A comma after the digits divides by a thousand for show, and the stored number is the whole amount.
    if _MULTIPLE.search(_printed(code)) and not re.search("[0#],(?![0#])", placeholders):
        return "multiple"
    bare = re.sub(_QUOTED, "", code)
    return "padded" if bare.count("0") > 1 and not bare.strip("-0 /") else "plain"


def as_shown(cells: pl.DataFrame, counts_from_1904: bool) -> pl.DataFrame:
    """Replaces the column `format` by `unit`, and gives each number its text. A date is no number."""
    texts = as_texts(cells["number"]).zip_with(cells["number"].is_not_null(), cells["text"])
    numbers, units = cells["number"].clone(), cells["text"].clear(len(cells))
    formatted = cells.with_row_index().drop_nulls(["number", "format"])
    for (code,), group in formatted.partition_by("format", as_dict=True).items():
        if (kind := kind_of(str(code))) == "plain":
            continue
        distinct = group["number"].unique()
        shown = pl.Series([_shown(x, str(code), counts_from_1904) for x in distinct], dtype=pl.String)
        texts = texts.scatter(group["index"], group["number"].replace_strict(distinct, shown))
        if kind in ("date", "multiple"):
            numbers = numbers.scatter(group["index"], None)
        elif kind in _UNITS:
            units = units.scatter(group["index"], kind)
    return cells.select("line", "column", text=texts, number=numbers, unit=units.cast(pl.Enum(list(_UNITS))))


def _shown(number: float, code: str, counts_from_1904: bool) -> str:
    kind, plain = kind_of(code), repr(number).removesuffix(".0")
    if kind == "date":
        return _date(number, counts_from_1904)
    if kind == "percentage":
        return f"{Decimal(plain).scaleb(2):f}%"
    if kind == "padded":
        return _padded(int(number), code) if number >= 0 and number.is_integer() else plain
    return f"{plain} {_printed(code.partition(';')[0]).strip()}" if kind == "multiple" else plain + kind


def _date(days: float, counts_from_1904: bool) -> str:
    # Excel has a 29 February 1900.
    skipped = 1 if 1 <= days < 60 and not counts_from_1904 else 0
    try:
        moment = _DAY_ZERO[counts_from_1904] + datetime.timedelta(skipped, round(days * 86_400))
    except (OverflowError, ValueError):
        return "########"
    return str(moment.time()) if 0 <= days < 1 else str(moment).removesuffix(" 00:00:00")


def _padded(number: int, code: str) -> str:
    """The number in a format of zeros and literals, such as 00000 or "LV-"00-000."""
    parts = re.findall(f"{_QUOTED}|.", code)
    digits = str(number).zfill(parts.count("0"))
    surplus = len(digits) - parts.count("0") + 1
    pieces = iter([digits[:surplus], *digits[surplus:]])
    return "".join(next(pieces) if part == "0" else part.strip('"').removeprefix("\\") for part in parts)
