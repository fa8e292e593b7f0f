"""tariffdsl.close"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import polars as pl

from tariffdsl.api import arguments as a
from tariffdsl.api.jobs import Output, Tariffs, read_destination, read_job, read_rows
from tariffdsl.api.keywords import BASES, READING, command
from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.notes import inform
from tariffdsl.io.cells.numbers import DecimalMark
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.io.results.destination import FRAME
from tariffdsl.views import closing as view
from tariffdsl.workflows.closing.job import Request, close_period
from tariffdsl.workflows.closing.results import ACCOUNTS, WHOLE, option
from tariffdsl.workflows.closing.statement import TABLES
from tariffdsl.workflows.valuation.job import Contracts

# One amount for the company, or one for each group: {"north": 1200} or ["north=1200"].
Amounts: TypeAlias = float | str | Sequence[str] | Mapping[str, float | str] | None


@dataclass(frozen=True, repr=False)
class Closed(ShownAsText):
    """The first three tables are by group. `rests` has a row for each finding, the largest first."""

    ok: bool
    provision: pl.DataFrame
    movement: pl.DataFrame
    result: pl.DataFrame
    rests: pl.DataFrame
    _text: str

    def as_text(self) -> str:
        return self._text


@command("weight", "day_count", "partition_size", "engine", *READING, *BASES)
def close(
    tariff: Tariffs,
    opening: Contracts,
    closing: Contracts,
    movements: Contracts = None,
    *,
    opening_date: str | datetime.date,
    closing_date: str | datetime.date,
    inputs: a.Inputs = None,
    by: a.Names = None,
    investment_income: Amounts = None,
    acquisition_costs: Amounts = None,
    administration_costs: Amounts = None,
    new_tariff: Tariffs | None = None,
    new_settings: a.Settings = None,
    surplus_use: a.Names = None,
    tolerance: float | str | None = None,
    part: str | None = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> Closed:
    """Closes a year: the provision, its movement between two extracts, and the result by source."""
    to, part = read_destination(output, format, csv_style), part and a.read_choice("--part", part, TABLES)
    for name, extract in (("opening", opening), ("closing", closing)):
        if extract is None or isinstance(extract, Mapping):
            raise error(f"the {name} extract is missing", "Give a path, or a pandas or Polars frame.")
    before = read_job(tariff, opening, inputs=inputs, at=opening_date, **keywords)
    after, revalued = read_job(tariff, closing, inputs=inputs, at=closing_date, **keywords), None
    if new_tariff is not None or new_settings:
        revalued = read_job(new_tariff or tariff, closing, inputs=inputs, at=closing_date, **keywords)
        revalued = replace(revalued, settings=[*after.settings, *a.read_settings(new_settings)])
    mark, given = before.dialect.decimal, (investment_income, acquisition_costs, administration_costs)
    request = Request(
        opening=before,
        closing=after,
        revalued=revalued,
        movements=read_rows(movements, "the movements"),
        by=list(dict.fromkeys(a.read_names(by) or ())),
        surplus_uses=a.read_names(surplus_use) or (),
        accounts={
            name: _amounts(option(name), amounts, mark)
            for name, amounts in zip(ACCOUNTS, given, strict=True)
            if amounts is not None
        },
        tolerance=0.01 if tolerance is None else abs(_amount("--tolerance", tolerance, mark)),
    )
    statement = close_period(request)
    if to.format != FRAME:
        view.write_statement(statement, to, part)
    if to.format != "table" or to.path:
        inform(view.verdict(statement))
    return Closed(statement.rests.is_empty(), **statement.by_group, _text=view.as_text(statement))


def _amounts(name: str, given: Amounts, mark: DecimalMark | None) -> dict[str, float]:
    if isinstance(given, Mapping):
        return {str(group): _amount(name, amount, mark) for group, amount in given.items()}
    parts = [spelled(item, mark).rpartition("=") for item in a.one_or_more(given)]
    amounts = {group.strip() or WHOLE: _amount(name, text, mark) for group, _, text in parts}
    if len(amounts) < len(parts):
        raise error(f"{name} is given twice", "Give one amount for all, or GROUP=AMOUNT for each group.")
    return amounts


def _amount(name: str, given: float | str, mark: DecimalMark | None) -> float:
    spec = InputSpec((name,), "", "money")
    return float(read_assignments([f"{name}={spelled(given, mark)}"], [spec], mark)[name])
