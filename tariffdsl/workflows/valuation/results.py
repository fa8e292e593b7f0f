"""Calculates contracts, and arranges the results as rows. This is all that a worker of a cluster does."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.compiler.execution import Code
from tariffdsl.model.kinds import Kind
from tariffdsl.model.variant import apart
from tariffdsl.workflows.valuation.loading import AT_YEAR_END, YEAR_SHARE
from tariffdsl.workflows.valuation.states import settled_share, since_input

Column: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Task:
    """Contracts of one tariff. `values` has the tariff's name for each column of the result."""

    code: Code
    values: Mapping[str, str]
    count: int
    inputs: Mapping[str, Any]
    # The anniversary, or None for all. With `share`, the time is that share of a year later.
    at: Any = None
    share: Column | None = None


@dataclass(frozen=True)
class Results:
    """One row per contract, or per contract and year. The contracts in `problems` have none."""

    contract: Column
    m: Column
    values: dict[str, Column]
    problems: dict[int, str]
    # Then `m` counts months, and yearly values stand in those that end a year.
    is_monthly: bool = False


def calculate(task: Task) -> Results:
    settled, unknown = _with_states_settled(task)
    evaluation = evaluate(task.code, task.values.values(), task.at, settled.inputs)
    values, problems = evaluation.values, problems_of(evaluation, task.count)
    monthly = {x.name: x.kind for x in task.code.tariff().outputs if x.is_monthly and x.name in values}
    if settled.share is not None:
        values, problems = _at_the_date(settled, settled.share, values, problems)
        problems |= unknown
        if monthly:
            dated, refused = _between_months(settled, monthly)
            values, problems = values | dated, refused | problems
    columns = {
        column: np.broadcast_to(values[name], (task.count, *values[name].shape[1:]))
        for column, name in task.values.items()
    }
    usable = np.ones(task.count, bool)
    usable[list(problems)] = False
    last_year = evaluation.last_year
    if evaluation.last_month is not None:
        last_year = np.maximum(evaluation.last_month, -1 if last_year is None else 12 * last_year)
        width = int(last_year.max(initial=-1)) + 1
        for column, x in columns.items():
            columns[column] = (
                _spread(x, 1 if task.values[column] in monthly else 12, width) if x.ndim == 2 else x
            )
    if last_year is not None:
        last_year = np.where(usable, last_year, -1)
        contract, m = np.nonzero(np.arange(last_year.max(initial=-1) + 1) <= last_year[:, None])
        rows = {name: x[contract, m] if x.ndim == 2 else x[contract] for name, x in columns.items()}
        return Results(contract, m, rows, problems, bool(monthly))
    time = np.nan if task.at is None else task.at if task.share is None else task.at + task.share
    time = _in_months(time) if monthly else time
    kept = usable if problems else slice(None)
    rows = {name: column[kept] for name, column in columns.items()}
    return Results(
        np.arange(task.count)[kept], np.broadcast_to(time, task.count)[kept], rows, problems, bool(monthly)
    )


def _with_states_settled(task: Task) -> tuple[Task, dict[int, str]]:
    """A change of state takes effect with the end of its step, so an earlier date in it is valued there."""
    spec = since_input(task.code.tariff().inputs)
    if task.share is None or spec is None or spec.name not in task.inputs:
        return task, {}
    has_years = any(
        x.last and not x.is_monthly and x.name in task.values.values() for x in task.code.tariff().outputs
    )
    share, refused = settled_share(
        spec, task.inputs[spec.name], task.at + np.zeros(task.count), task.share, has_years
    )
    shares = {name: share for name in (YEAR_SHARE, apart(YEAR_SHARE)) if name in task.inputs}
    return replace(task, share=share, inputs={**task.inputs, **shares}), refused


def _spread(steps: Column, apart: int, width: int) -> Column:
    months = np.full((len(steps), width), np.nan)
    months[:, : apart * steps.shape[1] : apart] = steps
    return months


def _in_months(years: Any) -> Any:
    """Without the noise that twelfths leave."""
    return np.round(12 * years, 10)


def _between_months(task: Task, kinds: Mapping[str, str]) -> tuple[dict[str, Column], dict[int, str]]:
    """The monthly values at a date, each by its kind, from those at the two ends of its month."""
    time = _in_months(task.at + task.share)
    before, after = (
        evaluate(task.code, kinds, None, {**task.inputs, "at_month": end(time)})
        for end in (np.floor, np.ceil)
    )
    shares = {Kind.STEPWISE: 0.0, Kind.DURING_YEAR: 1.0}
    values = {}
    for name, kind in kinds.items():
        first, last = before.values[name], after.values[name]
        share = shares.get(Kind(kind), time % 1)
        values[name] = np.where(share == 0, first, np.where(share == 1, last, first + share * (last - first)))
    refused = problems_of(after, task.count) | problems_of(before, task.count)
    return values, refused


def _at_the_date(
    task: Task, share: Column, values: dict[str, Column], problems: dict[int, str]
) -> tuple[dict[str, Column], dict[int, str]]:
    """The yearly values, each by its kind, from those at the last anniversary and at the end of its year."""
    specs = (
        spec
        for spec in task.code.tariff().outputs
        if spec.last and not spec.is_monthly and spec.name in values
    )
    kinds = {spec.name: spec.kind for spec in specs}
    at_its_end = {**task.inputs, **{x: 1 for x in (AT_YEAR_END, apart(AT_YEAR_END)) if x in task.inputs}}
    # With a share of 0, the date is the last day of the year that ends at this anniversary.
    end = task.at + (share > 0)
    later, dated = evaluate(task.code, kinds, end, at_its_end), dict(values)
    for name, kind in kinds.items():
        before, after = values[name], later.values[name]
        between = {Kind.STEPWISE: before, Kind.DURING_YEAR: after}.get(Kind(kind))
        if between is None:
            between = (1 - share) * before + share * after
        dated[name] = np.where(share > 0, between, after)
    if np.any(end == 1) and (amounts := [name for name in kinds if kinds[name] == Kind.PER_YEAR]):
        # The twelve months up to a date in the first year hold all that fell due at issue.
        for name, at_issue in evaluate(task.code, amounts, 0, task.inputs).values.items():
            so_far = np.nan_to_num(at_issue) + (task.at + share) * later.values[name]
            dated[name] = np.where(end == 1, so_far, dated[name])
    problems = problems_of(later, task.count) | problems
    if problems and kinds:
        rows = np.array(list(problems))
        failed = {name: x[rows] if np.ndim(x) else x for name, x in task.inputs.items()}
        last_year = evaluate(task.code, kinds, None, failed).last_year
        has_ended = (last_year >= 0) & (last_year < np.broadcast_to(end, task.count)[rows])
        problems |= dict.fromkeys(rows[has_ended].tolist(), "the contract has ended before the date")
    return dated, problems


def evaluate(code: Code, names: Iterable[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
    return evaluated(code.tariff(), names, at, inputs)


def evaluated(tariff: CompiledTariff, names: Iterable[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
    """An array among the inputs has a cell for each contract. In a series, that holds for all years."""
    levels = {
        x.name: inputs[x.name][:, None]
        for x in tariff.inputs
        if x.series and np.ndim(inputs.get(x.name, 0)) == 1
    }
    try:
        return tariff.evaluate(list(dict.fromkeys(names)), at, {**inputs, **levels})
    except ValueError as problem:  # The module has a ContractError of its own.
        if type(problem).__name__ != "ContractError":
            raise
        raise ContractError(str(problem)) from None


def problems_of(evaluation: Evaluation, count: int) -> dict[int, str]:
    if evaluation.problems and not evaluation.shape:  # All inputs are scalars, and hold for every contract.
        return dict.fromkeys(range(count), evaluation.problems[0])
    return evaluation.problems
