"""The commands for starting, solving and compiling a tariff."""

from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.cli.options import (
    Inputs,
    ResultFormat,
    Settings,
    Tables,
    Tariff,
)

commands = typer.Typer()


@commands.command()
def solve(
    tariff: Tariff,
    unknown: Annotated[str, typer.Option("--for", metavar="INPUT|BASIS.NAME", help="What to find.")],
    target: Annotated[str, typer.Option(metavar="VALUE=NUMBER", help="What it must achieve.")],
    inputs: Inputs = None,
    at: Annotated[int | None, typer.Option(metavar="M", help="The anniversary, for a yearly value.")] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW..HIGH", help="Where to search.")] = None,
    kind: Annotated[ResultFormat, typer.Option("--format")] = ResultFormat.TABLE,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Find the rate or input at which a value reaches a target."""
    from tariffdsl.cli import solving

    request = solving.Request(inputs or [], unknown, target, at, between, kind)
    solving.solve(tariff, request, tables, settings or [])


@commands.command("compile")
def compile_(
    tariffs: Annotated[
        list[str], typer.Argument(metavar="TARIFF...", help="Files, or bundled tariffs' names.")
    ],
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for NAME.py.")],
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Write each tariff as a Python module that needs only NumPy."""
    from tariffdsl.cli import authoring

    authoring.compile_all(tariffs, output, tables, settings or [])


@commands.command()
def new(name: Annotated[str, typer.Argument(help="The tariff's name or path.")]) -> None:
    """Write a commented starter tariff to NAME.tariff."""
    from tariffdsl.cli import authoring

    authoring.new(name)
