"""The command that writes a tariff as an Excel workbook."""

from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.cli.options import Inputs, Settings, Tables, Tariff

commands = typer.Typer()


@commands.command()
def workbook(
    tariff: Tariff,
    output: Annotated[Path, typer.Option(metavar="FILE.xlsx", help="The workbook to write.")],
    inputs: Inputs = None,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Write a reference calculator for Excel, with live formulas."""
    from tariffdsl.cli import workbooks

    workbooks.write_workbook(tariff, inputs or [], output, tables, settings or [])
