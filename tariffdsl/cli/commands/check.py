"""The command that checks tariffs."""

from typing import Annotated

import typer

from tariffdsl.cli.options import CheckFormat, Settings, Tables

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
    show_proof: Annotated[
        bool, typer.Option("--show-proof", help="Print equations, closed forms and steps.")
    ] = False,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Find errors in tariffs, and prove or test their checks and examples."""
    from tariffdsl.cli import checking

    raise typer.Exit(checking.check(paths, kind, strict, show_proof, tables, settings or []))
