"""From a function's arguments to the job that a workflow takes, and to the place for its result."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from tariffdsl.api import arguments as a
from tariffdsl.api.dialects import read_dialect
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_example
from tariffdsl.base.overwriting import claim, protect
from tariffdsl.compiler.engines import ENGINES
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.duration import DayCount
from tariffdsl.io.contracts.frames import is_frame
from tariffdsl.io.results.destination import FRAME, Destination, destination
from tariffdsl.workflows.valuation.job import Contracts, Job
from tariffdsl.workflows.valuation.times import read_at


class Stream(Enum):
    """As `output`, this makes a function print its result."""

    STDOUT = "stdout"


Output: TypeAlias = a.File | Stream | None
# One tariff; or for a mixed portfolio a folder, a list, or a mapping from the codes in the column 'tariff'.
Tariffs: TypeAlias = a.File | Sequence[a.File] | Mapping[Any, a.File]

_ROW_FORMATS = ("table", "csv", "json")
_DAY_COUNTS: tuple[DayCount, ...] = ("months", "days")


def read_job(
    tariff: Tariffs,
    contracts: Contracts = None,
    *,
    inputs: a.Inputs = None,
    named_inputs: Mapping[str, Any] | None = None,
    is_grid: bool = False,
    values: a.Names = None,
    at: int | str | datetime.date | None = None,
    day_count: str | None = None,
    weight: str | None = None,
    scenarios: Contracts = None,
    events: Contracts = None,
    rejects: a.File | None = None,
    csv_style: str | None = None,
    scheduler: str | None = None,
    partition_size: int | None = None,
    engine: str | None = None,
    tables: a.File | None = None,
    settings: a.Settings = None,
    **reading: Any,
) -> Job:
    """A mapping as `contracts` has the inputs of one contract, and perhaps its id."""
    dialect, own = read_dialect(**reading), {}
    if isinstance(contracts, Mapping):
        own = dict(contracts)
        contracts = one_row({"id": own.pop("id")}) if "id" in own else None
    lists = is_grid and contracts is None
    listed = _listed_tariffs(tariff)
    claim("--rejects", a.read_path(rejects))
    return Job(
        tariff=",".join(f"{code}={x}" if code else x for code, x in listed) if listed else str(tariff),
        listed_tariffs=listed,
        assignments=[
            x for part in (own, inputs, named_inputs) for x in a.read_inputs(part, dialect.decimal, lists)
        ],
        contracts=read_rows(contracts, "the contracts"),
        scenarios=read_rows(scenarios, "the scenarios"),
        events=read_rows(events, "the events"),
        dialect=dialect,
        values=a.read_names(values),
        at=None if at is None else read_at(spelled(at)),
        day_count=a.read_choice("--day-count", day_count or "months", _DAY_COUNTS),
        weight=weight,
        tables=a.read_tables(tables),
        settings=a.read_settings(settings),
        rejects=None if rejects is None else destination(Path(rejects), None, csv_style),
        scheduler=scheduler,
        engine=a.read_choice("--engine", engine or "auto", ENGINES),
        partition_size=None
        if partition_size is None
        else a.read_whole("--partition-size", partition_size, 1),
    )


def as_portfolio(job: Job) -> Job:
    """For a workflow that reads rows, one contract is a row whose inputs are all given."""
    return replace(job, contracts=one_row({"id": "1"})) if job.contracts is None else job


def one_row(cells: Mapping[str, Any]) -> Contracts:
    import polars as pl

    if several := [name for name, cell in cells.items() if a.is_several(cell)]:
        raise error(f"{several[0]} has several values", "Give one, or the contracts as a frame.")
    return pl.DataFrame({name: [cell] for name, cell in cells.items()})


def read_rows(rows: Contracts, content: str) -> Contracts:
    """A path, a frame or None."""
    if isinstance(rows, str | PathLike):
        rows = locate_example(Path(rows))
        protect(rows, content)
    elif rows is not None and not is_frame(rows):
        raise error(
            f"{content} cannot be a {type(rows).__name__}", "Give a path, or a pandas or Polars frame."
        )
    return rows


def read_anniversary(at: int | str | None) -> int | None:
    return None if at is None else a.read_whole("--at", int(at) if str(at).isdecimal() else at)


def read_destination(
    output: Output,
    kind: str | None,
    csv_style: str | None,
    kinds: Sequence[str] = _ROW_FORMATS,
    choose: Callable[[Path | None, str | None, str | None], Destination] = destination,
) -> Destination:
    kind = kind and a.read_choice("--format", kind, kinds)
    csv_style = csv_style and a.read_choice("--csv-style", csv_style, ("plain", "german"))
    if output is None:
        return Destination(None, FRAME)
    if output is Stream.STDOUT:
        claim("the standard output", Path("/dev/stdout"))  # The shell may have sent it to a file.
        return choose(None, kind, csv_style)
    to = choose(Path(output), kind, csv_style)
    claim("--output", to.path)
    return to


def _listed_tariffs(tariff: Tariffs) -> list[tuple[str, str]]:
    if isinstance(tariff, Mapping):
        return [(str(code), str(reference)) for code, reference in tariff.items()]
    return [("", str(reference)) for reference in a.one_or_more(tariff)] if a.is_several(tariff) else []
