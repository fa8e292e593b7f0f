"""Numbers, dates and texts as written in a tariff."""

import datetime
import re
from decimal import Decimal
from fractions import Fraction

from tariffdsl.base.diagnostics import Span, error

_WELL_FORMED = re.compile(r"[0-9]+(_[0-9]+)*(\.[0-9]+(_[0-9]+)*)?([eE][-+]?[0-9]+)?")
_GERMAN_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_GERMAN_DATE = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})")
_MOST_DIGITS = 40


def number(digits: str, suffix: str, span: Span) -> tuple[Fraction, Fraction]:
    """The exact value of the digits and of one unit in their last place."""
    is_rate = suffix in ("%", "‰", "percent", "permille")
    if _GERMAN_THOUSANDS.fullmatch(digits) and not is_rate:
        raise error(
            f"{digits} can be read in German or in English",
            f"Write {digits.replace('.', '_')} for the whole number, or {digits}0 for the decimal.",
            span,
        )
    if date := _GERMAN_DATE.fullmatch(digits):
        remedy = f"Write {date[3]}-{date[2]:0>2}-{date[1]:0>2}."
        raise error("a date is written as year-month-day", remedy, span)
    if not _WELL_FORMED.fullmatch(digits):
        raise error(f"'{digits}' is not a number as tariffs spell it", _respelling(digits, suffix), span)
    if len(digits) > _MOST_DIGITS or re.search(r"[eE][-+]?[0-9]{3}", digits):
        raise error("this number is too long or too large", f"Use at most {_MOST_DIGITS} digits.", span)
    value = Decimal(digits.replace("_", ""))
    scale = Fraction(1, {"%": 100, "percent": 100, "‰": 1000, "permille": 1000}.get(suffix, 1))
    return Fraction(value) * scale, Fraction(10) ** int(value.as_tuple().exponent) * scale


def _respelling(digits: str, suffix: str) -> str:
    suffix = suffix if suffix in ("", "%", "‰") else f" {suffix}"
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or digits.count(digits[last]) > 1:
        whole, decimals = digits, ""
    else:
        whole, decimals = digits[:last], "." + digits[last + 1 :]
    remedy = f"Write {re.sub('[^0-9]', '_', whole)}{decimals}{suffix}"
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits) and not suffix:
        remedy = f"Write {digits.replace(',', '_')} or {digits.replace(',', '.')}0"
    may_be_two = "," in digits and "." not in digits
    return remedy + (". If these are two numbers, put a space after the comma." if may_be_two else ".")


def date(text: str, span: Span) -> int:
    try:
        day = datetime.date.fromisoformat(text)
    except ValueError:
        raise error(
            f"{text} is not a day of the calendar",
            "Check the day and the month; the order is year-month-day.",
            span,
        ) from None
    return day.year * 10_000 + day.month * 100 + day.day


def string(quoted: str) -> str:
    # Only \" and \\ are escapes, so that a Windows path keeps its backslashes.
    return re.sub(r'\\(["\\])', r"\1", quoted[1:-1])
