"""The command that searches and shows mortality tables."""

from typing import Annotated

import typer

from tariffdsl.cli.options import Tables

commands = typer.Typer()


@commands.command("tables")
def tables_(
    words: Annotated[list[str] | None, typer.Argument(metavar="[search] WORDS... | show TABLE")] = None,
    tables: Tables = None,
) -> None:
    """Search the mortality tables, or show one: by name, SOA id, file or formula."""
    from tariffdsl.cli import tables as commands

    first, *rest = words or ["search"]
    if first == "show":
        commands.show(rest, tables)
    else:
        commands.search(rest if first == "search" else [first, *rest])
