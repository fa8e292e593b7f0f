"""The commands that write a tariff's description and its workbook."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import tariffdsl
from tariffdsl.cli import options as o
from tariffdsl.cli import shared_options as s

commands = typer.Typer()


class ReportLanguage(StrEnum):
    ENGLISH = "en"
    GERMAN = "de"


@commands.command()
@s.taking(s.BASES)
def report(
    tariff: o.Tariff,
    output: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    inputs: o.Inputs = None,
    lang: Annotated[
        ReportLanguage, typer.Option(help="The language of its text and numbers.")
    ] = ReportLanguage.ENGLISH,
    **options: Any,
) -> None:
    """Write the Tarifbeschreibung: formulas, checks and a worked contract on one HTML page."""
    tariffdsl.report(tariff, inputs, output=output, lang=lang, **options)


@commands.command()
@s.taking(s.BASES)
def workbook(
    tariff: o.Tariff,
    output: Annotated[Path, typer.Option(metavar="FILE.xlsx", help="The workbook to write.")],
    inputs: o.Inputs = None,
    **options: Any,
) -> None:
    """Write a reference calculator for Excel, with live formulas."""
    tariffdsl.workbook(tariff, inputs, output=output, **options)
