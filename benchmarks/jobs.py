"""The three jobs that the benchmarks time, each with its random contracts and its yardstick."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import by_hand
import numpy as np
from by_hand import Column

Columns = dict[str, Column]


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


def assert_agree(found: Any, expected: Any) -> None:
    np.testing.assert_allclose(list(found), expected, rtol=1e-9, atol=1e-6)
