"""tariffdsl.project"""

from typing import Any

import polars as pl

from tariffdsl.api.arguments import File, Inputs, Names, read_names
from tariffdsl.api.jobs import Output, Tariffs, as_portfolio, read_destination, read_job
from tariffdsl.api.keywords import BASES, PARTITIONS, PORTFOLIO, command
from tariffdsl.api.spread import Quantiles, read_spread
from tariffdsl.base.diagnostics import error
from tariffdsl.io.results.destination import write_rows
from tariffdsl.io.scenarios.reading import SCENARIO
from tariffdsl.workflows.projection.job import project_portfolio
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.scenarios.statistics import as_figures, in_their_units, over_scenarios
from tariffdsl.workflows.valuation.job import Contracts


@command("values", "events", "weight", "scenarios", "scheduler", *PORTFOLIO, *PARTITIONS, *BASES)
def project(
    tariff: Tariffs,
    contracts: Contracts = None,
    *,
    basis: str,
    inputs: Inputs = None,
    by: Names = None,
    calendar: bool = False,
    surplus_use: Names = None,
    summary: bool = False,
    quantiles: Quantiles = None,
    chart: File | None = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> pl.DataFrame:
    """Projects a closed portfolio: its expected premiums, benefits and costs, year by year."""
    to = read_destination(output, format, csv_style)
    job = as_portfolio(read_job(tariff, contracts, inputs=inputs, csv_style=csv_style, **keywords))
    request = Request(basis, job.values or (), read_names(surplus_use) or (), calendar=calendar)
    if summary and job.scenarios is None:
        raise error("--summary needs scenarios", "Add --scenarios FILE.")
    spread = read_spread(job.scenarios is not None, summary, quantiles, chart, bool(by))
    sums, units = project_portfolio(job, request, read_names(by) or ())
    if spread:
        at = sums.columns.index(SCENARIO)
        sums = over_scenarios(sums[:, : at + 2].drop(SCENARIO), sums[:, at + 2 :], spread.quantiles)
        spread.draw(sums, units)
        units |= as_figures(spread.quantiles)
    write_rows(to, in_their_units(sums, units) if spread and to.format == "table" else sums, units)
    return sums
