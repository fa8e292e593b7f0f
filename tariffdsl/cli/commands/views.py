"""The commands that explain, compare and tabulate tariffs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.base.writing import deliver
from tariffdsl.cli import options as o
from tariffdsl.cli import reading_options as r
from tariffdsl.cli import shared_options as s

commands = typer.Typer()


class TextFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def _anniversary(text: str) -> int:
    if not text.isdecimal():
        raise typer.BadParameter(
            f"'{text}' is not an anniversary. A date lies between two, and 'run --at DATE' prints its m."
        )
    return int(text)


_Ranges = Annotated[
    list[str] | None,
    typer.Argument(metavar="[INPUT=VALUES]...", help="Values, lists or ranges: age=20..60:5 term=10,20,30."),
]
_Anniversary = Annotated[
    int | None, typer.Option(metavar="M", parser=_anniversary, help="The anniversary of a yearly value.")
]


@commands.command()
@s.taking(s.BASES, at=_Anniversary)
def explain(
    tariff: o.Tariff,
    value: Annotated[
        str, typer.Argument(metavar="VALUE", help="A value, such as gross_premium or reserve[7].")
    ],
    inputs: o.Inputs = None,
    depth: Annotated[int, typer.Option(metavar="N", min=0, max=300, help="How many levels to open.")] = 2,
    all_years: Annotated[
        bool, typer.Option("--all-years", help="List every year of a present value.")
    ] = False,
    format: TextFormat = TextFormat.TEXT,
    **options: Any,
) -> None:
    """Show how a value comes about: its formulas with the numbers filled in."""
    shown = tariffdsl.explain(
        tariff, value, inputs, depth=depth, all_years=all_years, format=format, **options
    )
    deliver(shown.as_text())


@commands.command()
@s.taking(s.ROWS, s.PORTFOLIO, s.BASES, values=o.Values)
def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A file, or a bundled tariff's name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The tariff to compare it with.")],
    inputs: _Ranges = None,
    contracts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A portfolio, in place of a grid.")
    ] = None,
    **options: Any,
) -> None:
    """Show what changed between two tariffs, and its effect on premiums and reserves."""
    raise typer.Exit(0 if tariffdsl.diff(old, new, contracts, inputs=inputs, **s.printing(options)).ok else 1)


@commands.command()
@s.taking(s.ROWS, s.BASES, values=o.Values, at=_Anniversary, decimal=r.DecimalOption, engine=o.Engine)
def grid(tariff: o.Tariff, inputs: _Ranges = None, **options: Any) -> None:
    """Tabulate premiums or other values over ranges of inputs."""
    tariffdsl.grid(tariff, inputs, **s.printing(options))
