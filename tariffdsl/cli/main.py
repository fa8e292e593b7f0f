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
from tariffdsl.cli.commands import check, company, editor, portfolio, report, tables, tariff, views, workbook
from tariffdsl.cli.console import say
from tariffdsl.version import __version__

UNUSABLE_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for group in (portfolio, check, tariff, tables, company, report, workbook, views, editor):
    app.add_typer(group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tariffdsl {__version__}")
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
    try:
        with listening(say), guarding():
            app(prog_name="tariffdsl")
    except TariffError as problem:
        say(str(problem))
        sys.exit(UNUSABLE_INPUT)
    except ContractError as problem:
        say(
            "\n".join(line if line.startswith(" ") else f"error: {line}" for line in str(problem).split("\n"))
        )
        sys.exit(UNUSABLE_INPUT)
    except Exception as problem:
        if os.environ.get("TARIFFDSL_DEBUG"):
            raise
        # Python's own exit status, 1, would tell a pipeline that a check had failed.
        say(f"internal error: {problem!r}")
        say("  This is a fault in tariffdsl. Set TARIFFDSL_DEBUG=1 for the traceback.")
        sys.exit(UNUSABLE_INPUT)
