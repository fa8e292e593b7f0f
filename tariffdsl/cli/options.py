"""The arguments and options that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.text.cells import DecimalMark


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


DECIMAL_MARKS: dict[Decimal, DecimalMark] = {Decimal.POINT: ".", Decimal.COMMA: ","}

Tariff = Annotated[str, typer.Argument(metavar="TARIFF", help="A file, or a bundled tariff's name.")]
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
