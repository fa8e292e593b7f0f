"""tariffdsl run, for one contract."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.files import locate_tariff
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.cli.output import Destination, write_rows
from tariffdsl.cli.requests import Job, load_for, mention_paid_benefits, require_inputs
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.execution import execute
from tariffdsl.io.contracts.duration import duration
from tariffdsl.io.contracts.ranges import is_grid
from tariffdsl.workflows.valuation.loading import AT_YEAR_END, PAID_BENEFIT
from tariffdsl.workflows.valuation.results import Results, Task, calculate
from tariffdsl.workflows.valuation.selection import Selection, remarks, select, with_paid_benefit
from tariffdsl.workflows.valuation.times import CONCLUDED, START, inputs_for, read_given


def load_compiled(reference: str, tables: Path | None, settings: Sequence[str]) -> CompiledTariff:
    path = locate_tariff(reference)
    compiled = compiled_source(path, tables, settings)
    for warning in compiled.warnings:
        say(warning)
    tariff: CompiledTariff = execute(compiled.source, path.stem).TARIFF
    return tariff


def run_contract(job: Job, to: Destination) -> None:
    loaded = load_for(job, locate_tariff(job.tariff))
    if not isinstance(job.at, datetime.date) and is_grid(
        job.assignments, loaded.tariff.inputs, job.dialect.decimal
    ):
        from tariffdsl.cli.grids import show_grid

        show_grid(job, loaded, to)
        return
    given = read_given(job.assignments, [loaded], job.at, job.dialect.decimal)
    at, share = _time(job, given)
    inputs = inputs_for(loaded, given, job.at, at, share)
    require_inputs(loaded.tariff, inputs)
    selection = select([loaded], job.values)
    for note in remarks([loaded], selection):
        say(f"note: {note}")
    values = with_paid_benefit([loaded], selection, job.at).by_tariff[0]
    results = calculate(Task(loaded.compiled.source, values, 1, inputs, at, share))
    if results.problems:
        shown = (f"{name}={x:.15g}" if isinstance(x, float) else f"{name}={x}" for name, x in given.items())
        raise ContractError(f"contract ({', '.join(shown) or 'all defaults'}): {results.problems[0]}")
    if share is not None and PAID_BENEFIT in values:
        mention_paid_benefits(int(results.values[PAID_BENEFIT][0] > 0), selection)
    if to.format == "table":
        deliver(_sheet(loaded.tariff, inputs, selection, results), to.path)
        return
    import polars as pl

    from tariffdsl.workflows.valuation.rows import rows_of

    ids = pl.Series(["1"] * len(results.contract), dtype=pl.String)
    write_rows(to, rows_of(results, ids, selection, share is not None), selection.units)


def _time(job: Job, given: Mapping[str, Any]) -> tuple[Any, Any]:
    if isinstance(job.at, str):
        raise error(
            f"--at {job.at} is not a whole number", "Give an anniversary, a date, or a column of --contracts."
        )
    if not isinstance(job.at, datetime.date):
        return job.at, None
    start = given.get(START.name, given.get(CONCLUDED))
    if not isinstance(start, datetime.date):
        raise error(f"--at {job.at} needs the contract's start", "Add it like an input: start=2020-01-01")
    if start > job.at:
        raise error(f"the contract starts on {start}, after {job.at}", "Choose a later date.")
    years, share = duration(np.array([start], "M8[D]"), job.at, job.day_count)
    return years[0], share[0]


def _sheet(tariff: CompiledTariff, given: Mapping[str, Any], selection: Selection, results: Results) -> str:
    shown = tariff.inputs_of(given)
    inputs = [
        (
            spec.name,
            shown[spec.name],
            f"{spec.description}{'' if spec.name in given else ' (default)'}".strip(),
        )
        for spec in tariff.inputs
        if spec.name != AT_YEAR_END
    ]
    figures = {
        name: [figure(value, spec.unit) for value in results.values[name].tolist()]
        for name, spec in selection.columns.items()
    }
    single = [
        (name, figures[name][0], spec.description)
        for name, spec in selection.columns.items()
        if not spec.last
    ]
    parts = [": ".join(filter(None, (tariff.name, tariff.description))) + "\n"]
    parts.append(text_table([*inputs, *([("", "", "")] if single else []), *single], "lrl"))
    if yearly := selection.yearly:
        times = [figure(m, "number") for m in results.m.tolist()]
        rows = list(zip(times, *(figures[name] for name in yearly), strict=True))
        while len(rows) > 1 and not any(rows[-1][1:]):  # These values end before the contract does.
            rows.pop()
        parts.append(text_table(rows, "r" * (len(yearly) + 1), ["m", *yearly]))
    return "\n".join(parts)
