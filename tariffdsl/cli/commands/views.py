"""The commands that explain, compare and tabulate tariffs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.base.files import locate_example
from tariffdsl.cli import options as o
from tariffdsl.cli import reading_options as r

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
def explain(
    tariff: o.Tariff,
    value: Annotated[
        str, typer.Argument(metavar="VALUE", help="A value, such as gross_premium or reserve[7].")
    ],
    inputs: o.Inputs = None,
    at: _Anniversary = None,
    depth: Annotated[int, typer.Option(metavar="N", min=0, max=300, help="How many levels to open.")] = 2,
    all_years: Annotated[
        bool, typer.Option("--all-years", help="List every year of a present value.")
    ] = False,
    kind: Annotated[TextFormat, typer.Option("--format")] = TextFormat.TEXT,
    tables: o.Tables = None,
    settings: o.Settings = None,
) -> None:
    """Show how a value comes about: its formulas with the numbers filled in."""
    from tariffdsl.cli import explaining

    as_json = kind is TextFormat.JSON
    explaining.explain(tariff, value, inputs or [], at, depth, all_years, as_json, tables, settings or [])


@commands.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A file, or a bundled tariff's name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The tariff to compare it with.")],
    inputs: _Ranges = None,
    contracts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A portfolio, in place of a grid.")
    ] = None,
    values: o.Values = None,
    at: o.At = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    day_count: o.Days = o.DayCount.MONTHS,
    column: r.ColumnOption = None,
    decimal: r.DecimalOption = None,
    dates: r.DatesOption = None,
    century_from: r.CenturyOption = None,
    sheet: r.SheetOption = None,
    encoding: r.EncodingOption = None,
    tables: o.Tables = None,
    settings: o.Settings = None,
) -> None:
    """Show what changed between two tariffs, and its effect on premiums and reserves."""
    from tariffdsl.cli import diffing
    from tariffdsl.cli.output import destination, refuse_overwriting
    from tariffdsl.cli.requests import Job, listed
    from tariffdsl.workflows.valuation.times import read_at

    dialect = r.dialect_from(decimal, dates, sheet, encoding, column, century_from)
    job = Job(
        old,
        inputs or [],
        contracts and locate_example(contracts),
        dialect,
        listed(values),
        read_at(at),
        day_count.value,
        tables,
        settings or [],
    )
    refuse_overwriting(contracts, {"--output": output})
    raise typer.Exit(diffing.diff(job, new, destination(output, kind, csv_style)))


@commands.command()
def grid(
    tariff: o.Tariff,
    inputs: _Ranges = None,
    values: o.Values = None,
    at: _Anniversary = None,
    kind: o.Format = None,
    output: o.Output = None,
    csv_style: o.Style = None,
    decimal: r.DecimalOption = None,
    tables: o.Tables = None,
    settings: o.Settings = None,
) -> None:
    """Tabulate premiums or other values over ranges of inputs."""
    from tariffdsl.base.files import locate_tariff
    from tariffdsl.cli import grids
    from tariffdsl.cli.output import destination
    from tariffdsl.cli.requests import Job, listed, load_for

    job = Job(
        tariff,
        inputs or [],
        None,
        r.dialect_from(decimal),
        listed(values),
        at,
        "months",
        tables,
        settings or [],
    )
    grids.show_grid(job, load_for(job, locate_tariff(tariff)), destination(output, kind, csv_style))
