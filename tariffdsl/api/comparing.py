"""tariffdsl.diff"""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import polars as pl

from tariffdsl.api.arguments import File, Inputs
from tariffdsl.api.jobs import Output, read_destination, read_job
from tariffdsl.api.keywords import BASES, PORTFOLIO, command
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.notes import inform
from tariffdsl.io.results.destination import frame_table, open_rows
from tariffdsl.views.diff.comparing import TariffComparison
from tariffdsl.views.diff.rendering import as_json, as_record, effect_text, meaning_text
from tariffdsl.workflows.valuation.job import Contracts

_MOST_ROWS_SHOWN = 60


@dataclass(frozen=True, repr=False)
class Difference(ShownAsText):
    """`ok` says that nothing differs. `rows` has each contract's figures, unless they went to `output`."""

    ok: bool
    changes: list[dict[str, Any]]
    effect: pl.DataFrame
    rows: pl.DataFrame | None
    _text: str

    def as_text(self) -> str:
        return self._text


@command("values", *PORTFOLIO, *BASES)
def diff(
    old: File,
    new: File,
    contracts: Contracts = None,
    *,
    inputs: Inputs = None,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
    **keywords: Any,
) -> Difference:
    """Finds what changed between two tariffs, and its effect on a portfolio or on a grid of inputs."""
    to = read_destination(output, format, csv_style)
    job = read_job(old, contracts, inputs=inputs, is_grid=True, **keywords)
    comparison = TariffComparison(job, str(new))
    changes, effect, units = comparison.changes, comparison.effect, comparison.units
    wants_rows, first = to.format not in ("table", "json"), pl.DataFrame()
    with ExitStack() as drafts:
        writer = drafts.enter_context(open_rows(to, units)) if wants_rows else None
        for rows in comparison.frames:
            first = rows if first.is_empty() else first
            if writer:
                writer.add(rows)
    is_small = 1 < first.height == effect.contracts <= _MOST_ROWS_SHOWN and job.values and not effect.is_nil
    text = "\n".join(
        [meaning_text(changes), effect_text(effect), *([frame_table(first, units)] if is_small else [])]
    )
    if not wants_rows:
        to.write(text if to.format == "table" else as_json(changes, effect))
    elif to.path:
        inform(text.removesuffix("\n"), is_result=True)
    record = as_record(changes, effect)
    ok = not changes and effect.is_nil
    return Difference(ok, record["changes"], pl.DataFrame(record["values"]), to.frame(), text)
