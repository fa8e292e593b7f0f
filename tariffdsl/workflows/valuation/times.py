"""The option --at: an anniversary, a column of anniversaries, months in their place, or a date."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.dates import read_date
from tariffdsl.io.cells.numbers import CellError, DecimalMark
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.model.variant import apart
from tariffdsl.workflows.valuation.loading import AT_YEAR_END, COMPLETED_YEARS, YEAR_SHARE, Loaded


@dataclass(frozen=True)
class Months:
    """The months since each contract's start: one number for all, or the name of a column."""

    given: int | str

    def __str__(self) -> str:
        return f"{self.given}{_IN_MONTHS}"


At: TypeAlias = int | datetime.date | str | Months | None

START = InputSpec(("start",), "", "date")
# A contract usually starts when it is concluded, so this input stands in for a start that is not given.
CONCLUDED = "concluded"
BALANCE_YEAR = "balance_year"
_IN_MONTHS = ":months"
_DATE = re.compile(r"[0-9]+[-./][0-9]+[-./][0-9]+|[0-9]{8}")


def read_at(text: str | None) -> At:
    if text is None:
        return None
    if _DATE.fullmatch(text):
        try:
            return read_date(text)
        except CellError as problem:
            raise error(f"--at {problem}", "Give a date such as 2026-12-31.") from None
    name = text.removesuffix(_IN_MONTHS)
    given = int(name) if name.removeprefix("-").isdecimal() else name
    return given if name == text else Months(given)


def is_dated(at: object) -> bool:
    """Whether contracts may be between two anniversaries."""
    return isinstance(at, datetime.date | Months)


def require_whole_months(tariffs: Sequence[Loaded], day_count: str) -> None:
    """Twelfths of a year in days miss the months' ends, and with them a premium."""
    for loaded in tariffs:
        if day_count == "days" and loaded.tariff.has_months:
            message = f"{loaded.tariff.name} runs in months, which --day-count days would shift"
            raise error(message, "Leave out --day-count.")


def column_of(at: At) -> str | None:
    given = at.given if isinstance(at, Months) else at
    return given if isinstance(given, str) else None


def read_given(
    assignments: Sequence[str],
    tariffs: Sequence[Loaded],
    at: At,
    mark: DecimalMark | None,
    has_events: bool = False,
) -> dict[str, Any]:
    """INPUT=VALUE for any of the tariffs. At a date or with events, the start may be among them."""
    specs = [spec for loaded in tariffs for spec in loaded.tariff.inputs]
    takes_start = has_events or isinstance(at, datetime.date)
    given = read_assignments(assignments, [START, *specs] if takes_start else specs, mark)
    if is_dated(at) and (clash := given.keys() & {COMPLETED_YEARS, YEAR_SHARE, AT_YEAR_END}):
        raise error(f"--at {at} sets {min(clash)} itself", f"Leave out {min(clash)}=…")
    return given


def inputs_for(loaded: Loaded, given: Mapping[str, Any], asked: At, at: Any, share: Any) -> dict[str, Any]:
    """The given inputs that this tariff has, and the time for one that has inputs for it.

    `at` and `share` are the contracts' durations at the time that was `asked` for.
    """
    time = (
        {} if at is None else {COMPLETED_YEARS: at, YEAR_SHARE: 0 if share is None else share, AT_YEAR_END: 0}
    )
    time |= {apart(name): value for name, value in time.items()}
    if isinstance(asked, datetime.date):
        time[BALANCE_YEAR] = asked.year
    return {name: value for name, value in {**time, **given}.items() if loaded.has_input(name)}
