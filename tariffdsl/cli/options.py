"""The arguments and options that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class ResultFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class CheckFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    JUNIT = "junit"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


class CsvStyle(StrEnum):
    PLAIN = "plain"
    GERMAN = "german"


class EngineName(StrEnum):
    AUTO = "auto"
    NUMPY = "numpy"
    NATIVE = "native"


class DayCount(StrEnum):
    MONTHS = "months"
    DAYS = "days"


Tariff = Annotated[str, typer.Argument(metavar="TARIFF", help="A file, or a bundled tariff's name.")]
Tariffs = Annotated[
    str, typer.Argument(metavar="TARIFF", help="A file or a bundled tariff's name, or several as for 'run'.")
]
Inputs = Annotated[
    list[str] | None, typer.Argument(metavar="[INPUT=VALUE]...", help="The contract's inputs.")
]
Tables = Annotated[
    Path | None,
    typer.Option(metavar="DIR", exists=True, file_okay=False, help="The folder of your table files."),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="BASIS.NAME=VALUE", help="Replace a member of a basis.")
]
Format = Annotated[ResultFormat | None, typer.Option("--format", help="The default is table.")]
Output = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A .csv, .xlsx, .parquet, .json or .txt file.")
]
Style = Annotated[CsvStyle | None, typer.Option(help="german writes CSV with semicolons and decimal commas.")]
Rejects = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write unusable rows here, and go on with the others.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Calculate on this Dask cluster.")]
PartitionSize = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many contracts are calculated at a time.")
]
Engine = Annotated[
    EngineName | None, typer.Option(help="The default, auto, builds native code where that pays.")
]
At = Annotated[
    str | None,
    typer.Option(
        metavar="M|COLUMN|DATE",
        help="An anniversary, a column of them, or a balance-sheet date. COLUMN:months counts in months.",
    ),
]
Days = Annotated[
    DayCount | None, typer.Option(help="How a part of a year is counted, at a date. The default is months.")
]
Events = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="What has happened to the contracts: id, m or date, event, parameters."
    ),
]
Weight = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="How many contracts each row stands for (model points).")
]
By = Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Give sums by this column.")]
SurplusUse = Annotated[
    str | None, typer.Option(metavar="A,B", help="How surplus is paid, if the tariff has several uses.")
]
Values = Annotated[str | None, typer.Option(metavar="A,B", help="The values to calculate.")]
Scenarios = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Calculate in each scenario of this CSV, Excel or Parquet file."),
]
Quantiles = Annotated[
    str | None, typer.Option(metavar="5%,95%", help="Sum up the scenarios with these quantiles.")
]
Chart = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the scenarios as a fan chart: .svg, .png or .pdf.")
]
