"""The commands for starting, solving and compiling a tariff."""

from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.base.writing import deliver
from tariffdsl.cli import options as o
from tariffdsl.cli import shared_options as s

commands = typer.Typer()


@commands.command()
@s.taking(
    s.BASES,
    at=Annotated[int | None, typer.Option(metavar="M", help="The anniversary, for a yearly value.")],
    between=Annotated[str | None, typer.Option(metavar="LOW..HIGH", help="Where to search.")],
)
def solve(
    tariff: o.Tariff,
    for_: Annotated[str, typer.Option("--for", metavar="INPUT|BASIS.NAME", help="What to find.")],
    target: Annotated[str, typer.Option(metavar="VALUE=NUMBER", help="What it must achieve.")],
    inputs: o.Inputs = None,
    format: o.ResultFormat = o.ResultFormat.TABLE,
    **options: Any,
) -> None:
    """Find the rate or input at which a value reaches a target."""
    deliver(tariffdsl.solve(tariff, inputs, for_=for_, target=target, format=format, **options).as_text())


@commands.command()
@s.taking(s.BASES)
def compile(
    tariffs: Annotated[
        list[str], typer.Argument(metavar="TARIFF...", help="Files, or bundled tariffs' names.")
    ],
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for NAME.py.")],
    **options: Any,
) -> None:
    """Write each tariff as a Python module that needs only NumPy."""
    tariffdsl.compile(*tariffs, output=output, **options)


@commands.command()
def new(name: Annotated[str, typer.Argument(help="The tariff's name or path.")]) -> None:
    """Write a commented starter tariff to NAME.tariff."""
    tariffdsl.new(name)
