"""The commands and their options."""

import atexit
import gc
import io
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tariffdsl.cli.console import say
from tariffdsl.diagnostics import TariffError
from tariffdsl.runtime.inputs import ContractError
from tariffdsl.text.cells import DecimalMark
from tariffdsl.version import __version__

UNUSABLE_INPUT = 2

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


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


_DECIMAL_MARKS: dict[Decimal, DecimalMark] = {Decimal.POINT: ".", Decimal.COMMA: ","}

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


@app.command()
def run(
    tariff: Tariff,
    inputs: Inputs = None,
    contracts: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV file of contracts.")] = None,
    values: Annotated[str | None, typer.Option(metavar="A,B", help="The values to calculate.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="M|COLUMN", help="One anniversary instead of all.")
    ] = None,
    kind: Annotated[ResultFormat | None, typer.Option("--format", help="The default is table.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .json, .parquet or .txt file.")
    ] = None,
    decimal: Annotated[
        Decimal | None, typer.Option(help="The decimal mark, where 100.000 leaves it open.")
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print each value's mean and spread over the contracts.")
    ] = False,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Calculate one contract, or a file of contracts."""
    from tariffdsl.cli import running

    mark = _DECIMAL_MARKS[decimal] if decimal else None
    request = running.Request(inputs or [], contracts, values, at, kind, output, mark, summary)
    running.run(running.load_compiled(tariff, tables, settings or []), request)


@app.command()
def check(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH... [INPUT=VALUE]...", help="Tariffs or folders, and inputs to hold fixed."
        ),
    ],
    kind: Annotated[CheckFormat, typer.Option("--format")] = CheckFormat.TEXT,
    strict: Annotated[bool, typer.Option("--strict", help="Let warnings fail too.")] = False,
    show_proof: Annotated[
        bool, typer.Option("--show-proof", help="Print equations, closed forms and steps.")
    ] = False,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Find errors in tariffs, and prove or test their checks and examples."""
    from tariffdsl.cli import checking

    raise typer.Exit(checking.check(paths, kind, strict, show_proof, tables, settings or []))


@app.command()
def solve(
    tariff: Tariff,
    unknown: Annotated[str, typer.Option("--for", metavar="INPUT|BASIS.NAME", help="What to find.")],
    target: Annotated[str, typer.Option(metavar="VALUE=NUMBER", help="What it must achieve.")],
    inputs: Inputs = None,
    at: Annotated[int | None, typer.Option(metavar="M", help="The anniversary, for a yearly value.")] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW..HIGH", help="Where to search.")] = None,
    kind: Annotated[ResultFormat, typer.Option("--format")] = ResultFormat.TABLE,
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Find the rate or input at which a value reaches a target."""
    from tariffdsl.cli import solving

    request = solving.Request(inputs or [], unknown, target, at, between, kind)
    solving.solve(tariff, request, tables, settings or [])


@app.command("compile")
def compile_(
    tariffs: Annotated[
        list[str], typer.Argument(metavar="TARIFF...", help="Files, or bundled tariffs' names.")
    ],
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for NAME.py.")],
    tables: Tables = None,
    settings: Settings = None,
) -> None:
    """Write each tariff as a Python module that needs only NumPy."""
    from tariffdsl.cli import authoring

    authoring.compile_all(tariffs, output, tables, settings or [])


@app.command("tables")
def tables_(
    words: Annotated[list[str] | None, typer.Argument(metavar="[search] WORDS... | show TABLE")] = None,
    tables: Tables = None,
) -> None:
    """Search the mortality tables, or show one: by name, SOA id, file or formula."""
    from tariffdsl.cli import tables as commands

    first, *rest = words or ["search"]
    if first == "show":
        commands.show(rest, tables)
    else:
        commands.search(rest if first == "search" else [first, *rest])


@app.command()
def new(name: Annotated[str, typer.Argument(help="The tariff's name or path.")]) -> None:
    """Write a commented starter tariff to NAME.tariff."""
    from tariffdsl.cli import authoring

    authoring.new(name)


def main() -> None:
    # The compiler makes many small objects and next to no garbage, so collecting it only costs time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows would otherwise refuse α and ‰.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="tariffdsl")
    except TariffError as problem:
        say(str(problem))
        sys.exit(UNUSABLE_INPUT)
    except ContractError as problem:
        say("\n".join(f"error: {line}" for line in str(problem).split("\n")))
        sys.exit(UNUSABLE_INPUT)
    except Exception as problem:
        if os.environ.get("TARIFFDSL_DEBUG"):
            raise
        # Python's own exit status, 1, would tell a pipeline that a check had failed.
        say(f"internal error: {problem!r}")
        say("  This is a fault in tariffdsl. Set TARIFFDSL_DEBUG=1 for the traceback.")
        sys.exit(UNUSABLE_INPUT)
