"""Projects contracts with events. Each stretch of a slice between two changes is a row of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.model.variant import apart
from tariffdsl.workflows.history.slices import OPEN_END, SliceModule, Slices
from tariffdsl.workflows.history.valuing import HistoryTask
from tariffdsl.workflows.projection.cohorts import taken
from tariffdsl.workflows.projection.program import IN_FORCE, START, YEARS, Program
from tariffdsl.workflows.projection.summing import Contracts, Sums, project
from tariffdsl.workflows.valuation.results import Column

# Names in tariffs/lib/projection/history.tariff.
STAYING = "projection_staying"
_FROM, _UNTIL, _ENTRY, _FIRST_YEAR, _IS_FIRST = (
    apart(f"projection_{name}") for name in ("from", "until", "entry", "first_year", "is_first")
)


@dataclass(frozen=True, kw_only=True)
class ChangedContracts(Contracts):
    task: HistoryTask


def project_all(parts: Sequence[Contracts]) -> list[Sums]:
    return [_with_events(x) if isinstance(x, ChangedContracts) else project(x) for x in parts]


def _with_events(contracts: ChangedContracts) -> Sums:
    program, count = contracts.program, len(contracts.group)
    start = np.broadcast_to(contracts.start, count).astype(np.int64)
    # No event reads the projection's start.
    task = replace(contracts.task, code=program.code, inputs={**contracts.inputs, START: OPEN_END})
    results = [*program.columns.values(), YEARS, IN_FORCE, apart(STAYING)]
    replay, slices = task.replayed(
        results, OPEN_END - 1 if program.follows_events else start, with_ended=True
    )
    problems = replay.problems
    for number in task.stored_after(start):
        problems.setdefault(number, "its stored state is that of a later anniversary")
    # On the eve of an anniversary, the values are still those before its events.
    is_eve = np.zeros(count, bool) if contracts.share is None else contracts.share == 0
    is_opening = _is_opening(slices, count)
    is_ahead = slices.until + is_eve[slices.contract] > start[slices.contract]
    slices, is_opening = slices.take(is_ahead), is_opening[is_ahead]
    inputs = replay.module.inputs_of(slices) | {
        _FROM: np.where(is_opening, -1, slices.since - slices.began),
        _UNTIL: np.where(slices.until < OPEN_END, slices.until - slices.began, OPEN_END),
        _IS_FIRST: (slices.serial == 0).astype(np.int64),
        **_chances(program, replay.module, slices, start, problems),
    }
    del inputs[START]
    while len(rows := np.flatnonzero(~np.isin(slices.contract, list(problems)))):
        contract = slices.contract[rows]
        share, counts = (None if x is None else x[contract] for x in (contracts.share, contracts.counts))
        own_start, group = start[contract] - slices.began[rows], contracts.group[contract]
        sums = project(
            Contracts(program, taken(inputs, rows), group, own_start, share, contracts.scenario, counts)
        )
        if not sums.problems:
            return replace(sums, problems=problems)
        for row in sorted(sums.problems, key=lambda row: slices.serial[rows[row]]):
            problems.setdefault(int(contract[row]), sums.problems[row])
    return Sums({name: np.zeros((0, 0)) for name in program.columns}, np.zeros(0, np.intp), problems)


def _is_opening(slices: Slices, count: int) -> Column:
    """Whether a stretch is the earliest that is known of its contract."""
    is_first, earliest = slices.serial == 0, np.full(count, OPEN_END)
    np.minimum.at(earliest, slices.contract[is_first], slices.since[is_first])
    is_opening: Column = is_first & (slices.since == earliest[slices.contract])
    return is_opening


def _chances(
    program: Program, module: SliceModule, slices: Slices, start: Column, problems: dict[int, str]
) -> dict[str, Any]:
    """A contract gets to a later stretch as its first slice does, on that slice's terms of each year."""
    later = np.flatnonzero(slices.since > start[slices.contract])
    if not len(later):
        return {}
    contracts, width = np.unique(slices.contract[later]), int(slices.since.max()) + 1
    first = slices.take((slices.serial == 0) & np.isin(slices.contract, contracts))
    found = program.evaluate([apart(STAYING)], module.inputs_of(first))
    for failed, problem in found.problems.items():
        problems.setdefault(int(first.contract[failed]), problem)
    rates = found.values[apart(STAYING)][:, :width]
    year, since = np.arange(rates.shape[1]), np.maximum(first.since, start[first.contract])
    row, year = np.nonzero((year > since[:, None]) & (year <= first.until[:, None]) & ~np.isnan(rates))
    staying = np.ones((len(contracts), width))
    staying[np.searchsorted(contracts, first.contract[row]), year] = rates[row, year]
    own, chances = np.searchsorted(contracts, slices.contract[later]), np.ones((2, len(slices)))
    chances[0, later] = np.cumprod(staying, axis=1)[own, slices.since[later]]
    chances[1, later] = staying[own, start[slices.contract[later]] + 1]
    return {_ENTRY: chances[0], _FIRST_YEAR: np.where(chances[1] > 0, chances[1], 1)}
