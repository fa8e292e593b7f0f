"""Values a portfolio: its rows, totals or statistics, and the manifest of the run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.notes import note
from tariffdsl.base.writing import writing
from tariffdsl.io.results.destination import Destination, open_rows
from tariffdsl.io.scenarios.reading import SCENARIO
from tariffdsl.workflows.scenarios.statistics import as_figures, in_their_units
from tariffdsl.workflows.scenarios.summary import ScenarioSummary
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.job import Job, mention_paid_benefits
from tariffdsl.workflows.valuation.loading import PAID_BENEFIT
from tariffdsl.workflows.valuation.manifest import file_entry, manifest
from tariffdsl.workflows.valuation.partitions import Partition, Valuation
from tariffdsl.workflows.valuation.portfolio_walk import (
    accounted,
    group_header,
    open_account,
    open_valuation,
    report_rejects,
)
from tariffdsl.workflows.valuation.results import Column
from tariffdsl.workflows.valuation.selection import Selection, select, with_paid_benefit
from tariffdsl.workflows.valuation.summary import SIZES, Summary
from tariffdsl.workflows.valuation.totals import COUNT, Totals


@dataclass(frozen=True)
class Request:
    to: Destination
    summary: bool
    # The columns to sum by. None asks for the rows themselves.
    by: Sequence[str] | None
    manifest: Path | None
    # Those of a summary over scenarios, and what takes its rows for a chart.
    quantiles: Sequence[float] = ()
    draw: Callable[[pl.DataFrame, Mapping[str, str]], None] | None = None


def run_portfolio(job: Job, request: Request) -> None:
    valuation = open_valuation(job)
    selection = _selection(job, request, valuation)
    nothing = valuation.no_rows(selection)
    years = [selection.step] if selection.yearly and job.at is None else []
    years = years if job.scenarios is None else [SCENARIO, *years]
    # A sum over all years and contracts means nothing, so such a run's manifest has sums by year.
    overall = Totals(years, [name for name, unit in selection.units.items() if unit == "money"])
    overall.add(nothing, _no_weights(valuation))
    shown = {SCENARIO: "label", **selection.units, **as_figures(request.quantiles)}
    view = (_Spread if request.quantiles else _View)(request, valuation, selection, years)
    watched, paid = with_paid_benefit(valuation.tariffs, selection, job.at), 0
    with ExitStack() as last:
        record = last.enter_context(writing(request.manifest)) if request.manifest else None
        drawn = file_entry(job.scenarios) if record and isinstance(job.scenarios, Path) else None
        source = file_entry(job.contracts) if record and isinstance(job.contracts, Path) else None
        with ExitStack() as drafts:
            account = open_account(job, drafts)
            writer = drafts.enter_context(open_rows(request.to, shown))
            for partition in accounted(job, valuation, watched, account):
                if PAID_BENEFIT in watched.columns:
                    paid += int((partition.rows[PAID_BENEFIT] > 0).sum())
                partition = replace(partition, rows=partition.rows.select(nothing.columns))
                if record:
                    overall.add(partition.rows, _row_weights(partition))
                if (rows := view.take(partition)) is not None:
                    writer.add(rows)
            writer.add(view.rest(nothing))
        if record:
            parts = {"contracts": source, **_results(job, request, account, view.written, overall)}
            parts |= {} if job.scenarios is None else {"scenarios": drawn}
            parts["notes"] = [*valuation.portfolio.notes, *valuation.clock.notes]
            record.write(
                manifest(
                    valuation.tariffs,
                    valuation.codes,
                    {"request": _request(job, request, selection), **parts},
                )
            )
    mention_paid_benefits(paid, selection)
    report_rejects(job, account)


def _selection(job: Job, request: Request, valuation: Valuation) -> Selection:
    selection = select(valuation.tariffs, job.values)
    if request.summary and request.by is not None:
        raise error("--summary does not go with --totals or --by", "Choose one.")
    if request.summary and selection.yearly and job.at is None:
        raise error(
            f"--summary needs one figure per contract, but {selection.yearly[0]} has one per year",
            "Add --at M, or choose other --values.",
        )
    if request.by is None:
        if job.weight and not request.summary:
            note("each row shows one contract; --weight counts in totals, summaries and the manifest")
        return selection
    if job.values is None:
        return select(valuation.tariffs, [name for name, unit in selection.units.items() if unit == "money"])
    if rates := [name for name, unit in selection.units.items() if unit == "rate"]:
        raise error(f"{rates[0]} is a rate, so its total means nothing", "For its mean, use --summary.")
    return selection


def _row_weights(partition: Partition) -> Column | None:
    return None if partition.weights is None else partition.weights[partition.contract]


def _no_weights(valuation: Valuation) -> Column | None:
    return None if valuation.weight_header is None else np.zeros(0)


class _View:
    """What is written of the results: the rows, their totals or their statistics."""

    def __init__(
        self, request: Request, valuation: Valuation, selection: Selection, years: list[str]
    ) -> None:
        self._is_table, self._units, self.written = request.to.format == "table", selection.units, 0
        self._headers = list(dict.fromkeys(_header(name, valuation, selection) for name in request.by or ()))
        if SCENARIO in years and SCENARIO in self._headers:
            raise error(f"the totals would have two columns '{SCENARIO}'", "Leave it out of --by.")
        self._summary = Summary(list(selection.columns)) if request.summary else None
        self._totals = (
            None if request.by is None else Totals([*self._headers, *years], list(selection.columns))
        )
        self._no_weights = _no_weights(valuation)
        self._has_foot = self._is_table and bool(self._headers) and not years

    def take(self, partition: Partition) -> pl.DataFrame | None:
        if self._summary:
            self._summary.add(partition.rows, _row_weights(partition))
        elif self._totals:
            groups = [
                partition.batch.texts(name).gather(partition.contract).alias(name) for name in self._headers
            ]
            self._totals.add(partition.rows.with_columns(groups), _row_weights(partition))
        else:
            self.written += partition.rows.height
            return partition.rows
        return None

    def rest(self, nothing: pl.DataFrame) -> pl.DataFrame:
        rows = nothing
        if self._summary:
            rows = self._summary.frame()
            rows = _in_their_units(rows, self._units) if self._is_table else rows
        elif self._totals:
            no_groups = (pl.Series(name, [], pl.String) for name in self._headers)
            self._totals.add(nothing.with_columns(no_groups), self._no_weights)
            rows = self._totals.frame()
            for name, count in self._totals.empty.items():
                if count and {"m", "month"}.isdisjoint(rows.columns):
                    note(f"the total of {name} leaves out {count:,} contracts for which it is empty")
            if self._has_foot:
                foot = pl.DataFrame([{self._headers[0]: "total", **self._totals.overall()}])
                rows = pl.concat([rows, foot], how="diagonal_relaxed")
        self.written += rows.height
        return rows


class _Spread(_View):
    """The statistics over the scenarios, of each contract or of the totals."""

    def __init__(
        self, request: Request, valuation: Valuation, selection: Selection, years: list[str]
    ) -> None:
        super().__init__(request, valuation, selection, years)
        self._draw, has_steps = request.draw, selection.step in years
        self._spread = ScenarioSummary(selection, has_steps, request.quantiles, is_kept=bool(request.draw))

    def take(self, partition: Partition) -> pl.DataFrame | None:
        return super().take(partition) if self._totals else self._shown(self._spread.of_contracts(partition))

    def rest(self, nothing: pl.DataFrame) -> pl.DataFrame:
        rows = self._spread.of_groups(super().rest(nothing), self._headers if self._totals else ["id"])
        self.written = 0 if self._totals else self.written
        if self._draw:
            self._draw(rows if self._spread.kept is None else self._spread.kept, self._units)
        return self._shown(rows)

    def _shown(self, rows: pl.DataFrame) -> pl.DataFrame:
        self.written += rows.height
        return in_their_units(rows, self._units) if self._is_table else rows


def _header(name: str, valuation: Valuation, selection: Selection) -> str:
    portfolio, header = valuation.portfolio, group_header(name, valuation)
    if header in (COUNT, *selection.columns) or (
        header == selection.step and selection.yearly and valuation.clock.at is None
    ):
        raise error(f"the totals would have two columns '{header}'", f"Rename the one in {portfolio.path}.")
    return header


def _in_their_units(summary: pl.DataFrame, units: Mapping[str, str]) -> pl.DataFrame:
    return summary.with_columns(
        pl.Series(size, [figure(x, units[name]) for name, x in summary.select("value", size).iter_rows()])
        for size in SIZES
    )


def _request(job: Job, request: Request, selection: Selection) -> dict[str, Any]:
    return {
        "tariff": job.tariff,
        "inputs": list(job.assignments),
        "settings": list(job.settings),
        "values": list(job.values or selection.columns),
        "at": job.at,
        "day_count": job.day_count,
        "weight": job.weight,
        "by": request.by,
        "summary": request.summary or bool(request.quantiles),
        "reading": asdict(job.dialect),
    }


def _results(job: Job, request: Request, account: Account, written: int, overall: Totals) -> dict[str, Any]:
    return {
        "output": file_entry(request.to.path),
        "rejects": file_entry(job.rejects.path if job.rejects else None),
        "rows": {
            "read": account.read,
            "calculated": account.calculated,
            "rejected": account.rejected,
            **{standing: count for standing, count in account.not_in_force.items() if count},
            "written": written,
        },
        "totals": overall.frame().to_dicts(),
    }
