"""How long contracts have run at a balance-sheet date."""

import datetime
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

DayCount: TypeAlias = Literal["months", "days"]

# The names under which a contract's start is looked for, in a file's header or among a tariff's inputs.
START_NAMES = ("start", "Versicherungsbeginn", "Beginn", "Vertragsbeginn", "start_date", "inception")

_Days: TypeAlias = NDArray[np.datetime64]


def duration(
    starts: _Days, date: datetime.date | _Days, day_count: DayCount = "months"
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The last anniversary and the share of a year since. The start and `date` both count as whole days."""
    starts, morning_after = starts.astype("M8[D]"), np.asarray(date, "M8[D]") + np.timedelta64(1, "D")
    months = (morning_after.astype("M8[M]") - starts.astype("M8[M]")).astype(np.int64)
    months -= months_later(starts, months) > morning_after
    years = months // 12
    if day_count == "days":
        return years, _share(
            months_later(starts, 12 * years), months_later(starts, 12 * years + 12), morning_after
        )
    of_month = _share(months_later(starts, months), months_later(starts, months + 1), morning_after)
    return years, (months % 12 + of_month) / 12


def months_later(days: _Days, months: NDArray[np.int64]) -> _Days:
    """The same day of the month. In a month without it, the period ends with the month (§ 188 BGB)."""
    month = days.astype("M8[M]")
    target = month + months.astype("m8[M]")
    same_day = target.astype("M8[D]") + (days - month.astype("M8[D]"))
    later: _Days = np.minimum(same_day, (target + np.timedelta64(1, "M")).astype("M8[D]"))
    return later


def _share(begin: _Days, end: _Days, day: _Days) -> NDArray[np.float64]:
    share: NDArray[np.float64] = (day - begin) / (end - begin)
    return share
