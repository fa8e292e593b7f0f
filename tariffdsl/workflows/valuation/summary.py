"""Statistics of each value over a set of contracts."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error

# Equal figures can differ by this share in floating point. A ratio to such a deviation would be noise.
_NOISE = 1e-12
SIZES = ("mean", "minimum", "maximum", "range", "standard_deviation")


class Summary:
    def __init__(self, names: Sequence[str]) -> None:
        # For each partition: its size, mean, variance, minimum and maximum.
        self._parts: dict[str, list[list[float]]] = {name: [] for name in names}

    def add(self, rows: pl.DataFrame) -> None:
        for name, parts in self._parts.items():
            if rows[name].null_count():
                raise error(f"{name} does not exist in that year for every contract", "Choose another --at.")
            if len(column := rows[name].to_numpy()):
                parts.append([len(column), *(float(f(column)) for f in (np.mean, np.var, np.min, np.max))])

    def frame(self) -> pl.DataFrame:
        """The standard deviation divides by the number of contracts. Without one, the ratio is empty."""
        rows = []
        for name, parts in self._parts.items():
            if not parts:
                raise error("there are no contracts to summarise", "Add rows to the contract file.")
            counts, means, variances, lows, highs = np.array(parts).T
            shares = counts / counts.sum()
            mean, low, high = float(shares @ means), float(lows.min()), float(highs.max())
            deviation = math.sqrt(shares @ (variances + (means - mean) ** 2))
            ratio = mean / deviation if deviation > _NOISE * abs(mean) else math.nan
            rows.append((name, int(counts.sum()), mean, low, high, high - low, deviation, ratio))
        headers = ["value", "contracts", *SIZES, "information_ratio"]
        return pl.DataFrame(rows, schema=headers, orient="row").fill_nan(None)
