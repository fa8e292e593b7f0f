"""Numbers in the cells of a file or on the command line."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

DecimalMark = Literal[".", ","]

_EURO = "€|EUR|Euro"
_NUMBER = re.compile(
    rf"(?P<open>\((?=.*[.,€]))?(?P<lead>{_EURO})?\s*+(?P<sign>[-+−–]?)\s*+(?P<currency>€\s*+)?"
    r"(?P<digits>[0-9.,](?:[0-9.,_'’\s]*[0-9.,])?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    # The dash in 500,- stands for no cents. Any other after the digits is a minus, as in 12,50-.
    r"(?:(?<=[.,])[-–]{1,2}|\s?(?P<minus>[-−]))?"
    rf"\s*+(?P<suffix>%|‰|‱|percent|permille|{_EURO})?(?(open)\))"
)
# No number is longer, and the pattern's work grows with the square of the length.
_LONGEST = 400
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
SHIFTS = {"%": -2, "percent": -2, "‰": -3, "permille": -3, "‱": -4}


def _grouped(decimal: str, grouping: str) -> re.Pattern[str]:
    # One sign parts all groups, so that 1 234,567 has three decimals.
    groups = "|".join(rf"(?:[{signs}][0-9]{{3}})+" for signs in (grouping, "'’", r"\s"))
    whole = rf"[0-9]+(?:_[0-9]+)*|[1-9][0-9]{{0,2}}(?:{groups})"
    return re.compile(rf"(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+")


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {".": _grouped(".", ","), ",": _grouped(",", ".")}


class CellError(ValueError):
    """A cell that cannot be read; the text gives cause and remedy."""


class AmbiguousCellError(CellError):
    """A cell whose value depends on how the file is written. `options` would say how."""

    def __init__(self, message: str, options: str) -> None:
        super().__init__(message)
        self.options = options


class StoredNumber(str):
    """The text of a cell that a file stores as a number, so that no decimal mark is in question."""

    # The % or ‰ that a workbook's format only writes behind the number: 1.25 is shown as 1,25 %.
    unit = ""
    # Whether the format is a true percentage: 0.0125 is shown as 1,25 %.
    is_fraction = False


class Layout(NamedTuple):
    """How to read a number, and any other that differs only in its digits."""

    digits: tuple[int, int]
    exponent: tuple[int, int] | None
    mark: DecimalMark
    is_negative: bool
    shift: int


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None


def is_number(cell: str) -> bool:
    match = _match(cell)
    return match is not None and bool(_possible_marks(match))


def suffix_kind(cell: str) -> Literal["money", "rate"] | None:
    """What the signs around a number say that it is."""
    match = _match(cell)
    if match is None or not (match["lead"] or match["currency"] or match["suffix"]):
        return None
    return "rate" if match["suffix"] in SHIFTS else "money"


def certain_marks(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks of the cells that can be read in one way only."""
    found: set[DecimalMark] = set()
    for cell in {cell for cell in cells if not isinstance(cell, StoredNumber)}:
        if ("." in cell or "," in cell) and (match := _match(cell)):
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
    match = _match(cell)
    if match is None or len(_possible_marks(match)) < 2:
        return None
    return match["digits"][-4] if _EITHER_WAY.fullmatch(match["digits"]) else None


def layout_of(cell: str, mark: DecimalMark | None) -> Layout:
    """Without a known mark, 100.000 is refused."""
    match = _match(cell)
    marks = _possible_marks(match) if match else []
    if match is None or not marks:
        raise CellError(f"'{cell}' is not a number; write it like 1234.5")
    digits = match["digits"]
    if mark is None and len(marks) > 1 and _EITHER_WAY.fullmatch(digits):
        raise AmbiguousCellError(
            f"'{cell}' can be read two ways; write {re.sub('[.,]', '', digits)} "
            f"or {digits.replace(',', '.')}0",
            "--decimal point or --decimal comma",
        )
    if mark is not None and mark not in marks:
        raise CellError(f"'{cell}' does not fit the decimal mark '{mark}'; write all numbers alike")
    return Layout(
        match.span("digits"),
        match.span("exponent") if match["exponent"] else None,
        mark or marks[0],
        bool(match["sign"].strip("+") or match["minus"] or match["open"]),
        SHIFTS.get(match["suffix"], 0),
    )


def read_number(cell: str, mark: DecimalMark | None) -> Decimal:
    """A number such as 1234.5, 1.234,50 € or 2,5 %."""
    layout = layout_of(cell, "." if isinstance(cell, StoredNumber) else mark)
    plain = re.sub(f"[^0-9{layout.mark}]", "", cell[slice(*layout.digits)]).replace(",", ".")
    exponent = layout.shift + (int(cell[slice(*layout.exponent)]) if layout.exponent else 0)
    return Decimal(f"{'-' if layout.is_negative else ''}{plain}e{exponent}")


def _possible_marks(match: re.Match[str]) -> list[DecimalMark]:
    digits = match["digits"]
    if sum(bool(match[part]) for part in ("open", "sign", "minus")) > 1:
        return []
    if (match["exponent"] or match["suffix"] in SHIFTS) and _EITHER_WAY.fullmatch(digits):
        return ["." if "." in digits else ","]
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits)]
