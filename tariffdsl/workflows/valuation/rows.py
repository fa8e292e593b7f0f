"""Results as the rows that are written: id, m or month if a value has them, and the values."""

import polars as pl

from tariffdsl.workflows.valuation.results import Results
from tariffdsl.workflows.valuation.selection import Selection


def rows_of(results: Results, ids: pl.Series, selection: Selection, is_dated: bool) -> pl.DataFrame:
    """At a date, m has a fraction."""
    columns = [ids.alias("id")]
    if selection.yearly:
        steps = 12 * results.m if selection.monthly and not results.is_monthly else results.m
        columns.append(
            pl.Series(selection.step, steps, nan_to_null=True).cast(pl.Float64 if is_dated else pl.Int64)
        )
    for name in selection.columns:
        if name in results.values:
            # Adding 0.0 turns -0.0 into 0.0.
            columns.append(pl.Series(name, results.values[name] + 0.0, nan_to_null=True))
        else:
            columns.append(pl.repeat(None, len(ids), dtype=pl.Float64, eager=True).alias(name))
    return pl.DataFrame(columns)
