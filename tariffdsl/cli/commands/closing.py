"""The command that closes a business year."""

from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.cli import options as o
from tariffdsl.cli import shared_options as s

commands = typer.Typer()


def _account(text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="[GROUP=]AMOUNT", help=text)]


@commands.command()
@s.taking(
    s.ROWS,
    s.READING,
    s.BASES,
    movements=Annotated[
        Path | None, typer.Option(metavar="FILE", help="The deaths, lapses and other events, by contract.")
    ],
    by=o.By,
    investment_income=_account("The period's investment income that belongs to the contracts."),
    acquisition_costs=_account("The period's actual acquisition costs."),
    administration_costs=_account("The period's actual administration costs."),
    new_tariff=Annotated[
        str | None, typer.Option(metavar="TARIFF", help="The tariffs that apply from the closing date.")
    ],
    new_settings=Annotated[
        list[str] | None,
        typer.Option("--new-set", metavar="BASIS.NAME=VALUE", help="Replace a member from the closing date."),
    ],
    part=Annotated[
        str | None, typer.Option(metavar="NAME", help="One table: provision, movement, result or rests.")
    ],
    tolerance=Annotated[
        str | None,
        typer.Option(metavar="AMOUNT", help="The largest rest of a contract. The default is 0.01."),
    ],
    surplus_use=o.SurplusUse,
    weight=o.Weight,
    day_count=o.Days,
    partition_size=o.PartitionSize,
    engine=o.Engine,
)
def close(
    tariff: o.Tariffs,
    opening: Annotated[Path, typer.Option(metavar="FILE", help="The contracts at the opening date.")],
    opening_date: Annotated[str, typer.Option(metavar="DATE", help="The last day before the period.")],
    closing: Annotated[Path, typer.Option(metavar="FILE", help="The contracts at the closing date.")],
    closing_date: Annotated[str, typer.Option(metavar="DATE", help="The last day of the period.")],
    inputs: o.Inputs = None,
    **options: Any,
) -> None:
    """Close a year: the provision, its movement between two extracts, and the result by source."""
    dates = {"opening_date": opening_date, "closing_date": closing_date}
    closed = tariffdsl.close(tariff, opening, closing, inputs=inputs, **dates, **s.printing(options))
    raise typer.Exit(0 if closed.ok else 1)
