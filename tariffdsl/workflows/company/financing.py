"""Runs the test of financeability on a portfolio, and gathers what it finds."""

import datetime
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.notes import note, tell_all
from tariffdsl.io.cells.numbers import CellError, read_number
from tariffdsl.workflows.company.figures import read_company
from tariffdsl.workflows.company.financeability import (
    BOOKS,
    HIGHEST_SEARCHED,
    Financing,
    Flows,
    Outcome,
    Scenario,
    declaring,
)
from tariffdsl.workflows.projection.job import open_projection, totals
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.projection.spool import Spool
from tariffdsl.workflows.valuation.job import Job

_SHOCKS = ("interest_shock", "mortality_shock", "lapse_shock")
FIGURES = ("hardy_interest", "current_result", "existing_assets", "contract_liabilities")
# Books and contracts that differ by more than this share are unlikely to be the same portfolio.
_PLAUSIBLE_GAP = 0.05


@dataclass(frozen=True)
class Findings:
    company: dict[str, float]
    # The reserves and bonuses that the tariff gives for the contracts.
    calculated_liabilities: float
    outcome: Outcome
    sensitivities: list[tuple[str, float, Outcome]]
    has_declaration: bool
    highest_rate: float | None
    first_year: int

    def deficit(self, outcome: Outcome) -> int | None:
        """The first year that ends with negative assets."""
        return outcome.first_deficit and outcome.first_deficit + self.first_year - 1

    def years(self) -> pl.DataFrame:
        outcome = self.outcome
        return pl.DataFrame(
            {
                "year": range(self.first_year, self.first_year + len(outcome.assets)),
                "zillmer_premiums": outcome.flows.premiums,
                "income": outcome.income,
                "outgo": outcome.flows.outgo,
                "assets": outcome.assets,
            }
        )


def examine_financing(job: Job, request: Request, company: Path, declared: str | None) -> Findings:
    findings = _tested(job, request, company, _rate(declared))
    for text in _notes(findings, company):
        note(text)
    return findings


def _notes(findings: Findings, company: Path) -> Iterator[str]:
    booked, calculated = findings.company["contract_liabilities"], findings.calculated_liabilities
    if abs(calculated - booked) > _PLAUSIBLE_GAP * abs(booked):
        yield (
            f"the contracts' reserves and bonuses come to {figure(calculated, 'money')}, "
            f"but {company.name} states {figure(booked, 'money')}; check the file, the contracts and --at"
        )
    if findings.outcome.is_financeable and (year := findings.deficit(findings.outcome)):
        yield f"the test is passed, but the assets are negative at the end of year {year}"


def _rate(text: str | None) -> float | None:
    try:
        rate = None if text is None else float(read_number(text, None))
    except CellError as problem:
        raise error(f"--declared {problem}", "Write a rate like 3.5%.") from None
    if rate is not None and not 0 <= rate <= HIGHEST_SEARCHED:
        raise error(
            f"--declared {text} is not between 0% and {HIGHEST_SEARCHED:.0%}", "Write a rate like 3.5%."
        )
    return rate


def _tested(job: Job, request: Request, path: Path, declared: float | None) -> Findings:
    books = read_company(path, job.tables, BOOKS)
    tell_all(books.warnings)
    company = {item.name: item.value for item in books.figures([*FIGURES, *_SHOCKS])}
    projection, base = open_projection(job, request), declaring(declared)
    inputs = {name for program in projection.plan.programs for name in program.added_inputs}
    has_declaration = inputs >= declaring(0).keys()
    if base and not has_declaration:
        raise error(
            f"{job.tariff} has no dividends for --declared to change", "Add: use surplus.accumulation"
        )
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        projection.plan = replace(projection.plan, scenario=base, keep=spool.keep)
        sums = totals(job, projection)
        if sums.is_empty():
            raise error(f"{projection.portfolio.path} has no contract in force", "Check the file and --at.")
        # Benefits belong to the year that they close, so nothing follows the last anniversary.
        years = max(1, sums.height - 1 + int(sums["zillmer_premiums"][-1] != 0))

        def project(scenario: Scenario) -> Flows:
            found = spool.totals({**base, **scenario}, years)
            return Flows(found["zillmer_premiums"], found["outgo"])

        flows = Flows(sums["zillmer_premiums"].to_numpy()[:years], sums["outgo"].to_numpy()[:years])
        financing = Financing(path, job.tables, flows, project)
        return Findings(
            company=company,
            calculated_liabilities=sums["liabilities"][0],
            outcome=financing.outcome,
            sensitivities=financing.sensitivities(company),
            has_declaration=has_declaration,
            highest_rate=financing.highest_rate() if has_declaration else None,
            first_year=job.at.year + 1 if isinstance(job.at, datetime.date) else 1,
        )
