"""tariffdsl.run and tariffdsl.grid. One printed contract needs no Polars, so the rest is imported late."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from tariffdsl.api.arguments import File, Inputs, Names, read_names, read_path
from tariffdsl.api.jobs import Output, Stream, Tariffs, as_portfolio, read_destination, read_job
from tariffdsl.api.keywords import BASES, PARTITIONS, PORTFOLIO, command
from tariffdsl.api.spread import Quantiles, read_spread
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.overwriting import claim
from tariffdsl.io.contracts.ranges import is_grid
from tariffdsl.io.results.destination import Destination, write_rows
from tariffdsl.views.contract_sheet import contract_sheet
from tariffdsl.workflows.valuation.job import Contracts, Job, load_for
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.single_contract import value_contract
from tariffdsl.workflows.valuation.times import is_dated

if TYPE_CHECKING:
    import polars as pl


@overload
def run(tariff: Tariffs, contracts: Contracts = None, *, output: File | Stream, **keywords: Any) -> None: ...
@overload
def run(tariff: Tariffs, contracts: Contracts = None, **keywords: Any) -> "pl.DataFrame": ...
@command("values", "events", "weight", "scenarios", "scheduler", *PORTFOLIO, *PARTITIONS, *BASES)
def run(
    tariff: Tariffs,
    contracts: Contracts = None,
    *,
    inputs: Inputs = None,
    totals: bool = False,
    by: Names = None,
    summary: bool = False,
    quantiles: Quantiles = None,
    chart: File | None = None,
    manifest: File | None = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> "pl.DataFrame | None":
    """Calculates one contract or a portfolio. With `output`, the rows stream there and are not kept."""
    to = read_destination(output, format, csv_style)
    job = read_job(tariff, contracts, inputs=inputs, csv_style=csv_style, **keywords)
    claim("--manifest", read_path(manifest))
    spread = read_spread(job.scenarios is not None, summary, quantiles, chart, bool(by))
    job = job if job.scenarios is None and job.events is None else as_portfolio(job)
    if job.contracts is None:
        for_portfolios: dict[str, object] = {
            "--totals": totals,
            "--by": by,
            "--summary": summary,
            "--rejects": job.rejects,
        }
        for_portfolios |= {"--manifest": manifest, "--scheduler": job.scheduler, "--weight": job.weight}
        for option, given in for_portfolios.items():
            if given:
                raise error(f"{option} needs a set of contracts", "Add --contracts FILE.")
        _run_contract(job, to)
    else:
        from tariffdsl.workflows.valuation.portfolio_run import Request, run_portfolio

        groups = read_names(by) or ([] if totals else None)
        request = Request(to, summary and not spread, groups, read_path(manifest))
        if spread:
            request = replace(request, quantiles=spread.quantiles, draw=spread.draw if spread.chart else None)
        run_portfolio(job, request)
    return to.frame()


@overload
def grid(tariff: File, inputs: Inputs = None, *, output: File | Stream, **keywords: Any) -> None: ...
@overload
def grid(tariff: File, inputs: Inputs = None, **keywords: Any) -> "pl.DataFrame": ...
@command("values", "at", "decimal", "engine", *BASES)
def grid(
    tariff: File,
    inputs: Inputs = None,
    *,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> "pl.DataFrame | None":
    """Calculates every combination of the inputs, such as age=range(20, 61, 5), term=[10, 20]."""
    to = read_destination(output, format, csv_style)
    job = read_job(tariff, inputs=inputs, is_grid=True, **keywords)
    _run_grid(job, load_for(job, locate_tariff(tariff)), to)
    return to.frame()


def _run_contract(job: Job, to: Destination) -> None:
    loaded = load_for(job, locate_tariff(job.tariff))
    if not is_dated(job.at) and is_grid(job.assignments, loaded.tariff.inputs, job.dialect.decimal):
        _run_grid(job, loaded, to)
        return
    contract = value_contract(job, loaded)
    if to.format == "table":
        to.write(contract_sheet(contract))
    else:
        write_rows(to, contract.rows(), contract.selection.units)


def _run_grid(job: Job, loaded: Loaded, to: Destination) -> None:
    from tariffdsl.views.grid import write_grid
    from tariffdsl.workflows.valuation.grids import GridValuation

    write_grid(GridValuation(job, loaded), to)
