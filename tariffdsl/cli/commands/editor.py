"""The commands for editing tariffs."""

from typing import Annotated

import typer

from tariffdsl.cli.options import Tables

commands = typer.Typer()


@commands.command()
def fmt(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files or folders, or - for stdin.")],
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing, and fail if a file would change.")
    ] = False,
) -> None:
    """Give tariffs the standard spacing and indentation."""
    from tariffdsl.cli import formatting

    raise typer.Exit(formatting.format_all(paths, check))


@commands.command()
def lsp(
    stdio: Annotated[
        bool, typer.Option("--stdio", help="Talk over stdin and stdout, as it does anyway.")
    ] = False,
    tables: Tables = None,
) -> None:
    """Run the language server for an editor."""
    from tariffdsl.editor import server

    raise typer.Exit(server.serve(tables))
