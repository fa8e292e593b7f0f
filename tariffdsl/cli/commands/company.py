"""The commands that go from contracts to the company."""

from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.cli import options as o
from tariffdsl.cli import shared_options as s

commands = typer.Typer()

_Contracts = Annotated[Path, typer.Option(metavar="FILE", help="The contracts, as CSV, Excel or Parquet.")]
_Basis = Annotated[str, typer.Option(metavar="NAME", help="The basis of the projection, such as actual.")]


@commands.command()
@s.taking(
    s.ROWS,
    s.PORTFOLIO,
    s.PARTITIONS,
    s.BASES,
    s.SCENARIOS,
    values=Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns to add, such as contracts or a yearly value.")
    ],
    by=o.By,
    events=o.Events,
    weight=o.Weight,
    surplus_use=o.SurplusUse,
    scheduler=o.Scheduler,
)
def project(
    tariff: o.Tariffs,
    contracts: _Contracts,
    basis: _Basis,
    inputs: o.Inputs = None,
    calendar: Annotated[
        bool, typer.Option("--calendar", help="Give the years from --at DATE, each from reserve to reserve.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Give the mean and spread over the scenarios.")
    ] = False,
    **options: Any,
) -> None:
    """Project a closed portfolio: its expected premiums, benefits and costs, year by year."""
    tariffdsl.project(
        tariff,
        contracts,
        basis=basis,
        inputs=inputs,
        calendar=calendar,
        summary=summary,
        **s.printing(options),
    )


@commands.command()
@s.taking(
    s.ROWS,
    s.PORTFOLIO,
    s.PARTITIONS,
    s.BASES,
    declared=Annotated[
        str | None, typer.Option(metavar="RATE", help="Test this declared rate for the years to come.")
    ],
    events=o.Events,
    weight=o.Weight,
    surplus_use=o.SurplusUse,
)
def financeability(
    tariff: o.Tariffs,
    contracts: _Contracts,
    company: Annotated[str, typer.Option(metavar="FILE", help="The company's figures.")],
    inputs: o.Inputs = None,
    basis: _Basis = "actual",
    **options: Any,
) -> None:
    """Test whether the company can finance its declared surplus (Finanzierbarkeitsnachweis)."""
    result = tariffdsl.financeability(
        tariff, contracts, company=company, inputs=inputs, basis=basis, **s.printing(options)
    )
    raise typer.Exit(0 if result.ok else 1)


@commands.command()
@s.taking(s.ROWS, s.READING, tables=o.Tables)
def allocate(
    company: Annotated[str, typer.Argument(metavar="COMPANY", help="The file of the company's figures.")],
    contributions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Each sub-portfolio's contribution to the surplus.")
    ] = None,
    **options: Any,
) -> None:
    """Work out the gross surplus and the minimum for the RfB, and allocate it to sub-portfolios."""
    raise typer.Exit(0 if tariffdsl.allocate(company, contributions, **s.printing(options)).ok else 1)
