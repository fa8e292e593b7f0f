"""The command that checks tariffs."""

from typing import Annotated

import typer

from tariffdsl.cli.options import CheckFormat, Engine, Settings, Tables

commands = typer.Typer()


@commands.command()
def check(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH... [INPUT=VALUE]...", help="Tariffs or folders, and inputs to hold fixed."
        ),
    ],
    kind: Annotated[CheckFormat, typer.Option("--format")] = CheckFormat.TEXT,
    strict: Annotated[bool, typer.Option("--strict", help="Let warnings fail too.")] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Test a sample, not every admitted contract.")
    ] = False,
    budget: Annotated[
        float | None,
        typer.Option(metavar="N", help="Billions of operations for each tariff. The default is 60."),
    ] = None,
    mutate: Annotated[
        bool, typer.Option("--mutate", help="List the small changes that no check or example notices.")
    ] = False,
    events: Annotated[
        bool,
        typer.Option("--events", help="Test the library's events, even if the tariff does not use them."),
    ] = False,
    show_proof: Annotated[
        bool, typer.Option("--show-proof", help="Print equations, closed forms and steps.")
    ] = False,
    engine: Engine = None,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Find errors in tariffs, and prove or verify their checks and examples."""
    from tariffdsl.api.checking import Options
    from tariffdsl.cli import checking

    inputs = [word for word in paths if word.partition("=")[0].isidentifier() and "=" in word]
    options = Options(inputs, quick, budget, mutate, show_proof, engine, tables, settings, events)
    raise typer.Exit(checking.check([word for word in paths if word not in inputs], options, kind, strict))
