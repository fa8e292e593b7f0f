"""Draws scenarios part by part, and tests that deflated prices are martingales."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from tariffdsl.io.scenarios.reading import SCENARIO
from tariffdsl.workflows.scenarios.market import DEFLATOR, LONG_RATE, LONG_TERM, Market, Paths

# Of some twenty means, one lies beyond three standard errors in about every twentieth sound set.
MOST_STANDARD_ERRORS = 4
_ENTRIES_AT_ONCE = 200_000
_TESTED_YEARS = (1, 5, 10, 20, 30, 50)
_NOISE = 1e-11


def generate(
    market: Market, count: int, years: int, seed: int, is_yearly: bool, write: Callable[[pl.DataFrame], None]
) -> pl.DataFrame:
    """Hands the rows to `write`, and gives the martingale test."""
    generator, months = np.random.default_rng(seed), 12 * years
    test, size = MartingaleTest(market, years), max(1, _ENTRIES_AT_ONCE // months)
    for done in range(0, count, size):
        paths = market.paths(generator, min(size, count - done), months)
        test.add(paths)
        write(_rows(_by_year(paths) if is_yearly else paths, done + 1, "year" if is_yearly else "month"))
    return test.frame()


def _by_year(paths: Mapping[str, Paths]) -> dict[str, Paths]:
    return {
        name: x[:, 11::12]
        if name in (LONG_RATE, DEFLATOR)
        else (1 + x).reshape(len(x), -1, 12).prod(axis=2) - 1
        for name, x in paths.items()
    }


def _rows(paths: Mapping[str, Paths], first: int, step: str) -> pl.DataFrame:
    scenario, steps = np.indices(paths[DEFLATOR].shape).reshape(2, -1)
    return pl.DataFrame(
        {SCENARIO: scenario + first, step: steps + 1, **{k: x.ravel() for k, x in paths.items()}}
    )


class MartingaleTest:
    """What each asset pays for a price of 1 today, deflated. Its mean must be 1."""

    def __init__(self, market: Market, years: int) -> None:
        self._market = market
        self._years = np.array([*(year for year in _TESTED_YEARS if year < years), years])
        self._assets = [*market.funds, "zero bond", f"bond with {LONG_TERM} years to go"]
        # The count, and the sums of the deviations from 1 and of their squares.
        self._sums = np.zeros((3, len(self._assets), len(self._years)))

    def add(self, paths: Mapping[str, Paths]) -> None:
        ends, price = 12 * self._years - 1, self._market.log_discount
        payments = [np.cumprod(1 + paths[name], axis=1)[:, ends] for name in self._market.funds]
        payments.append(np.exp(-price(self._years)))
        payments.append(
            (1 + paths[LONG_RATE][:, ends]) ** -LONG_TERM * np.exp(-price(self._years + LONG_TERM))
        )
        deviations = np.array([paths[DEFLATOR][:, ends] * payment - 1 for payment in payments])
        self._sums += [(deviations**power).sum(axis=1) for power in range(3)]

    def frame(self) -> pl.DataFrame:
        count, total, squares = self._sums.reshape(3, -1)
        deviation = total / count
        error = np.sqrt(np.maximum(squares / count - deviation**2, 0) / (count - 1))
        return pl.DataFrame(
            {
                "asset": [asset for asset in self._assets for _ in self._years],
                "year": np.tile(self._years, len(self._assets)),
                "mean": 1 + deviation,
                "standard_error": error,
                "ok": abs(deviation) <= MOST_STANDARD_ERRORS * error + _NOISE,
            }
        )
