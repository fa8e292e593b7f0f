"""The workbook commands."""

import typer

commands = typer.Typer()
