"""tariffdsl.project"""

from typing import Any

import polars as pl

from tariffdsl.api.arguments import Inputs, Names, read_names
from tariffdsl.api.jobs import Output, Tariffs, as_portfolio, read_destination, read_job
from tariffdsl.api.keywords import BASES, PARTITIONS, PORTFOLIO, command
from tariffdsl.io.results.destination import write_rows
from tariffdsl.workflows.projection.job import project_portfolio
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.valuation.job import Contracts


@command("values", "weight", "scheduler", *PORTFOLIO, *PARTITIONS, *BASES)
def project(
    tariff: Tariffs,
    contracts: Contracts = None,
    *,
    basis: str,
    inputs: Inputs = None,
    by: Names = None,
    calendar: bool = False,
    surplus_use: Names = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> pl.DataFrame:
    """Projects a closed portfolio: its expected premiums, benefits and costs, year by year."""
    to = read_destination(output, format, csv_style)
    job = as_portfolio(read_job(tariff, contracts, inputs=inputs, csv_style=csv_style, **keywords))
    request = Request(basis, job.values or (), read_names(surplus_use) or (), calendar=calendar)
    sums, units = project_portfolio(job, request, read_names(by) or ())
    write_rows(to, sums, units)
    return sums
