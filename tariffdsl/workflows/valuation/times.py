"""The option --at: an anniversary, a column of anniversaries, or a balance-sheet date."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.dates import read_date
from tariffdsl.io.cells.numbers import CellError, DecimalMark
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.model.variant import apart
from tariffdsl.workflows.valuation.loading import AT_YEAR_END, COMPLETED_YEARS, YEAR_SHARE, Loaded

At: TypeAlias = int | datetime.date | str | None

START = InputSpec(("start",), "", "date")
# A contract usually starts when it is concluded, so this input stands in for a start that is not given.
CONCLUDED = "concluded"
BALANCE_YEAR = "balance_year"
_DATE = re.compile(r"[0-9]+[-./][0-9]+[-./][0-9]+|[0-9]{8}")


def read_at(text: str | None) -> At:
    if text is None:
        return None
    if _DATE.fullmatch(text):
        try:
            return read_date(text)
        except CellError as problem:
            raise error(f"--at {problem}", "Give a date such as 2026-12-31.") from None
    return int(text) if text.removeprefix("-").isdecimal() else text


def read_given(
    assignments: Sequence[str], tariffs: Sequence[Loaded], at: At, mark: DecimalMark | None
) -> dict[str, Any]:
    """INPUT=VALUE for any of the tariffs. At a date, the contract's start may be among them."""
    specs = [spec for loaded in tariffs for spec in loaded.tariff.inputs]
    if not isinstance(at, datetime.date):
        return read_assignments(assignments, specs, mark)
    given = read_assignments(assignments, [START, *specs], mark)
    if clash := given.keys() & {COMPLETED_YEARS, YEAR_SHARE, AT_YEAR_END}:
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
