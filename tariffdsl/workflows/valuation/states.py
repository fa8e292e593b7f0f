"""Places each contract's change of state in time: as a date in its file, and beside the valuation's date."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.duration import duration

_DATE = r"[0-9]+[-./][0-9]+[-./][0-9]+"


def since_input(specs: Sequence[InputSpec]) -> InputSpec | None:
    """The input that a tariff with states has for the time of entering the contract's state."""
    return next((spec for spec in specs if spec.state_steps), None)


def read_inputs(
    batch: Batch, specs: Sequence[InputSpec], columns: Mapping[str, str], starts: Callable[[Batch, str], Any]
) -> tuple[dict[str, Any], dict[int, Problem]]:
    """As `Batch.inputs`, but that time may be given as a date."""
    since = since_input(specs)
    header = columns.get(since.name) if since else None
    if not (since and header and batch.texts(header).str.contains(_DATE).any()):
        return batch.inputs(specs, columns)
    inputs, problems = batch.inputs([spec for spec in specs if spec is not since], columns)
    steps, unread = _steps_until(batch, header, starts(batch, f"a date in '{header}'"), since.state_steps)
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


def settled_share(
    spec: InputSpec, since: Any, at: Any, share: Any, has_yearly_values: bool
) -> tuple[Any, dict[int, str]]:
    """The share of the year, moved on to the change of state where that is still to take effect."""
    steps = spec.state_steps
    since, now = np.broadcast_to(np.ma.filled(since, 0), len(at)), np.round((at + share) * steps, 10)
    reasons = {"lies after the date, so the contract's state on that day is unknown": since > np.ceil(now)}
    if has_yearly_values:
        within = "lies within the running year, so yearly values cannot be interpolated; ask for monthly ones"
        reasons = {within: (since > steps * at) & (now < steps * (at + 1)) & (steps > 1), **reasons}
    refused = {
        row: f"{spec.name} = {since[row]:g} {reason}"
        for reason, rows in reasons.items()
        for row in np.flatnonzero(rows).tolist()
    }
    return np.where((now < since) & (since <= np.ceil(now)), since / steps - at, share), refused
