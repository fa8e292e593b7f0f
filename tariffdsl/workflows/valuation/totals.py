"""Sums of values over the contracts, by group."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

COUNT = "contracts"


class Totals:
    """Sums in the order of the rows, so that the same file gives the same digits on any machine."""

    def __init__(self, keys: Sequence[str], values: Sequence[str]) -> None:
        self._keys, self._values = list(keys), list(values)
        self._sums: pl.DataFrame | None = None
        # The cells that were empty, and so are not in the sums.
        self.empty = dict.fromkeys(values, 0)

    def add(self, rows: pl.DataFrame, weights: NDArray[np.float64] | None = None) -> None:
        """With `weights`, which all calls then give, each row counts so many times."""
        for name in self._values:
            self.empty[name] += rows[name].null_count()
        if weights is None:
            rows = rows.with_columns(pl.repeat(1, pl.len(), dtype=pl.Int64).alias(COUNT))
        else:
            counts = pl.Series(COUNT, weights)
            rows = rows.with_columns(rows[name] * counts for name in self._values).with_columns(counts)
        sums = self._summed(rows)
        self._sums = sums if self._sums is None else self._summed(pl.concat([self._sums, sums]))

    def frame(self) -> pl.DataFrame:
        assert self._sums is not None
        return self._sums.sort([part for key in self._keys for part in _order(self._sums[key])] or COUNT)

    def overall(self) -> dict[str, float | None]:
        return Totals([], self._values)._summed(self.frame()).row(0, named=True)

    def _summed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A sum of nothing but empty cells is empty."""
        if self._keys:
            groups = rows.select(self._keys).unique(maintain_order=True)
            numbered = groups.with_row_index(COUNT)
            joined = rows.select(self._keys).join(
                numbered, self._keys, "left", nulls_equal=True, maintain_order="left"
            )
            group, size = joined[COUNT].to_numpy().astype(np.intp), groups.height
        else:
            groups, group, size = pl.DataFrame(), np.zeros(rows.height, np.intp), 1
        sums = [pl.Series(COUNT, np.bincount(group, rows[COUNT].to_numpy(), size)).cast(rows[COUNT].dtype)]
        for name in self._values:
            total = np.bincount(group, rows[name].fill_null(0).to_numpy(), size).astype(float)
            if rows[name].null_count() or not rows.height:
                total[np.bincount(group, rows[name].is_not_null().to_numpy(), size) == 0] = np.nan
            sums.append(pl.Series(name, total, nan_to_null=True))
        return pl.DataFrame([*groups, *sums])


def _order(key: pl.Series) -> list[pl.Expr]:
    """Texts that are numbers go by their size, so that 9 comes before 10."""
    column = pl.col(key.name)
    return [column.cast(pl.Float64, strict=False), column] if key.dtype == pl.String else [column]
