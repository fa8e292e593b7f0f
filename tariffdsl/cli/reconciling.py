"""tariffdsl reconcile"""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from tariffdsl.base.diagnostics import error
from tariffdsl.cli import reconciliation_reports as reports
from tariffdsl.cli.console import deliver, say
from tariffdsl.cli.output import Destination, destination, write_rows
from tariffdsl.cli.portfolios import accounted, open_account, open_valuation, report_rejects
from tariffdsl.cli.requests import Job
from tariffdsl.workflows.reconciliation.comparing import Comparison
from tariffdsl.workflows.reconciliation.matching import Compared, match_values, used_headers
from tariffdsl.workflows.valuation.partitions import Valuation
from tariffdsl.workflows.valuation.selection import select

_REPORTS = {"text": reports.as_text, "json": reports.as_json, "junit": reports.as_junit}
_REPORTS_BY_SUFFIX = {".txt": "text", ".json": "json", ".xml": "junit"}


def reconcile(
    job: Job, tolerances: Sequence[str], skip_empty: bool, kind: str | None, output: Path | None
) -> int:
    to = _destination(job, kind, output)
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
        account = open_account(job, drafts)
        for partition in accounted(job, valuation, selection, account):
            comparison.add(partition)
        if not account.read:
            raise error(f"{job.contracts} has no contracts to reconcile", "Check the export.")
        result = comparison.result(account.rejected)
        if to.format in _REPORTS:
            deliver(_REPORTS[to.format](result, str(job.contracts)), to.path)
        else:
            write_rows(to, result.differences, {})
    if to.path:
        deliver(reports.as_text(result, str(job.contracts)))
    report_rejects(job, account)
    return 0 if result.agrees else 1


def _destination(job: Job, kind: str | None, output: Path | None) -> Destination:
    by_suffix = _REPORTS_BY_SUFFIX.get(output.suffix.lower()) if output else None
    if (
        output
        and by_suffix is None
        and (kind not in _REPORTS or output.suffix.lower() in (".csv", ".xlsx", ".parquet"))
    ):
        return destination(output, kind, job.csv_style)
    return Destination(output, kind or by_suffix or "text", job.csv_style == "german")


def _mention_other_columns(job: Job, valuation: Valuation, compared: Sequence[Compared]) -> None:
    used = used_headers(valuation) | {value.header for value in compared}
    for name in job.dialect.columns if job.values is None else ():
        if valuation.portfolio.column_named([name]) not in used:
            remedy = "Give the name of an input, or of a value that 'tariffdsl run' prints."
            raise error(f"--column names '{name}', which is not used", remedy)
    if others := [header for header in valuation.portfolio.headers if header not in used]:
        say(f"note: not compared: {', '.join(others)}")
