"""Times generated modules against the same tariffs written by hand, on portfolios and on single contracts.

    python benchmarks/portfolio.py [CONTRACTS]

Numba and pyliferisk are timed where they are installed.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import by_hand
import numpy as np
from by_hand import Column

from tariffdsl.base.files import locate_tariff
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute

Columns = dict[str, Column]

ROUNDS = 10
QUOTES = 3000


def endowments(count: int, *, with_premium_term: bool = True) -> Columns:
    generator = np.random.default_rng(1994)
    term = generator.integers(10, 40, count, endpoint=True)
    premium_term = generator.integers(5, 59, count, endpoint=True).clip(max=term)
    return {
        "sex": generator.integers(0, 1, count, endpoint=True),
        "age": generator.integers(18, 55, count, endpoint=True),
        "term": term,
        **({"premium_term": premium_term} if with_premium_term else {}),
        "sum_insured": generator.uniform(5_000, 500_000, count).round(),
        "at": generator.integers(0, term),
    }


def annuities(count: int) -> Columns:
    """Sold in the last 40 years, to start between the ages of 60 and 70."""
    generator = np.random.default_rng(2005)
    age, at = generator.integers(18, 55, count, endpoint=True), generator.integers(0, 40, count)
    deferral = generator.integers(60, 70, count, endpoint=True) - age
    return {
        "sex": generator.integers(0, 1, count, endpoint=True),
        "birth_year": 2025 - at - age,
        "age": age,
        "deferral": deferral,
        "premium_term": generator.integers(1, 59, count, endpoint=True).clip(max=deferral),
        "guarantee": generator.choice([0, 5, 10, 15, 20], count),
        "annual_annuity": generator.uniform(600, 60_000, count).round(),
        "at": at,
    }


class Job(NamedTuple):
    tariff: str
    values: list[str]
    contracts: Callable[[int], Columns]
    by_hand: Callable[..., tuple[Column, ...]]


JOBS = (
    Job("reference_calculator", ["gross_premium", "reserve"], endowments, by_hand.reference_calculator),
    Job("deferred_annuity", ["gross_premium", "contractual_reserve"], annuities, by_hand.deferred_annuity),
    Job(
        "endowment_with_profits",
        ["gross_premium", "reserve", "running_account", "terminal_bonus", "bonus_account"],
        partial(endowments, with_premium_term=False),
        by_hand.endowment_with_profits,
    ),
)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def assert_agree(found: Any, expected: Any) -> None:
    np.testing.assert_allclose(list(found), expected, rtol=1e-9, atol=1e-6)


def time_portfolio(job: Job, source: str, contracts: Columns) -> dict[str, float]:
    """The best time of each way. They take turns, so that a busy machine slows them alike."""
    expected, module = job.by_hand(**contracts), execute(source, "in use")
    for _ in range(3):
        assert_agree(module.calculate(job.values, **contracts).values(), expected)
    ways = {"later calls": partial(module.calculate, job.values), "by hand": job.by_hand}
    if job is JOBS[0]:
        ways["memory floor"] = by_hand.memory_floor
        if find_spec("numba"):
            ways["Numba"] = by_hand.reference_calculator_in_numba()
            assert_agree(ways["Numba"](**contracts), expected)
    calls = [partial(way, **contracts) for way in ways.values()]
    # Each runs twice in a row, so that none pays for the caches and the memory that another has left.
    rounds = [[min(seconds(call), seconds(call)) for call in calls] for _ in range(ROUNDS)]
    times = dict(zip(ways, np.min(rounds, axis=0), strict=True))
    fresh = (partial(execute(source, "fresh").calculate, job.values, **contracts) for _ in range(ROUNDS))
    rounds = [[seconds(call), seconds(call)] for call in fresh]
    times["first call"], times["second call"] = np.min(rounds, axis=0)
    if job is JOBS[0] and find_spec("pyliferisk"):
        start = time.perf_counter()
        found = by_hand.reference_calculator_in_pyliferisk(**contracts)
        times["pyliferisk"] = time.perf_counter() - start
        assert_agree(found, expected)
    return times


def time_quotes(job: Job, source: str) -> list[float]:
    """A fresh module gets one contract after the other, each different and given as Python numbers."""
    calculate, columns = execute(source, "quoting").calculate, job.contracts(QUOTES)
    quotes = ({name: column[row].item() for name, column in columns.items()} for row in range(QUOTES))
    return [seconds(partial(calculate, job.values, **quote)) for quote in quotes]


def main(count: int) -> None:
    for job in JOBS:
        source = compile_tariff(locate_tariff(job.tariff)).source
        times = time_portfolio(job, source, job.contracts(count))
        print(f"{job.tariff}, {count:,} contracts, best of {ROUNDS} rounds; the results agree")
        for way, duration in times.items():
            print(f"  {way:14}{duration * 1e3:8.1f} ms {duration / times['by hand']:6.2f} × by hand")
        quotes = np.array(time_quotes(job, source)) * 1e6
        print(
            f"  one contract: median {np.median(quotes):.0f} µs, mean {quotes.mean():.0f} µs, "
            f"first {quotes[0]:.0f} µs, slowest {quotes.max():.0f} µs"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
