"""tariffdsl.financeability and tariffdsl.allocate"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from tariffdsl.api.arguments import File, Inputs, Names, read_names, read_tables
from tariffdsl.api.dialects import read_dialect
from tariffdsl.api.jobs import Output, Tariffs, as_portfolio, read_destination, read_job, read_rows
from tariffdsl.api.keywords import BASES, PARTITIONS, PORTFOLIO, READING, command
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.figures import figure
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.notes import inform, note, tell_all
from tariffdsl.base.overwriting import protect
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.results.destination import Destination, write_rows
from tariffdsl.views import allocation as allocation_view
from tariffdsl.views import financeability as financeability_view
from tariffdsl.workflows.company.allocation import read_allocation, read_contributions, shares
from tariffdsl.workflows.company.financing import examine_financing
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.valuation.job import Contracts


@dataclass(frozen=True, repr=False)
class Financeability(ShownAsText):
    """`record` is what --format json writes."""

    ok: bool
    margin: float
    highest_declared_rate: float | None
    years: pl.DataFrame
    sensitivities: pl.DataFrame
    record: dict[str, Any]
    _text: str

    def as_text(self) -> str:
        return self._text


@dataclass(frozen=True, repr=False)
class Allocated(ShownAsText):
    """`shortfall` is None unless the company's file gives both the allocation and its minimum."""

    ok: bool
    figures: dict[str, float]
    shortfall: float | None
    sub_portfolios: pl.DataFrame | None
    _text: str

    def as_text(self) -> str:
        return self._text


@command("events", "weight", *PORTFOLIO, *PARTITIONS, *BASES)
def financeability(
    tariff: Tariffs,
    contracts: Contracts = None,
    *,
    company: File,
    inputs: Inputs = None,
    basis: str = "actual",
    declared: float | str | None = None,
    surplus_use: Names = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> Financeability:
    """Tests whether the company can finance its declared surplus (Finanzierbarkeitsnachweis)."""
    to = read_destination(output, format, csv_style)
    job = as_portfolio(read_job(tariff, contracts, inputs=inputs, csv_style=csv_style, **keywords))
    request = Request(basis, (), read_names(surplus_use) or (), financing=True)
    found = examine_financing(
        job, request, _company(company), None if declared is None else spelled(declared)
    )
    text, record, years = (
        financeability_view.as_text(found),
        financeability_view.as_record(found),
        found.years(),
    )
    if to.format in ("table", "json"):
        to.write(text if to.format == "table" else json.dumps(record, indent=2) + "\n")
    else:
        write_rows(to, years, dict.fromkeys(years.columns[1:], "money"))
    ok, margin = found.outcome.is_financeable, found.outcome.margin
    if not ok:
        _repeat(f"The declaration is NOT financeable: its margin is {figure(margin, 'money')}.", to)
    sensitivities = pl.DataFrame(record["sensitivities"])
    return Financeability(ok, margin, found.highest_rate, years, sensitivities, record, text)


@command(*READING)
def allocate(
    company: File,
    contributions: Contracts = None,
    *,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    tables: File | None = None,
    **reading: Any,
) -> Allocated:
    """Works out the gross surplus and the minimum for the RfB, and allocates it to sub-portfolios."""
    to, dialect, folder = (
        read_destination(output, format, csv_style),
        read_dialect(**reading),
        read_tables(tables),
    )
    if isinstance(contributions, Mapping):
        parts = [(str(name), spelled(amount, dialect.decimal)) for name, amount in contributions.items()]
        contributions = pl.DataFrame(parts, ["sub_portfolio", "contribution"], orient="row")
    contributions = read_rows(contributions, "the contributions")
    allocation, rows = read_allocation(_company(company), folder), None
    tell_all(allocation.company.warnings)
    if contributions is not None:
        amounts, notes = read_contributions(contributions, dialect)
        for text in notes:
            note(text)
        rows = shares(allocation.company, amounts, folder)
    allocation_view.write_allocation(allocation, rows, to)
    if shortfall := allocation.shortfall:
        _repeat(allocation_view.verdict(shortfall), to)
    figures = {item.name: item.value for item in allocation.figures}
    return Allocated(not shortfall, figures, shortfall, rows, allocation_view.as_text(allocation, rows))


def _company(reference: File) -> Path:
    try:
        path = locate_tariff(reference)
    except TariffError:
        raise error(f"there is no file '{reference}'", "Give the file of the company's figures.") from None
    protect(path)
    return path


def _repeat(verdict: str, to: Destination) -> None:
    """Unless the report with it is on the screen."""
    if to.format != "table" or to.path:
        inform(verdict)
