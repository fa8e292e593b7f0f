"""Statistics of each value over a set of contracts."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import error

# Equal figures can differ by this share in floating point. A ratio to such a deviation would be noise.
_NOISE = 1e-12
SIZES = ("mean", "minimum", "maximum", "range", "standard_deviation")


class Summary:
    def __init__(self, names: Sequence[str]) -> None:
        # For each partition: its size, mean, variance, minimum and maximum.
        self._parts: dict[str, list[list[float]]] = {name: [] for name in names}

    def add(self, rows: pl.DataFrame, weights: NDArray[np.float64] | None = None) -> None:
        if weights is not None:
            rows, weights = rows.filter(weights > 0), weights[weights > 0]
        for name, parts in self._parts.items():
            if rows[name].null_count():
                raise error(f"{name} does not exist in that year for every contract", "Choose another --at.")
            if len(column := rows[name].to_numpy()):
                mean, count = np.average(column, weights=weights, returned=True)
                variance = np.average((column - mean) ** 2, weights=weights)
                parts.append([count, mean, variance, column.min(), column.max()])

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
            count = float(counts.sum())
            rows.append(
                (
                    name,
                    int(count) if count.is_integer() else count,
                    mean,
                    low,
                    high,
                    high - low,
                    deviation,
                    ratio,
                )
            )
        headers = ["value", "contracts", *SIZES, "information_ratio"]
        return pl.DataFrame(rows, schema=headers, orient="row").fill_nan(None)
