"""The mean of results over the scenarios, with its standard error and quantiles."""

from collections.abc import Mapping, Sequence

import polars as pl

from tariffdsl.base.figures import figure

USUAL_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
VALUE, COUNT, MEAN, ERROR = "value", "scenarios", "mean", "standard_error"


def quantile_name(level: float) -> str:
    return f"q{100 * level:g}"


def as_figures(quantiles: Sequence[float]) -> dict[str, str]:
    """The units of the columns that `in_their_units` has made texts of."""
    return dict.fromkeys([MEAN, ERROR, *map(quantile_name, quantiles)], "figure") if quantiles else {}


def over_scenarios(
    groups: pl.DataFrame, values: pl.DataFrame, quantiles: Sequence[float], once: Sequence[str] = ()
) -> pl.DataFrame:
    """A row for each value and group, in their order. The values in `once` do not change along the last key.

    The two frames have the same rows, with all scenarios of each group. An empty cell does not count.
    """
    keys = [f"key {at}" for at in range(groups.width)]
    named = groups.rename(dict(zip(groups.columns, keys, strict=True)))
    figures = pl.col(VALUE)
    statistics = [
        figures.count().cast(pl.Int64).alias(COUNT),
        figures.mean().alias(MEAN),
        (figures.std() / figures.count().sqrt()).fill_nan(None).alias(ERROR),
        *(figures.quantile(level, "linear").alias(quantile_name(level)) for level in quantiles),
    ]
    parts = []
    for column in values.get_columns():
        rows = pl.DataFrame([*named.get_columns(), column.alias(VALUE)])
        found = rows.group_by(keys, maintain_order=True).agg(statistics) if keys else rows.select(statistics)
        if column.name in once:
            found = found.filter(pl.col(keys[-1]) == 0).with_columns(
                pl.lit(None, named.dtypes[-1]).alias(keys[-1])
            )
        parts.append(
            found.filter(pl.col(COUNT) > 0).select(*keys, pl.lit(column.name).alias(VALUE), pl.exclude(keys))
        )
    return pl.concat(parts).rename(dict(zip(keys, groups.columns, strict=True)))


def in_their_units(statistics: pl.DataFrame, units: Mapping[str, str]) -> pl.DataFrame:
    """As texts for a table, whose rows differ in their unit."""
    names, figures = statistics[VALUE], statistics.columns[statistics.columns.index(MEAN) :]
    return statistics.with_columns(
        pl.Series(
            column,
            [
                "" if x is None else figure(x, units[name])
                for name, x in zip(names, statistics[column], strict=True)
            ],
            pl.String,
        )
        for column in figures
    )
