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
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    target: Annotated[str, typer.Option(metavar="numpy|c|java", help="The language.")] = "numpy",
    driver: Annotated[
        bool, typer.Option("--driver", help="For C and Java, add a program and contracts to test with.")
    ] = False,
    package: Annotated[str | None, typer.Option(metavar="NAME", help="The package of Java classes.")] = None,
    shared_runtime: Annotated[
        bool, typer.Option("--shared-runtime", help="Let NumPy modules import one file with the runtime.")
    ] = False,
    **options: Any,
) -> None:
    """Write each tariff as a Python module that needs only NumPy, or as C or Java."""
    tariffdsl.compile(
        *tariffs,
        output=output,
        target=target,
        driver=driver,
        package=package,
        shared_runtime=shared_runtime,
        **options,
    )


@commands.command()
def new(name: Annotated[str, typer.Argument(help="The tariff's name or path.")]) -> None:
    """Write a commented starter tariff to NAME.tariff."""
    tariffdsl.new(name)
