"""Statistics of each value over a set of contracts."""

import math
from typing import NamedTuple

import numpy as np

from tariffdsl.diagnostics import error
from tariffdsl.portfolio.results import Results

# Equal figures can differ by this share in floating point. A ratio to such a deviation would be noise.
_NOISE = 1e-12


class Summary(NamedTuple):
    """The standard deviation divides by the number of contracts. Without one, the ratio is NaN."""

    value: str
    contracts: int
    mean: float
    minimum: float
    maximum: float
    range: float
    standard_deviation: float
    information_ratio: float


def summarise(results: Results) -> list[Summary]:
    if len(results.contract) == 0:
        raise error("there are no contracts to summarise", "Add rows to the contract file.")
    summaries = []
    for name, column in results.values.items():
        if np.isnan(column).any():
            raise error(f"{name} does not exist in that year for every contract", "Choose another --at.")
        mean, low, high, deviation = (float(f(column)) for f in (np.mean, np.min, np.max, np.std))
        ratio = mean / deviation if deviation > _NOISE * abs(mean) else math.nan
        summaries.append(Summary(name, len(column), mean, low, high, high - low, deviation, ratio))
    return summaries
