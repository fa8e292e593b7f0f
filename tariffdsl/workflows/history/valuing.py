"""Values contracts with a history: each slice as a contract of its own, and then their sum."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.history import History, Whole
from tariffdsl.model.variant import apart
from tariffdsl.workflows.history.replay import Happenings, Replay
from tariffdsl.workflows.history.slices import OPEN_END, SliceModule, Slices
from tariffdsl.workflows.valuation.loading import COMPLETED_YEARS
from tariffdsl.workflows.valuation.results import Column, Results, Task, calculate, evaluated, problems_of

# How many slices are calculated at once for all their years.
_AT_ONCE = 10_000


@dataclass(frozen=True, kw_only=True)
class HistoryTask(Task):
    history: History
    happenings: Happenings
    # The source of the tariff's module without events, which admits the contracts.
    as_concluded: str
    # The problems that are known already.
    problems: Mapping[int, str]

    def replayed(self, results: Sequence[str], last: Any, with_ended: bool) -> tuple[Replay, Slices]:
        """Applies the events up to each contract's anniversary `last`."""
        last = np.broadcast_to(last, self.count)
        replay = Replay(self.code, self.history, self.inputs, self.happenings, results, last)
        replay.problems |= self._not_admitted() | dict(self.problems)
        return replay, replay.slices(np.delete(np.arange(self.count), list(replay.problems)), with_ended)

    def with_events_repeated(self, times: int) -> "HistoryTask":
        """For a task in which each contract is to stand so many times in a row."""
        events = self.happenings
        contract = (times * events.contract[:, None] + np.arange(times)).ravel()
        order = np.argsort(contract, kind="stable")
        rows = order // times
        happenings = replace(
            events,
            contract=contract[order],
            anniversary=events.anniversary[rows],
            name=events.name[rows],
            line=events.line[rows],
            parameters={reading: column[rows] for reading, column in events.parameters.items()},
            start=events.start.repeat(times),
            is_further_row=events.is_further_row.repeat(times),
        )
        problems = {times * row + at: x for row, x in self.problems.items() for at in range(times)}
        return replace(self, happenings=happenings, problems=problems)

    def stored_after(self, anniversary: Any) -> list[int]:
        """The contracts of which nothing is known at that time."""
        events, known = self.happenings, self.history.events
        opens = np.array([name in known and known[name].effect == "opens" for name in events.names])
        is_later = events.anniversary > np.broadcast_to(anniversary, self.count)[events.contract]
        contracts: list[int] = events.contract[opens[events.name] & is_later].tolist()
        return contracts

    def _not_admitted(self) -> dict[int, str]:
        """A further row of a policy is not bound by the smallest amounts."""
        tariff, problems = tariff_of(self.as_concluded), dict[int, str]()
        unbound = [x._replace(low=lambda _: 0) if x.kind == "money" and x.low else x for x in tariff.inputs]
        own = {spec.name: self.inputs[spec.name] for spec in tariff.inputs if spec.name in self.inputs}
        for is_further, admitting in ((False, tariff), (True, tariff._replace(inputs=unbound))):
            if len(rows := np.flatnonzero(self.happenings.is_further_row == is_further)):
                found = evaluated(
                    admitting, [], None, {k: x[rows] if np.ndim(x) else x for k, x in own.items()}
                )
                problems |= {int(rows[row]): x for row, x in problems_of(found, len(rows)).items()}
        return problems


def calculate_all(tasks: Sequence[Task]) -> list[Results]:
    return [with_history(task) if isinstance(task, HistoryTask) else calculate(task) for task in tasks]


def with_history(task: HistoryTask, last: Any = None) -> Results:
    """The events up to the anniversary `last` count, and by default those that have happened by then."""
    if last is None:
        # With a share of 0, the date is the eve of the anniversary.
        last = OPEN_END - 1 if task.at is None else task.at - (0 if task.share is None else task.share == 0)
        last = np.maximum(last, 0) if task.share is None else last
    wholes = {column: x for column, name in task.values.items() if (x := task.history.wholes.get(name))}
    others = {column: name for column, name in task.values.items() if column not in wholes}
    results = _of_slices(replace(task, values=others), last)
    if not wholes:
        return results
    values, problems = _of_wholes(task, wholes, last)
    kept = ~np.isin(results.contract, list(problems))
    contract = results.contract[kept]
    values = {name: x[contract] for name, x in values.items()} | {
        k: x[kept] for k, x in results.values.items()
    }
    return Results(contract, results.m[kept], values, problems | results.problems, results.is_monthly)


def _of_wholes(
    task: HistoryTask, wholes: Mapping[str, Whole], last: Any
) -> tuple[dict[str, Column], dict[int, str]]:
    """These rest on the totals of all years, as they are expected after the events so far."""
    totals = {name: value for whole in wholes.values() for name, value in whole.totals.items()}
    summed = _of_slices(replace(task, values=totals, at=None, share=None), last)
    replay, slices = task.replayed([whole.value for whole in wholes.values()], last, with_ended=False)
    problems = summed.problems | replay.problems
    if any(spec.series for spec in task.code.tariff().inputs if spec.name in totals):
        firsts = np.flatnonzero(np.diff(summed.contract, prepend=-1))
        for contract in summed.contract[firsts[summed.m[firsts] > 0]].tolist():
            problems.setdefault(contract, f"{next(iter(wholes))} needs the years before the stored state")
    first = slices.take((slices.serial == 0) & ~np.isin(slices.contract, list(problems)))
    given, years = {}, np.nan_to_num(summed.m).astype(np.intp)
    for spec in (spec for spec in task.code.tariff().inputs if spec.name in totals):
        table = np.zeros((task.count, years.max(initial=0) + 1))
        table[summed.contract, years if spec.series else 0] = np.nan_to_num(summed.values[spec.name])
        given[spec.name] = table[first.contract] if spec.series else table[first.contract, 0]
    replay.module.problems = {}
    found = replay.module.values([whole.value for whole in wholes.values()], first, given)
    values = {column: np.full(task.count, np.nan) for column in wholes}
    for column, whole in wholes.items():
        values[column][first.contract] = found[whole.value]
    return values, replay.module.problems | problems


def _of_slices(task: HistoryTask, last: Any) -> Results:
    specs = {spec.name: spec for spec in task.code.tariff().outputs}
    has_all_years = task.at is None and any(specs[name].last for name in task.values.values())
    replay, slices = task.replayed(list(task.values.values()), last, has_all_years)
    problems = replay.problems
    for number in task.stored_after(last if task.at is None else task.at):
        problems.setdefault(number, "its stored state is that of a later anniversary")
    slices = slices.take(~np.isin(slices.contract, list(problems))).in_order()
    units = {column: specs[name].unit for column, name in task.values.items()}
    parts = [
        _summed(some, _calculated(task, replay.module, some, problems), units, has_all_years, problems)
        for some in _portions(slices, _AT_ONCE if has_all_years else len(slices))
    ]
    contract, m = (
        np.concatenate([np.zeros(0, int), *(getattr(x, key) for x in parts)]) for key in ("contract", "m")
    )
    kept = ~np.isin(contract, list(problems))
    values = {name: np.concatenate([np.zeros(0), *(x.values[name] for x in parts)])[kept] for name in units}
    is_monthly = any(specs[name].is_monthly for name in task.values.values())
    return Results(contract[kept], m[kept], values, problems, is_monthly)


def _portions(slices: Slices, size: int) -> Iterator[Slices]:
    """No contract is cut in two."""
    first = 0
    while first < len(slices):
        end = int(np.searchsorted(slices.contract, slices.contract[: first + size][-1], "right"))
        yield slices.take(slice(first, end))
        first = end


def _calculated(task: Task, module: SliceModule, slices: Slices, problems: dict[int, str]) -> Results:
    """A slice counts its own years."""
    inputs = module.inputs_of(slices)
    inputs |= {x: inputs[x] - slices.began for x in (COMPLETED_YEARS, apart(COMPLETED_YEARS)) if x in inputs}
    times: tuple[Any, Any] = task.at, task.share
    at, share = (x[slices.contract] if np.ndim(x) else x for x in times)
    results = calculate(
        Task(task.code, task.values, len(slices), inputs, None if at is None else at - slices.began, share)
    )
    for row, reason in sorted(results.problems.items()):
        where = f"in the slice that began at m = {slices.began[row]}, " if slices.serial[row] else ""
        problems.setdefault(int(slices.contract[row]), where + reason)
    return results


def _summed(
    slices: Slices, results: Results, units: Mapping[str, str], has_all_years: bool, problems: dict[int, str]
) -> Results:
    """Amounts add up. Anything else must be the same in all slices. The first says which cells are empty."""
    row, steps = results.contract, 12 if results.is_monthly else 1
    time = results.m + steps * slices.began[row]
    kept = np.arange(len(row))
    if has_all_years:
        kept = kept[(steps * slices.since[row] <= time) & (time < steps * slices.until[row])]
        kept = kept[np.lexsort((time[kept], slices.contract[row[kept]]))]
    contract, time = slices.contract[row[kept]], time[kept]
    is_first = np.diff(contract, prepend=-1) != 0
    first = np.flatnonzero(is_first | (np.diff(time, prepend=-1) != 0) if has_all_years else is_first)
    values = {}
    for name, unit in units.items() if len(first) else ():
        cells = results.values[name][kept]
        if unit == "money":
            values[name] = np.where(
                np.isnan(cells[first]), np.nan, np.add.reduceat(np.nan_to_num(cells), first)
            )
            continue
        values[name], low, high = cells[first], np.fmin.reduceat(cells, first), np.fmax.reduceat(cells, first)
        for number in contract[first[high - low > 1e-12 * np.maximum(abs(low), abs(high))]].tolist():
            reason = (
                f"{name} is no amount, and differs between the contract's slices; leave it out of --values"
            )
            problems.setdefault(number, reason)
    nothing: dict[str, Column] = {name: np.zeros(0) for name in units}
    return replace(results, contract=contract[first], m=time[first], values=nothing | values)
