"""Times the generated reference_calculator against commutation columns written by hand in NumPy.

    python benchmarks/portfolio.py [CONTRACTS]

The job is the gross premium, and the reserve at each contract's current year.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymort import MortXML

from tariffdsl.compiler import compile_tariff
from tariffdsl.execution import execute
from tariffdsl.files import locate_tariff

Columns = dict[str, NDArray[Any]]

ROUNDS = 25
VALUES = ["gross_premium", "reserve"]

# The pricing basis of tariffs/reference_calculator.tariff; DAV 1994 T has these SOA ids.
V = 1 / 1.0175
ALPHA, BETA, GAMMA_1, GAMMA_2 = 0.025, 0.025, 0.0008, 0.00125
MORTALITY = np.array([MortXML.from_id(table).Tables[0].Values["vals"] for table in (33003, 33004)])


def random_contracts(count: int) -> Columns:
    generator = np.random.default_rng(1994)
    term = generator.integers(10, 40, count, endpoint=True)
    return {
        "sex": generator.integers(0, 1, count, endpoint=True),
        "age": generator.integers(18, 55, count, endpoint=True),
        "term": term,
        "premium_term": generator.integers(5, 59, count, endpoint=True).clip(max=term),
        "sum_insured": generator.uniform(5_000, 500_000, count).round(),
        "at": generator.integers(0, term),
    }


def commutation_columns() -> tuple[NDArray[np.float64], ...]:
    """D, N and M by age, the women's after the men's."""
    d = np.ones_like(MORTALITY)
    d[:, 1:] = np.cumprod(V * (1 - MORTALITY[:, :-1]), axis=1)
    n, m = (np.flip(np.flip(column, 1).cumsum(1), 1) for column in (d, V * d * MORTALITY))
    return d.flatten(), n.flatten(), m.flatten()


def by_hand(contracts: Columns) -> Columns:
    """Validates nothing, and works per unit of sum insured with as few passes over the columns as it can."""
    d, n, m = commutation_columns()
    t = contracts["premium_term"]
    x = contracts["age"] + MORTALITY.shape[1] * contracts["sex"]
    x_n, x_m = x + contracts["term"], x + contracts["at"]
    # Benefits and γ2 from an age to maturity are the difference of these two columns.
    owed = m + GAMMA_2 * n
    at_maturity = (owed - d)[x_n]
    n_t = n[x + t]
    annuity = n[x] - n_t
    outgo = owed[x] - at_maturity
    acquisition = (ALPHA * d)[x] * t
    premium = (outgo + (GAMMA_1 - GAMMA_2) * annuity) / ((1 - BETA) * annuity - acquisition)
    reserve_premium = (outgo + acquisition * premium) / annuity
    reserve = (owed[x_m] - at_maturity - reserve_premium * (n[x_m] - n_t).clip(min=0)) / d[x_m]
    return {
        "gross_premium": premium * contracts["sum_insured"],
        "reserve": reserve * contracts["sum_insured"],
    }


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def main(count: int) -> None:
    source = compile_tariff(locate_tariff("reference_calculator")).source
    contracts = random_contracts(count)
    expected, found = by_hand(contracts), execute(source, "checked").calculate(VALUES, **contracts)
    for name in VALUES:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, atol=1e-6)

    # The three take turns, so that a busy machine slows them alike.
    rounds = []
    for _ in range(ROUNDS):
        module = execute(source, "fresh")
        generated = partial(module.calculate, VALUES, **contracts)
        rounds.append([seconds(job) for job in (partial(by_hand, contracts), generated, generated)])
    best = np.min(rounds, axis=0)
    print(f"{count:,} contracts, best of {ROUNDS}; the results agree")
    for label, duration in zip(("by hand", "first call", "repeated call"), best, strict=True):
        print(f"{label:15}{duration * 1e3:8.1f} ms{duration / best[0]:7.2f} x")

    one = partial(module.calculate, VALUES, **{name: column[0].item() for name, column in contracts.items()})
    print(f"{'one contract':15}{min(seconds(one) for _ in range(2000)) * 1e6:8.0f} µs")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
