"""Values the one contract that the inputs describe."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.io.contracts.duration import duration
from tariffdsl.workflows.valuation.job import Job, code_for, mention_paid_benefits, require_inputs
from tariffdsl.workflows.valuation.loading import PAID_BENEFIT, Loaded
from tariffdsl.workflows.valuation.results import Results, Task, calculate
from tariffdsl.workflows.valuation.selection import Selection, remarks, select, with_paid_benefit
from tariffdsl.workflows.valuation.times import (
    CONCLUDED,
    START,
    Months,
    column_of,
    inputs_for,
    read_given,
    require_whole_months,
)

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class ValuedContract:
    tariff: CompiledTariff
    inputs: Mapping[str, Any]
    selection: Selection
    results: Results
    is_dated: bool

    def rows(self) -> "pl.DataFrame":
        # A printed sheet does without Polars, which takes longer to import than the contract to calculate.
        import polars as pl

        from tariffdsl.workflows.valuation.rows import rows_of

        ids = pl.Series(["1"] * len(self.results.contract), dtype=pl.String)
        return rows_of(self.results, ids, self.selection, self.is_dated)


def value_contract(job: Job, loaded: Loaded) -> ValuedContract:
    given = read_given(job.assignments, [loaded], job.at, job.dialect.decimal)
    require_whole_months([loaded], job.day_count)
    at, share = _time(job, given)
    inputs = inputs_for(loaded, given, job.at, at, share)
    require_inputs(loaded.tariff, inputs)
    selection = select([loaded], job.values)
    for text in remarks([loaded], selection, job.at):
        note(text)
    values = with_paid_benefit([loaded], selection, job.at).by_tariff[0]
    results = calculate(Task(code_for(job, loaded, 1), values, 1, inputs, at, share))
    if results.problems:
        shown = (f"{name}={x:.15g}" if isinstance(x, float) else f"{name}={x}" for name, x in given.items())
        raise ContractError(f"contract ({', '.join(shown) or 'all defaults'}): {results.problems[0]}")
    if share is not None and PAID_BENEFIT in values:
        mention_paid_benefits(int(results.values[PAID_BENEFIT][0] > 0), selection)
    return ValuedContract(loaded.tariff, inputs, selection, results, share is not None)


def _time(job: Job, given: Mapping[str, Any]) -> tuple[Any, Any]:
    if column_of(job.at) is not None:
        raise error(
            f"--at {job.at} is not a whole number", "Give an anniversary, a date, or a column of --contracts."
        )
    if isinstance(job.at, Months):
        if (months := int(job.at.given)) < 0:
            raise error(f"--at {job.at} is before the contract begins", "Months count from 0.")
        return np.int64(months // 12), np.float64(months % 12 / 12)
    if not isinstance(job.at, datetime.date):
        return job.at, None
    start = given.get(START.name, given.get(CONCLUDED))
    if not isinstance(start, datetime.date):
        raise error(f"--at {job.at} needs the contract's start", "Add it like an input: start=2020-01-01")
    if start > job.at:
        raise error(f"the contract starts on {start}, after {job.at}", "Choose a later date.")
    years, share = duration(np.array([start], "M8[D]"), job.at, job.day_count)
    return years[0], share[0]
