"""tariffdsl.reconcile"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from tariffdsl.api.arguments import Inputs, one_or_more
from tariffdsl.api.jobs import Output, Tariffs, one_row, read_destination, read_job
from tariffdsl.api.keywords import BASES, PARTITIONS, PORTFOLIO, command
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.results.destination import Destination, destination, write_rows
from tariffdsl.views import reconciliation as view
from tariffdsl.workflows.reconciliation.comparing import Reconciliation
from tariffdsl.workflows.reconciliation.reconciling import reconcile_portfolio
from tariffdsl.workflows.valuation.job import Contracts

_REPORTS = {"text": view.as_text, "json": view.as_json, "junit": view.as_junit}
_REPORTS_BY_SUFFIX = {".txt": "text", ".json": "json", ".xml": "junit"}


@dataclass(frozen=True, repr=False)
class Reconciled(ShownAsText):
    """`differences` has a row for each contract and value that differs, the worst first."""

    ok: bool
    contracts: int
    differing: int
    rejected: int
    differences: pl.DataFrame
    totals: pl.DataFrame
    _text: str

    def as_text(self) -> str:
        return self._text


@command("values", "events", "scheduler", *PORTFOLIO, *PARTITIONS, *BASES)
def reconcile(
    tariff: Tariffs,
    contracts: Contracts,
    *,
    inputs: Inputs = None,
    tolerance: float | str | Sequence[float | str] | Mapping[str, float | str] | None = None,
    skip_empty: bool = False,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> Reconciled:
    """Compares the values in an extract from an administration system with the tariff's."""
    to = read_destination(output, format, csv_style, [*_REPORTS, "csv"], _destination)
    extract = one_row(contracts) if isinstance(contracts, Mapping) else contracts
    job = read_job(tariff, extract, inputs=inputs, csv_style=csv_style, **keywords)
    if isinstance(tolerance, Mapping):
        limits = [f"{name}={spelled(limit, job.dialect.decimal)}" for name, limit in tolerance.items()]
    else:
        limits = [spelled(limit, job.dialect.decimal) for limit in one_or_more(tolerance)]

    def write(result: Reconciliation) -> None:
        if to.format in _REPORTS:
            to.write(_REPORTS[to.format](result))
        else:
            write_rows(to, result.differences, {})

    found = reconcile_portfolio(job, limits, skip_empty, write)
    return Reconciled(
        ok=found.agrees,
        contracts=found.contracts,
        differing=found.differing,
        rejected=found.rejected,
        differences=found.differences,
        totals=pl.DataFrame(view.total_records(found)),
        _text=view.as_text(found),
    )


def _destination(path: Path | None, kind: str | None, csv_style: str | None) -> Destination:
    suffix = path.suffix.lower() if path else ""
    by_suffix = _REPORTS_BY_SUFFIX.get(suffix)
    if path and by_suffix is None and (kind not in _REPORTS or suffix in (".csv", ".xlsx", ".parquet")):
        return destination(path, kind, csv_style)
    return Destination(path, kind or by_suffix or "text", csv_style == "german")
