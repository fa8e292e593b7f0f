"""The views commands."""

import typer

commands = typer.Typer()
