"""The company commands."""

import typer

commands = typer.Typer()
