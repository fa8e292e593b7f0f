"""Compares two tariffs: what they mean, and their figures on a grid or a portfolio."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files, locate_tariff
from tariffdsl.base.notes import note
from tariffdsl.base.progress import progress
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.execution import Code
from tariffdsl.frontend.builder import Reading, read_tariff
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.ranges import Grid, read_grid
from tariffdsl.verify.checks.specimen import choose_specimen
from tariffdsl.views.diff.effect import Effect
from tariffdsl.views.diff.meaning import changes
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.grids import calculate_grid, contract_names, grid_parts
from tariffdsl.workflows.valuation.job import Job, load_for
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.portfolio_walk import open_valuation
from tariffdsl.workflows.valuation.rows import rows_of
from tariffdsl.workflows.valuation.selection import Selection, select

_SIDES = ("old", "new")


class TariffComparison:
    """`effect` is complete once `frames` is exhausted."""

    def __init__(self, job: Job, new: str) -> None:
        paths = [locate_tariff(job.tariff), locate_tariff(new)]
        with deep_recursion():
            readings = [read_tariff(path, Files(job.tables), job.settings) for path in paths]
            self.changes = changes(*readings)
        tariffs = [load_for(job, path) for path in paths]
        selections = _selections(tariffs, job.values)
        self.effect = Effect(selections[0], job.at is None)
        self.units = {
            f"{name}_{side}": unit
            for name, unit in selections[0].units.items()
            for side in (*_SIDES, "change")
        }
        self.frames: Iterator[pl.DataFrame] = iter(())
        if selections[0].columns and job.contracts is None:
            self.frames = _on_grid(job, readings, tariffs, selections, self.effect)
        elif selections[0].columns:
            self.frames = _on_portfolio(job, new, tariffs, selections, self.effect)


def _selections(tariffs: Sequence[Loaded], values: Sequence[str] | None) -> list[Selection]:
    """By default, what either tariff shows and both have."""
    if values is None:
        shown = dict.fromkeys(name for loaded in tariffs for name in loaded.tariff.shown)
        values = [name for name in shown if all(loaded.has_value(name) for loaded in tariffs)]
    select(tariffs, values)  # Refuses a value that is of two kinds.
    return [select([loaded], values) for loaded in tariffs]


def _own(assignments: Sequence[str], loaded: Loaded, tariffs: Sequence[Loaded]) -> list[str]:
    """Without the inputs that only the other tariff has."""
    others = {name for other in tariffs for spec in other.tariff.inputs for name in spec.names}
    names = [assignment.partition("=")[0].strip() for assignment in assignments]
    return [
        text
        for text, name in zip(assignments, names, strict=True)
        if loaded.has_input(name) or name not in others
    ]


def _on_grid(
    job: Job,
    readings: Sequence[Reading],
    tariffs: Sequence[Loaded],
    selections: Sequence[Selection],
    effect: Effect,
) -> Iterator[pl.DataFrame]:
    specs = [spec for loaded in tariffs for spec in loaded.tariff.inputs]
    grid = read_grid(job.assignments, list({spec.name: spec for spec in specs}.values()), job.dialect.decimal)
    for reading, loaded in zip(readings, tariffs, strict=True):
        grid = _completed(grid, reading, loaded)
    refused, reason = 0, ""
    for part in grid_parts(grid, selections[0], job.at):
        names = contract_names(grid, part, specs)
        results = [
            calculate_grid(loaded, Code(loaded.compiled.source), grid, part, selection, job.at)
            for loaded, selection in zip(tariffs, selections, strict=True)
        ]
        refused += len(results[0].problems.keys() & results[1].problems.keys())
        reason = reason or results[0].problems.get(0, "")
        for side, own, other in zip(_SIDES, results, results[::-1], strict=True):
            if only := sorted(own.problems.keys() - other.problems.keys()):
                effect.refuse(side, len(only), f"{names[only[0]]}: {own.problems[only[0]]}")
        yield effect.add(
            *(
                (rows_of(x, names.gather(x.contract), selections[0], is_dated=False), x.contract)
                for x in results
            )
        )
    if refused == grid.size:
        raise error(f"neither tariff calculates any of these contracts: {reason}", "Correct the inputs.")
    if refused:
        note(f"{refused:,} of {grid.size:,} contracts are left out, since neither tariff calculates them")


def _completed(grid: Grid, reading: Reading, loaded: Loaded) -> Grid:
    """With everyday values for the inputs that are not given and have no default."""
    stated = {**grid.fixed, **{name: values[0] for name, values in grid.axes.items()}}
    missing = [spec.name for spec in loaded.tariff.inputs if spec.name not in stated and spec.default is None]
    if not missing:
        return grid
    assignments = [f"{name}={spelled(value)}" for name, value in stated.items() if loaded.has_input(name)]
    inputs = choose_specimen(replace(reading.model, examples=()), loaded.tariff, assignments).inputs
    note(f"assuming {' '.join(f'{name}={spelled(inputs[name])}' for name in missing)}")
    return Grid(grid.axes, {**grid.fixed, **{name: inputs[name] for name in missing}})


def _on_portfolio(
    job: Job, new: str, tariffs: Sequence[Loaded], selections: Sequence[Selection], effect: Effect
) -> Iterator[pl.DataFrame]:
    valuations = [
        open_valuation(replace(job, tariff=reference, assignments=_own(job.assignments, loaded, tariffs)))
        for reference, loaded in zip((job.tariff, new), tariffs, strict=True)
    ]
    streams = [
        x.partitions(selection, None, None) for x, selection in zip(valuations, selections, strict=True)
    ]
    account = Account(None)
    with progress(valuations[0].portfolio.expected_rows) as advance:
        for pair in zip(*streams, strict=True):
            batch = pair[0].batch
            account.add(
                batch, {at: problem for at, problem in pair[0].problems.items() if at in pair[1].problems}
            )
            advance(account.read)
            for side, own, other in zip(_SIDES, pair, pair[::-1], strict=True):
                if only := sorted(own.problems.keys() - other.problems.keys()):
                    effect.refuse(side, len(only), f"{batch.place(only[0])}: {own.problems[only[0]].reason}")
            yield effect.add(*((partition.rows, partition.contract) for partition in pair))
    for text in (text for x in valuations for text in (*x.portfolio.notes, *x.clock.notes)):
        note(text)
    account.close("Correct these rows, which neither tariff can calculate.")
    if not account.read:
        raise error(f"{valuations[0].portfolio.path} has no contracts", "Check the export.")
