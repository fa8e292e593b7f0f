"""The commands for editing tariffs."""

from typing import Annotated

import typer

import tariffdsl
from tariffdsl.cli.options import Tables
from tariffdsl.cli.signals import stop_without_unwinding

commands = typer.Typer()


@commands.command()
def fmt(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files or folders, or - for stdin.")],
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing, and fail if a file would change.")
    ] = False,
) -> None:
    """Give tariffs the standard spacing and indentation."""
    changed = tariffdsl.fmt(*paths, check=check)
    raise typer.Exit(1 if check and changed else 0)


@commands.command()
def lsp(
    stdio: Annotated[
        bool, typer.Option("--stdio", help="Talk over stdin and stdout, as it does anyway.")
    ] = False,
    tables: Tables = None,
) -> None:
    """Run the language server for an editor."""
    stop_without_unwinding()  # The server would wait for the editor's next message.
    raise typer.Exit(tariffdsl.lsp(stdio=stdio, tables=tables))
