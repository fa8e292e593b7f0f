"""Reads the date on which a contract entered its state, and counts it from the contract's start."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.duration import duration
from tariffdsl.workflows.valuation.states import since_input

_DATE = r"[0-9]+[-./][0-9]+[-./][0-9]+"


def read_inputs(
    batch: Batch, specs: Sequence[InputSpec], columns: Mapping[str, str], starts: Callable[[Batch, str], Any]
) -> tuple[dict[str, Any], dict[int, Problem]]:
    """As `Batch.inputs`, but that time may be given as a date, in any of the rows."""
    since = since_input(specs)
    header = columns.get(since.name) if since else None
    if not (since and header and batch.texts(header).str.contains(_DATE).any()):
        return batch.inputs(specs, columns)
    inputs, problems = batch.inputs([spec for spec in specs if spec is not since], columns)
    steps, unread = _steps_until(batch, header, starts(batch, f"a date in '{header}'"), since.state_steps)
    is_date = batch.texts(header).str.contains(_DATE).fill_null(False).to_numpy()
    counted, uncounted = batch.inputs([since], columns)
    unread = {row: x for row, x in unread.items() if is_date[row]}
    unread |= {row: x for row, x in uncounted.items() if not is_date[row]}
    steps = np.where(is_date, steps, np.ma.filled(counted[since.name], 0))
    return {**inputs, since.name: steps}, unread | problems


def _steps_until(batch: Batch, header: str, starts: Any, steps: int) -> tuple[Any, dict[int, Problem]]:
    """The first anniversary, or end of a month, on or after each date. An empty cell gives 0."""
    dates, problems = batch.values(header, "date")
    for row in np.flatnonzero(np.isnat(starts) & ~np.isnat(dates)).tolist():
        problems[row] = Problem(header, "a date needs the contract's start; fill that in")
    for row in np.flatnonzero(dates < starts).tolist():
        problems[row] = Problem(header, "this is before the contract's start")
    is_given, some_day = dates >= starts, np.datetime64("2000-01-01")
    starts, dates = (np.where(is_given, days, some_day) for days in (starts, dates))
    years, share = duration(starts, dates - np.timedelta64(1, "D"))
    return np.ceil(np.round((years + share) * steps, 10)), problems
