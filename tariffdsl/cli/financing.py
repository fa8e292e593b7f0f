"""tariffdsl financeability"""

import datetime
import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.cli.output import Destination, write_rows
from tariffdsl.cli.projecting import open_projection, totals
from tariffdsl.cli.requests import Job
from tariffdsl.io.cells.numbers import CellError, read_number
from tariffdsl.workflows.company.figures import read_company
from tariffdsl.workflows.company.financeability import (
    HIGHEST_SEARCHED,
    Financing,
    Flows,
    Outcome,
    Scenario,
    declaring,
)
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.projection.spool import Spool

_SHOCKS = ("interest_shock", "mortality_shock", "lapse_shock")
_FIGURES = ("hardy_interest", "current_result", "existing_assets", "contract_liabilities")
# Books and contracts that differ by more than this share are unlikely to be the same portfolio.
_PLAUSIBLE_GAP = 0.05


@dataclass(frozen=True)
class _Findings:
    company: dict[str, float]
    # The reserves and bonuses that the tariff gives for the contracts.
    calculated_liabilities: float
    outcome: Outcome
    sensitivities: list[tuple[str, float, Outcome]]
    has_declaration: bool
    highest_rate: float | None
    first_year: int


def financeability(job: Job, request: Request, company: Path, declared: str | None, to: Destination) -> int:
    """Returns the exit status."""
    findings = _tested(job, request, company, _rate(declared))
    for note in _notes(findings, company):
        say(f"note: {note}")
    if to.format == "table":
        deliver(_report(findings), to.path)
    elif to.format == "json":
        deliver(json.dumps(_record(findings), indent=2) + "\n", to.path)
    else:
        years = _years(findings)
        write_rows(to, years, dict.fromkeys(years.columns[1:], "money"))
    if findings.outcome.is_financeable:
        return 0
    if to.format != "table" or to.path:
        say(f"The declaration is NOT financeable: its margin is {figure(findings.outcome.margin, 'money')}.")
    return 1


def _notes(findings: _Findings, company: Path) -> Iterator[str]:
    booked, calculated = findings.company["contract_liabilities"], findings.calculated_liabilities
    if abs(calculated - booked) > _PLAUSIBLE_GAP * abs(booked):
        yield (
            f"the contracts' reserves and bonuses come to {figure(calculated, 'money')}, "
            f"but {company.name} states {figure(booked, 'money')}; check the file, the contracts and --at"
        )
    if findings.outcome.is_financeable and (year := _deficit(findings.outcome, findings)):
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


def _tested(job: Job, request: Request, path: Path, declared: float | None) -> _Findings:
    books = read_company(path, ["use company.assets"], job.tables)
    for warning in books.warnings:
        say(warning)
    company = {item.name: item.value for item in books.figures([*_FIGURES, *_SHOCKS])}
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
            raise error(f"{job.contracts} has no contract in force", "Check the file and --at.")
        # Benefits belong to the year that they close, so nothing follows the last anniversary.
        years = max(1, sums.height - 1 + int(sums["zillmer_premiums"][-1] != 0))

        def project(scenario: Scenario) -> Flows:
            found = spool.totals({**base, **scenario}, years)
            return Flows(found["zillmer_premiums"], found["outgo"])

        flows = Flows(sums["zillmer_premiums"].to_numpy()[:years], sums["outgo"].to_numpy()[:years])
        financing = Financing(path, job.tables, flows, project)
        return _Findings(
            company=company,
            calculated_liabilities=sums["liabilities"][0],
            outcome=financing.outcome,
            sensitivities=financing.sensitivities(company),
            has_declaration=has_declaration,
            highest_rate=financing.highest_rate() if has_declaration else None,
            first_year=job.at.year + 1 if isinstance(job.at, datetime.date) else 1,
        )


def _deficit(outcome: Outcome, findings: _Findings) -> int | None:
    return outcome.first_deficit and outcome.first_deficit + findings.first_year - 1


def _years(findings: _Findings) -> pl.DataFrame:
    outcome, first = findings.outcome, findings.first_year
    return pl.DataFrame(
        {
            "year": range(first, first + len(outcome.assets)),
            "zillmer_premiums": outcome.flows.premiums,
            "income": outcome.income,
            "outgo": outcome.flows.outgo,
            "assets": outcome.assets,
        }
    )


def _record(findings: _Findings) -> dict[str, object]:
    def verdict(outcome: Outcome) -> dict[str, object]:
        deficit = _deficit(outcome, findings)
        return {
            "financeable": outcome.is_financeable,
            "margin": outcome.margin,
            "first_negative_year": deficit,
        }

    outcome = findings.outcome
    return {
        **verdict(outcome),
        "highest_declared_rate": findings.highest_rate,
        **{name: findings.company[name] for name in _FIGURES},
        "calculated_liabilities": findings.calculated_liabilities,
        "relative_result": outcome.relative_result,
        "income_value": outcome.income_value,
        "outgo_value": outcome.outgo_value,
        "sensitivities": [
            {"assumption": name, "change": change, **verdict(found)}
            for name, change, found in findings.sensitivities
        ],
        "years": _years(findings).to_dicts(),
    }


def _report(findings: _Findings) -> str:
    outcome, company = findings.outcome, findings.company
    figures = [
        ("Interest by Hardy", figure(company["hardy_interest"], "rate"), "Istzins, i0"),
        ("Zillmer premiums", figure(outcome.flows.premiums[0], "money"), "of the first year, P0"),
        ("Relative result", figure(outcome.relative_result, "rate"), "k0"),
        ("", "", ""),
        ("Existing assets", figure(company["existing_assets"], "money"), "Vorhandenes Vermögen, V0"),
        ("+ Value of income", figure(outcome.income_value, "money"), "Erträge"),
        ("- Value of benefits", figure(outcome.outgo_value, "money"), "Aufwendungen, with surplus"),
        ("= Margin", figure(outcome.margin, "money"), ""),
        ("", "", ""),
        ("First year with negative assets", str(_deficit(outcome, findings) or "none"), ""),
    ]
    if findings.has_declaration:
        figures.append(("Highest financeable declared rate", _highest(findings.highest_rate), ""))
    rows = [
        (
            f"{name} {change * 100:+g}{' pp' if name == 'interest' else '%'}",
            figure(found.margin, "money"),
            "yes" if found.is_financeable else "no",
            str(_deficit(found, findings) or "none"),
        )
        for name, change, found in findings.sensitivities
    ]
    table = text_table(rows, "lrrr", ["sensitivity", "margin", "financeable", "first negative year"])
    verdict = f"The declaration is {'' if outcome.is_financeable else 'NOT '}financeable.\n"
    return "\n".join([text_table(figures, "lrl"), table, verdict])


def _highest(rate: float | None) -> str:
    if rate is None:
        return "none"
    return f"{rate:.2%} or more" if rate >= HIGHEST_SEARCHED else f"{rate:.2%}"
