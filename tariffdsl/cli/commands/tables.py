"""The command that searches and shows mortality tables."""

from decimal import Decimal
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
    from tariffdsl.api.tables import listings
    from tariffdsl.base.text_layout import printable, text_table
    from tariffdsl.base.writing import deliver

    texts = []
    for listing in listings(words or [], tables):
        rows = [list(map(_spelled, row)) for row in listing.rows]
        if not listing.title:
            texts += [text_table(rows, "ll", listing.headers)] if rows else []
            continue
        alignment = "rl" if len(listing.headers) == 2 else "r" * len(listing.headers)
        texts.append(f"{printable(listing.title)}\n\n{text_table(rows, alignment, listing.headers)}")
    deliver("\n".join(texts))


def _spelled(cell: object) -> str:
    """A file's figures keep their digits, and calculated ones get nine."""
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return f"{cell:.9f}" if isinstance(cell, float) else "" if cell is None else str(cell)
