"""The editor commands."""

import typer

commands = typer.Typer()
