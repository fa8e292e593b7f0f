"""The commands that go from contracts to the company."""

from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.files import locate_example, locate_tariff
from tariffdsl.cli import options as o
from tariffdsl.cli import reading_options as r

commands = typer.Typer()

_Tariffs = Annotated[
    str, typer.Argument(metavar="TARIFF", help="A file or a bundled tariff's name, or several as for 'run'.")
]
_Contracts = Annotated[Path, typer.Option(metavar="FILE", help="The contracts, as CSV, Excel or Parquet.")]
_Basis = Annotated[str, typer.Option(metavar="NAME", help="The basis of the projection, such as actual.")]
_SurplusUse = Annotated[
    str | None, typer.Option(metavar="A,B", help="How surplus is paid, if the tariff has several uses.")
]


@commands.command()
def project(
    tariff: _Tariffs,
    contracts: _Contracts,
    basis: _Basis,
    inputs: o.Inputs = None,
    values: Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns to add, such as contracts or a yearly value.")
    ] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Give sums by this column.")] = None,
    at: o.At = None,
    surplus_use: _SurplusUse = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    rejects: o.Rejects = None,
    day_count: o.Days = o.DayCount.MONTHS,
    column: r.ColumnOption = None,
    decimal: r.DecimalOption = None,
    dates: r.DatesOption = None,
    century_from: r.CenturyOption = None,
    sheet: r.SheetOption = None,
    encoding: r.EncodingOption = None,
    scheduler: o.Scheduler = None,
    partition_size: o.PartitionSize = None,
    tables: o.Tables = None,
    settings: o.Settings = None,
) -> None:
    """Project a closed portfolio: its expected premiums, benefits and costs, year by year."""
    from tariffdsl.cli import projecting
    from tariffdsl.cli.output import destination, refuse_overwriting
    from tariffdsl.cli.requests import Job, listed
    from tariffdsl.workflows.projection.request import Request
    from tariffdsl.workflows.valuation.times import read_at

    dialect = r.dialect_from(decimal, dates, sheet, encoding, column, century_from)
    job = Job(
        tariff=tariff,
        assignments=inputs or [],
        contracts=locate_example(contracts),
        dialect=dialect,
        values=listed(values),
        at=read_at(at),
        day_count=day_count.value,
        tables=tables,
        settings=settings or [],
        rejects=rejects,
        csv_style=csv_style,
        scheduler=scheduler,
        partition_size=partition_size,
    )
    to = destination(output, kind, csv_style)
    refuse_overwriting(contracts, {"--output": output, "--rejects": rejects})
    groups = [name for names in by or () for name in listed(names) or ()]
    projecting.project(job, Request(basis, job.values or (), listed(surplus_use) or ()), groups, to)


@commands.command()
def financeability(
    tariff: _Tariffs,
    contracts: _Contracts,
    company: Annotated[str, typer.Option(metavar="FILE", help="The company's figures.")],
    inputs: o.Inputs = None,
    basis: _Basis = "actual",
    at: o.At = None,
    declared: Annotated[
        str | None, typer.Option(metavar="RATE", help="Test this declared rate for the years to come.")
    ] = None,
    surplus_use: _SurplusUse = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    rejects: o.Rejects = None,
    day_count: o.Days = o.DayCount.MONTHS,
    column: r.ColumnOption = None,
    decimal: r.DecimalOption = None,
    dates: r.DatesOption = None,
    century_from: r.CenturyOption = None,
    sheet: r.SheetOption = None,
    encoding: r.EncodingOption = None,
    partition_size: o.PartitionSize = None,
    tables: o.Tables = None,
    settings: o.Settings = None,
) -> None:
    """Test whether the company can finance its declared surplus (Finanzierbarkeitsnachweis)."""
    from tariffdsl.cli import financing
    from tariffdsl.cli.output import destination, refuse_overwriting
    from tariffdsl.cli.requests import Job, listed
    from tariffdsl.workflows.projection.request import Request
    from tariffdsl.workflows.valuation.times import read_at

    dialect = r.dialect_from(decimal, dates, sheet, encoding, column, century_from)
    job = Job(
        tariff=tariff,
        assignments=inputs or [],
        contracts=locate_example(contracts),
        dialect=dialect,
        values=None,
        at=read_at(at),
        day_count=day_count.value,
        tables=tables,
        settings=settings or [],
        rejects=rejects,
        csv_style=csv_style,
        partition_size=partition_size,
    )
    to = destination(output, kind, csv_style)
    refuse_overwriting(contracts, {"--output": output, "--rejects": rejects})
    request = Request(basis, (), listed(surplus_use) or (), financing=True)
    raise typer.Exit(financing.financeability(job, request, _company(company, output), declared, to))


@commands.command()
def allocate(
    company: Annotated[str, typer.Argument(metavar="COMPANY", help="The file of the company's figures.")],
    contributions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Each sub-portfolio's contribution to the surplus.")
    ] = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    column: r.ColumnOption = None,
    decimal: r.DecimalOption = None,
    sheet: r.SheetOption = None,
    encoding: r.EncodingOption = None,
    tables: o.Tables = None,
) -> None:
    """Work out the gross surplus and the minimum for the RfB, and allocate it to sub-portfolios."""
    from tariffdsl.cli import allocating
    from tariffdsl.cli.output import destination

    dialect, to = r.dialect_from(decimal, None, sheet, encoding, column), destination(output, kind, csv_style)
    _refuse_to_overwrite(contributions, output)
    raise typer.Exit(allocating.allocate(_company(company, output), contributions, dialect, tables, to))


def _company(reference: str, output: Path | None) -> Path:
    try:
        path = locate_tariff(reference)
    except TariffError:
        raise error(f"there is no file '{reference}'", "Give the file of the company's figures.") from None
    _refuse_to_overwrite(path, output)
    return path


def _refuse_to_overwrite(read: Path | None, output: Path | None) -> None:
    if read and output and read.resolve() == output.resolve():
        raise error(f"--output would overwrite {read}", "Choose another file.")
