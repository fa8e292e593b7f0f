"""The commands that calculate contracts."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_example
from tariffdsl.cli import options as o
from tariffdsl.cli import reading_options as r

commands = typer.Typer()


class ReportFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    JUNIT = "junit"


_Tariffs = Annotated[
    str,
    typer.Argument(
        metavar="TARIFF",
        help="A file or a bundled tariff's name. For a mixed portfolio, a folder or a list: A,B,CODE=C.",
    ),
]
_CONTRACTS = typer.Option(metavar="FILE", help="The contracts, as CSV, Excel or Parquet.")


@commands.command()
def run(
    tariff: _Tariffs,
    inputs: o.Inputs = None,
    contracts: Annotated[Path | None, _CONTRACTS] = None,
    values: o.Values = None,
    at: o.At = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    totals: Annotated[bool, typer.Option("--totals", help="Give sums in place of the rows.")] = False,
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Give sums by this column.")] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print each value's mean and spread over the contracts.")
    ] = False,
    rejects: o.Rejects = None,
    manifest: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record hashes, row counts and totals as JSON.")
    ] = None,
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
    """Calculate one contract, or a file of contracts."""
    from tariffdsl.cli.output import destination, refuse_overwriting
    from tariffdsl.cli.requests import Job, listed
    from tariffdsl.workflows.valuation.times import read_at

    contracts = contracts and locate_example(contracts)
    dialect = r.dialect_from(decimal, dates, sheet, encoding, column, century_from)
    job = Job(
        *(tariff, inputs or [], contracts, dialect, listed(values), read_at(at), day_count.value),
        *(tables, settings or [], rejects, csv_style, scheduler, partition_size),
    )
    to = destination(output, kind, csv_style)
    refuse_overwriting(contracts, {"--output": output, "--rejects": rejects, "--manifest": manifest})
    if contracts:
        from tariffdsl.cli import valuing

        groups = [name for names in by or () for name in listed(names) or ()]
        valuing.run_portfolio(job, valuing.Request(to, summary, groups if totals or by else None, manifest))
        return
    for_files = {"--totals": totals, "--by": by, "--summary": summary, "--rejects": rejects}
    for option, given in {**for_files, "--manifest": manifest, "--scheduler": scheduler}.items():
        if given:
            raise error(f"{option} needs a set of contracts", "Add --contracts FILE.")
    from tariffdsl.cli import running

    running.run_contract(job, to)


@commands.command()
def reconcile(
    tariff: _Tariffs,
    contracts: Annotated[Path, _CONTRACTS],
    inputs: o.Inputs = None,
    values: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The values to compare. The default is all with a column."),
    ] = None,
    at: o.At = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(metavar="[VALUE=]AMOUNT", help="The largest difference to accept. The default is 0.01."),
    ] = None,
    skip_empty: Annotated[
        bool, typer.Option("--skip-empty", help="Leave out empty cells, which otherwise count as 0.")
    ] = False,
    kind: Annotated[ReportFormat | None, typer.Option("--format", help="The default is text.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .txt, .json, .xml, .csv, .xlsx or .parquet file.")
    ] = None,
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
    """Compare the values in an extract from an administration system with the tariff's."""
    from tariffdsl.cli import reconciling
    from tariffdsl.cli.output import refuse_overwriting
    from tariffdsl.cli.requests import Job, listed
    from tariffdsl.workflows.valuation.times import read_at

    contracts = locate_example(contracts)
    dialect = r.dialect_from(decimal, dates, sheet, encoding, column, century_from)
    job = Job(
        *(tariff, inputs or [], contracts, dialect, listed(values), read_at(at), day_count.value),
        *(tables, settings or [], rejects, csv_style, scheduler, partition_size),
    )
    refuse_overwriting(contracts, {"--output": output, "--rejects": rejects})
    raise typer.Exit(reconciling.reconcile(job, tolerance or [], skip_empty, kind, output))
