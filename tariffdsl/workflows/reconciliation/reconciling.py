"""Compares the values in an extract with the tariff's."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.workflows.reconciliation.comparing import Comparison, Reconciliation
from tariffdsl.workflows.reconciliation.matching import Compared, match_values, used_headers
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.partitions import Valuation
from tariffdsl.workflows.valuation.portfolio_walk import (
    accounted,
    open_account,
    open_valuation,
    report_rejects,
)
from tariffdsl.workflows.valuation.selection import select


def reconcile_portfolio(
    job: Job, tolerances: Sequence[str], skip_empty: bool, write: Callable[[Reconciliation], None]
) -> Reconciliation:
    """The file of rejects is kept only if `write` succeeds."""
    job = replace(job, compares_values=True)
    valuation = open_valuation(job)
    if job.at is None and (years := valuation.portfolio.column_named(["m"])):
        job = replace(job, at=years)
        valuation = open_valuation(job)
    compared = match_values(valuation, job.values, tolerances, job.dialect.decimal)
    selection = select(valuation.tariffs, job.values or [value.name for value in compared])
    if selection.yearly and job.at is None:
        raise error(
            f"{selection.yearly[0]} has one figure per year, and the extract does not say which it holds",
            "Add --at with the extract's date, an anniversary, or the column of anniversaries.",
        )
    _mention_other_columns(job, valuation, compared)
    comparison = Comparison(valuation, compared, skip_empty)
    with ExitStack() as drafts:
        # An extract that holds values for a contract out of force has a fault.
        account = open_account(job, drafts, must_be_in_force=True)
        for partition in accounted(job, valuation, selection, account):
            comparison.add(partition)
        if not account.read:
            raise error(f"{valuation.portfolio.path} has no contracts to reconcile", "Check the export.")
        result = comparison.result(account.rejected)
        write(result)
    report_rejects(job, account)
    return result


def _mention_other_columns(job: Job, valuation: Valuation, compared: Sequence[Compared]) -> None:
    used = used_headers(valuation) | {value.header for value in compared}
    for name in job.dialect.columns if job.values is None else ():
        if valuation.portfolio.column_named([name]) not in used:
            remedy = "Give the name of an input, or of a value that 'tariffdsl run' prints."
            raise error(f"--column names '{name}', which is not used", remedy)
    if others := [header for header in valuation.portfolio.headers if header not in used]:
        note(f"not compared: {', '.join(others)}")
