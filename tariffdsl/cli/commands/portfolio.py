"""The commands that calculate contracts."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.base.writing import deliver
from tariffdsl.cli import options as o
from tariffdsl.cli import shared_options as s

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
@s.taking(
    s.ROWS,
    s.PORTFOLIO,
    s.PARTITIONS,
    s.BASES,
    s.SCENARIOS,
    values=o.Values,
    events=o.Events,
    weight=o.Weight,
    scheduler=o.Scheduler,
)
def run(
    tariff: _Tariffs,
    inputs: o.Inputs = None,
    contracts: Annotated[Path | None, _CONTRACTS] = None,
    totals: Annotated[bool, typer.Option("--totals", help="Give sums in place of the rows.")] = False,
    by: o.By = None,
    summary: Annotated[
        bool,
        typer.Option(
            "--summary", help="Print each value's mean and spread over the contracts, or scenarios."
        ),
    ] = False,
    manifest: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record hashes, row counts and totals as JSON.")
    ] = None,
    **options: Any,
) -> None:
    """Calculate one contract, or a file of contracts."""
    tariffdsl.run(
        tariff,
        contracts,
        inputs=inputs,
        totals=totals,
        by=by,
        summary=summary,
        manifest=manifest,
        **s.printing(options),
    )


@commands.command()
@s.taking(
    s.PORTFOLIO,
    s.PARTITIONS,
    s.BASES,
    values=Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The values to compare. The default is all with a column."),
    ],
    tolerance=Annotated[
        list[str] | None,
        typer.Option(metavar="[VALUE=]AMOUNT", help="The largest difference to accept. The default is 0.01."),
    ],
    format=Annotated[ReportFormat | None, typer.Option(help="The default is text.")],
    output=Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .txt, .json, .xml, .csv, .xlsx or .parquet file.")
    ],
    csv_style=o.Style,
    events=o.Events,
    scheduler=o.Scheduler,
)
def reconcile(
    tariff: _Tariffs,
    contracts: Annotated[Path, _CONTRACTS],
    inputs: o.Inputs = None,
    skip_empty: Annotated[
        bool, typer.Option("--skip-empty", help="Leave out empty cells, which otherwise count as 0.")
    ] = False,
    **options: Any,
) -> None:
    """Compare the values in an extract from an administration system with the tariff's."""
    result = tariffdsl.reconcile(
        tariff, contracts, inputs=inputs, skip_empty=skip_empty, **s.printing(options)
    )
    if options["output"]:
        deliver(result.as_text())
    raise typer.Exit(0 if result.ok else 1)
