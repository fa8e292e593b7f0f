"""The command that writes a tariff's description."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.cli.options import Inputs, Settings, Tables, Tariff

commands = typer.Typer()


class ReportLanguage(StrEnum):
    ENGLISH = "en"
    GERMAN = "de"


@commands.command()
def report(
    tariff: Tariff,
    output: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    inputs: Inputs = None,
    language: Annotated[
        ReportLanguage, typer.Option("--lang", help="The language of its text and numbers.")
    ] = ReportLanguage.ENGLISH,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Write the Tarifbeschreibung: formulas, checks and a worked contract on one HTML page."""
    from tariffdsl.cli import reporting

    reporting.report(tariff, inputs or [], output, language.value, tables, settings or [])
