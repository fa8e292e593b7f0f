"""What a user states about a file of contracts, where the file itself leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tariffdsl.io.cells.dates import DateOrder
from tariffdsl.io.cells.numbers import DecimalMark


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
