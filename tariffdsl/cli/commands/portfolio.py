"""The commands that calculate contracts."""

from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.cli.options import (
    DECIMAL_MARKS,
    Decimal,
    Inputs,
    ResultFormat,
    Settings,
    Tables,
    Tariff,
)

commands = typer.Typer()


@commands.command()
def run(
    tariff: Tariff,
    inputs: Inputs = None,
    contracts: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV file of contracts.")] = None,
    values: Annotated[str | None, typer.Option(metavar="A,B", help="The values to calculate.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="M|COLUMN", help="One anniversary instead of all.")
    ] = None,
    kind: Annotated[ResultFormat | None, typer.Option("--format", help="The default is table.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .json, .parquet or .txt file.")
    ] = None,
    decimal: Annotated[
        Decimal | None, typer.Option(help="The decimal mark, where 100.000 leaves it open.")
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print each value's mean and spread over the contracts.")
    ] = False,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Calculate one contract, or a file of contracts."""
    from tariffdsl.cli import running

    mark = DECIMAL_MARKS[decimal] if decimal else None
    request = running.Request(inputs or [], contracts, values, at, kind, output, mark, summary)
    running.run(running.load_compiled(tariff, tables, settings or []), request)
