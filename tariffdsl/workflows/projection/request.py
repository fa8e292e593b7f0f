"""What is asked of a projection."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """`values` come after premiums, benefits and costs. `financing` asks for that test's columns instead."""

    basis: str
    values: Sequence[str] = ()
    # Of these uses of surplus, each tariff takes the first that it has.
    surplus_uses: Sequence[str] = ()
    financing: bool = False
    # Whether the rows are the years from the date, with a reserve that they roll forward.
    calendar: bool = False
    # Whether contracts may be valued between two anniversaries.
    is_dated: bool = False
    # Whether there are other tariffs, which may have a value that this one lacks.
    is_mixed: bool = False
    # Whether contracts may have events or a stored state.
    has_history: bool = False
