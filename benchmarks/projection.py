"""Times the projection of a portfolio against three versions written by hand in NumPy.

    python benchmarks/projection.py [CONTRACTS]

The job is the premiums, benefits and costs of endowments for up to 40 years, on a second-order basis with
lapses. The contracts are in memory, and the tariff is compiled. All sides work out each contract's premium.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymort import MortXML

from tariffdsl.compiler.execution import tariff_of
from tariffdsl.workflows.projection.compiling import compile_projection
from tariffdsl.workflows.projection.program import Program
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.projection.summing import Contracts, project

Columns = dict[str, NDArray[Any]]

ROUNDS, YEARS, BLOCK = 5, 40, 16_384
TARIFF = """tariff measured extends reference_calculator
basis actual from pricing
  mortality = 80% * pricing.mortality
  lapse     = if m < n then 3% else 0%
  β         = 2%
lapse_payment[m from 1] = max(0 €, V)
"""
# The same in numbers; DAV 1994 T has these SOA ids.
V, LAPSE, SHARE_OF_TABLE = 1 / 1.0175, 0.03, 0.8
ALPHA, BETA, ACTUAL_BETA, GAMMA_1, GAMMA_2 = 0.025, 0.025, 0.02, 0.0008, 0.00125
MORTALITY = np.array([MortXML.from_id(table).Tables[0].Values["vals"] for table in (33003, 33004)])


def random_contracts(count: int, in_force: bool, short_premiums: bool) -> Columns:
    generator = np.random.default_rng(1994)
    term = generator.integers(10, YEARS, count, endpoint=True)
    return {
        "sex": generator.integers(0, 1, count, endpoint=True),
        "age": generator.integers(18, 55, count, endpoint=True),
        "term": term,
        "premium_term": generator.integers(5, 59, count).clip(max=term) if short_premiums else term,
        "sum_insured": generator.uniform(5_000, 500_000, count).round(),
        "duration": generator.integers(0, term) if in_force else np.zeros(count, int),
    }


def plainly(contracts: Columns) -> NDArray[np.float64]:
    """The recursion over whole columns: back for the present values, then forward with those in force."""
    n, t, duration = contracts["term"], contracts["premium_term"], contracts["duration"]
    x, table = contracts["age"] + MORTALITY.shape[1] * contracts["sex"], MORTALITY.ravel()
    owed, annuity = np.ones((YEARS + 1, len(n))), np.zeros((YEARS + 1, len(n)))
    for k in reversed(range(YEARS)):
        dying = table[x + k]
        carried = V - V * dying
        np.copyto(owed[k], GAMMA_2 + V * dying + carried * owed[k + 1], where=k < n)
        annuity[k] = (k < t) * (1 + carried * annuity[k + 1])
    premium = (owed[0] + (GAMMA_1 - GAMMA_2) * annuity[0]) / ((1 - BETA) * annuity[0] - ALPHA * t)
    reserve_premium = (owed[0] + ALPHA * t * premium) / annuity[0]
    totals, alive, column = np.zeros((3, YEARS + 1)), contracts["sum_insured"].copy(), np.arange(len(n))
    totals[2, 0] = ALPHA * _dot(alive * (duration == 0), t * premium)
    for year in range(YEARS):
        k = np.minimum(duration + year, YEARS - 1)
        paying, total = alive * (k < t), alive.sum()
        totals[0, year] = _dot(paying, premium)
        totals[2, year] += (
            ACTUAL_BETA * totals[0, year] + GAMMA_2 * total + (GAMMA_1 - GAMMA_2) * paying.sum()
        )
        alive *= (1 - SHARE_OF_TABLE * table[x + k]) * (k + 1 < n)
        cell = (k + 1) * len(n) + column
        reserve = owed.take(cell) - reserve_premium * annuity.take(cell)
        totals[1, year + 1] = total - alive.sum() + LAPSE * _dot(alive, reserve.clip(min=0))
        alive *= 1 - LAPSE
    return totals


class Recursion:
    """A block's present values for each unit of sum, by a backward recursion.

    `owed` is that of the benefits and γ2, and `annuity` that of the premiums.
    """

    def __init__(self, block: Columns, longer_than: Any) -> None:
        duration, table = block["duration"], MORTALITY.ravel()
        age, paying_years = block["row"] + duration, block["premium_term"] - duration
        self.owed, self.annuity, self._later = np.ones(len(age)), np.zeros(len(age)), {}
        for year in reversed(range(-duration.max(), np.count_nonzero(longer_than))):
            rows = slice(longer_than[year]) if year >= 0 else np.flatnonzero(duration >= -year)
            dying = table[age[rows] + year]
            carried = V - V * dying
            self.owed[rows] = owed = GAMMA_2 + V * dying + carried * self.owed[rows]
            self.annuity[rows] = annuity = (year < paying_years[rows]) + carried * self.annuity[rows]
            self._later[year] = owed, annuity

    def at(self, year: int, age: Any) -> tuple[Any, Any]:
        return self._later.get(year, (0.0, 0.0))


class Commutation:
    """The same by look-ups, which needs level flows and a level rate."""

    d = np.cumprod(np.insert(V * (1 - MORTALITY[:, :-1]), 0, 1, axis=1), axis=1)
    n, m = (np.flip(np.flip(column, 1).cumsum(1), 1).flatten() for column in (d, V * d * MORTALITY))
    d, outgo = d.flatten(), m + GAMMA_2 * n

    def __init__(self, block: Columns, longer_than: Any) -> None:
        x = block["row"]
        self._maturity, self._unpaid = (
            (self.outgo - self.d)[x + block["term"]],
            self.n[x + block["premium_term"]],
        )
        self.owed, self.annuity = self.at(0, x)

    def at(self, year: int, age: Any) -> tuple[Any, Any]:
        d, rows = self.d[age], slice(len(age))
        return (self.outgo[age] - self._maturity[rows]) / d, (self.n[age] - self._unpaid[rows]).clip(
            min=0
        ) / d


def by_hand(method: type[Recursion | Commutation], contracts: Columns) -> NDArray[np.float64]:
    """Validates nothing. It sorts by remaining term to drop matured contracts, and works in blocks."""
    order = np.argsort((contracts["duration"] - contracts["term"]).astype(np.int8), kind="stable")
    totals = np.zeros((3, YEARS + 1))
    for first in range(0, len(order), BLOCK):
        block = {name: column[order[first : first + BLOCK]] for name, column in contracts.items()}
        _add_block(totals, method, {**block, "row": block["age"] + MORTALITY.shape[1] * block["sex"]})
    return totals


def _add_block(totals: Any, method: type[Recursion | Commutation], block: Columns) -> None:
    """Per unit of sum insured, with the longest contracts first. `alive` is the sum insured in force."""
    t, duration, surviving = block["premium_term"], block["duration"], 1 - SHARE_OF_TABLE * MORTALITY.ravel()
    age, paying_years, left = block["row"] + duration, t - duration, block["term"] - duration
    longer_than = np.searchsorted(-left, -np.arange(YEARS + 2))
    values = method(block, longer_than)
    premium = (values.owed + (GAMMA_1 - GAMMA_2) * values.annuity) / ((1 - BETA) * values.annuity - ALPHA * t)
    reserve_premium = (values.owed + ALPHA * t * premium) / values.annuity
    alive = block["sum_insured"].copy()
    totals[2, 0] += ALPHA * _dot(alive * (duration == 0), t * premium)
    for year in range(left[0]):
        running, staying = longer_than[year], longer_than[year + 1]
        paying, total = alive * (year < paying_years[:running]), alive.sum()
        premiums = _dot(paying, premium[:running])
        totals[0, year] += premiums
        totals[2, year] += ACTUAL_BETA * premiums + GAMMA_2 * total + (GAMMA_1 - GAMMA_2) * paying.sum()
        alive *= surviving[age]
        age += 1
        alive, age = alive[:staying], age[:staying]
        owed, annuity = values.at(year + 1, age)
        reserve = owed - reserve_premium[:staying] * annuity
        # Deaths and maturities both pay the sum.
        totals[1, year + 1] += total - alive.sum() + LAPSE * _dot(alive, reserve.clip(min=0))
        alive *= 1 - LAPSE


def _dot(left: Any, right: Any) -> Any:
    return np.einsum("i,i", left, right)  # BLAS would start threads, which costs more than it gains here.


def by_tariffdsl(program: Program, contracts: Columns) -> NDArray[np.float64]:
    tariff_of.cache_clear()  # So that the module builds its tables anew, as it does in each command.
    inputs = {name: column for name, column in contracts.items() if name != "duration"}
    sums = project(Contracts(program, inputs, np.zeros(len(inputs["age"]), np.intp), contracts["duration"]))
    assert not sums.problems
    return np.concatenate(list(sums.columns.values()))


def seconds(job: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    job()
    return time.perf_counter() - wall, time.process_time() - cpu


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "measured.tariff"
        path.write_text(TARIFF, encoding="utf-8")
        program = compile_projection(path, None, [], Request("actual"))
    print(f"{count:,} contracts, best of {ROUNDS}, in seconds by the wall clock (and of CPU)")
    print(f"{'':30}{'recursion':16}{'tuned':16}{'commutation':16}tariffdsl")
    for in_force, short_premiums in ((False, False), (False, True), (True, False), (True, True)):
        contracts = random_contracts(count, in_force, short_premiums)
        tuned = (partial(by_hand, method, contracts) for method in (Recursion, Commutation))
        jobs = [partial(plainly, contracts), *tuned]
        ours = partial(by_tariffdsl, program, contracts)
        for job in jobs:
            np.testing.assert_allclose(ours(), job(), rtol=1e-9)
        # They take turns, so that a busy machine slows them alike.
        best = np.min([[seconds(job) for job in (*jobs, ours)] for _ in range(ROUNDS)], axis=0)
        label = f"{'in force' if in_force else 'new'}, {'any' if short_premiums else 'full'} premium term"
        print(f"{label:30}" + "     ".join(f"{wall:.2f} ({cpu:.2f})" for wall, cpu in best))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
