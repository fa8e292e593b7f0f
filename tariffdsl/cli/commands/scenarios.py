"""The command that writes scenarios."""

from enum import StrEnum
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.base.notes import tell
from tariffdsl.base.writing import deliver
from tariffdsl.cli import shared_options as s

commands = typer.Typer()


class Measure(StrEnum):
    RISK_NEUTRAL = "risk-neutral"
    REAL_WORLD = "real-world"


def _rate(help_text: str) -> Any:
    return Annotated[str | None, typer.Option(metavar="RATE", help=help_text)]


def _by_fund(help_text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="[FUND=]RATE", help=help_text)]


@commands.command()
@s.taking(
    s.ROWS,
    count=Annotated[int | None, typer.Option(metavar="N", help="How many scenarios. The default is 1000.")],
    seed=Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same file. The default is 1.")
    ],
    curve_heading=Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="The curve's sheet or column, as in table().")
    ],
    volatility=_by_fund("Once for each fund. The default is fund_return=20%."),
    measure=Annotated[
        Measure | None, typer.Option(help="The default is risk-neutral, without a risk premium.")
    ],
    risk_premium=_by_fund("By how much a fund's drift lies above the short rate in the real world."),
    rate_volatility=_rate("That of the short rate. The default is 1%."),
    mean_reversion=_rate("That of the short rate. The default is 0.1."),
    rate_correlation=_rate("That of each fund with the short rate. The default is 0."),
    fund_correlation=_rate("That of any two funds. The default is 0."),
)
def scenarios(
    curve: Annotated[
        str, typer.Option(metavar="FILE|RATE", help="Spot rates by term in years, or one for all.")
    ],
    years: Annotated[int, typer.Option(metavar="N", help="How long each scenario runs.")],
    yearly: Annotated[
        bool, typer.Option("--yearly", help="Write a row for each year, and not each month.")
    ] = False,
    **options: Any,
) -> None:
    """Write seeded scenarios of funds and interest, and print their martingale test."""
    given = {name: value for name, value in s.printing(options).items() if value not in (None, [])}
    result = tariffdsl.scenarios(curve=curve, years=years, yearly=yearly, **given)
    (deliver if options["output"] else tell)(result.as_text())
    raise typer.Exit(0 if result.ok else 1)
