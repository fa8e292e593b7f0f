"""The options of every command that reads a file of contracts."""

from enum import StrEnum
from typing import Annotated

import typer

from tariffdsl.cli.options import Decimal


class Dates(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    EXCEL_SERIAL = "excel-serial"
    YEAR_MONTH = "year-month"


class SumRows(StrEnum):
    KEEP = "keep"
    SKIP = "skip"


DecimalOption = Annotated[
    Decimal | None, typer.Option("--decimal", help="The decimal mark, where 100.000 leaves it open.")
]
DatesOption = Annotated[
    Dates | None, typer.Option("--dates", help="How to read dates such as 01/02/2015, 42035 or 200412.")
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet, by name or number.")
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The CSV file's encoding, such as cp850.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=HEADER", help="Read NAME from the column with this header."),
]
CodeOption = Annotated[
    list[str] | None,
    typer.Option(
        "--code", metavar="INPUT=CODE:VALUE,…", help="What an input's codes mean, as in sex=1:male,2:female."
    ),
]
SumRowsOption = Annotated[
    SumRows | None, typer.Option("--sum-rows", help="Keep or skip the rows that equal the sum of others.")
]
CenturyOption = Annotated[
    int | None,
    typer.Option(
        "--century-from",
        metavar="YEAR",
        min=1800,
        max=2200,
        help="The earliest year that two digits stand for, as in 31.01.15.",
    ),
]
