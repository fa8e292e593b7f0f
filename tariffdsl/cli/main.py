"""The program's entry: it gathers the commands, and turns errors into messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.notes import listening
from tariffdsl.base.overwriting import guarding
from tariffdsl.base.progress import display
from tariffdsl.base.writing import DISK_FULL, cannot_write, deliver, discard_output
from tariffdsl.cli.commands import (
    authoring,
    check,
    closing,
    company,
    documents,
    editor,
    portfolio,
    scenarios,
    tables,
    views,
)
from tariffdsl.cli.console import say
from tariffdsl.cli.progress import progress
from tariffdsl.cli.signals import was_stopped
from tariffdsl.version import __version__

UNUSABLE_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for group in (portfolio, check, authoring, tables, scenarios, company, closing, documents, views, editor):
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        deliver(f"tariffdsl {__version__}\n")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Calculate, check and compile life insurance tariffs."""


def main() -> None:
    # The compiler makes many small objects and next to no garbage, so collecting it only costs time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows would otherwise refuse α and ‰.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    shown = display.set(progress)
    try:
        with listening(say), guarding():
            app(prog_name="tariffdsl")
    except Exception as problem:
        if not was_stopped():
            say(_message(problem))
        # Python's own exit status, 1, would tell a pipeline that a check had failed.
        sys.exit(UNUSABLE_INPUT)
    finally:
        display.reset(shown)


def _message(problem: Exception) -> str:
    if isinstance(problem, TariffError):
        return str(problem)
    if isinstance(problem, ContractError):
        return "\n".join(
            line if line.startswith(" ") else f"error: {line}" for line in str(problem).split("\n")
        )
    if isinstance(problem, OSError) and problem.errno in DISK_FULL:  # Typer prints the help itself.
        discard_output()
        return str(cannot_write(problem.filename or "the output", problem))
    if os.environ.get("TARIFFDSL_DEBUG"):
        raise problem
    remedy = "This is a fault in tariffdsl. Set TARIFFDSL_DEBUG=1 for the traceback."
    return f"internal error: {problem!r}\n  {remedy}"
