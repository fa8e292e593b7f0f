"""What a user states about a file of contracts, where the file itself leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tariffdsl.io.cells.dates import DateOrder
from tariffdsl.io.cells.numbers import DecimalMark

SumRows = Literal["keep", "skip"]


@dataclass(frozen=True)
class Dialect:
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    sheet: str | None = None
    encoding: str | None = None
    # From an input's name or symbol, id, or any other name that a command looks for, to a header.
    columns: Mapping[str, str] = field(default_factory=dict)
    # The earliest year that two digits can stand for.
    century_from: int | None = None
    # By an input's name or symbol, the value that each code stands for.
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # What becomes of a row that equals the sum of others. None leaves it to the row's looks.
    sum_rows: SumRows | None = None
