"""Times the projection of a portfolio against a recursion written by hand in NumPy.

    python benchmarks/projection.py [CONTRACTS]

The job is the premiums, benefits and costs of endowments for up to 40 years, on a second-order basis with
lapses. The contracts are in memory, and the tariff is compiled. Both sides work out each contract's premium.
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

from tariffdsl.execution import tariff_of
from tariffdsl.projection.compiling import compile_projection
from tariffdsl.projection.overlay import Request
from tariffdsl.projection.program import Program
from tariffdsl.projection.summing import Contracts, project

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


def by_hand(contracts: Columns) -> NDArray[np.float64]:
    """Validates nothing. It sorts by remaining term to drop matured contracts, and works in blocks."""
    d = np.ones_like(MORTALITY)
    d[:, 1:] = np.cumprod(V * (1 - MORTALITY[:, :-1]), axis=1)
    n, m = (np.flip(np.flip(column, 1).cumsum(1), 1).flatten() for column in (d, V * d * MORTALITY))
    tables = d.flatten(), n, m + GAMMA_2 * n, SHARE_OF_TABLE * MORTALITY.flatten()
    order = np.argsort((contracts["duration"] - contracts["term"]).astype(np.int8), kind="stable")
    totals = np.zeros((3, YEARS + 1))
    for first in range(0, len(order), BLOCK):
        rows = order[first : first + BLOCK]
        _add_block(totals, {name: column[rows] for name, column in contracts.items()}, *tables)
    return totals


def _add_block(totals: Any, block: Columns, d: Any, n: Any, owed: Any, dying: Any) -> None:
    """Per unit of sum insured, with the longest contracts first. `alive` is the sum insured in force."""
    t, x = block["premium_term"], block["age"] + MORTALITY.shape[1] * block["sex"]
    at_maturity, n_t = (owed - d)[x + block["term"]], n[x + t]
    annuity, outgo, acquisition = n[x] - n_t, owed[x] - at_maturity, ALPHA * d[x] * t
    premium = (outgo + (GAMMA_1 - GAMMA_2) * annuity) / ((1 - BETA) * annuity - acquisition)
    reserve_premium = (outgo + acquisition * premium) / annuity
    age, paying_years, left = x + block["duration"], t - block["duration"], block["term"] - block["duration"]
    alive = block["sum_insured"].copy()
    totals[2, 0] += ALPHA * _dot(alive * (block["duration"] == 0), t * premium)
    longer_than = np.searchsorted(-left, -np.arange(YEARS + 2))
    for year in range(left[0]):
        running, staying = longer_than[year], longer_than[year + 1]
        alive, age = alive[:running], age[:running]
        paying, total = alive * (year < paying_years[:running]), alive.sum()
        premiums = _dot(paying, premium[:running])
        totals[0, year] += premiums
        totals[2, year] += ACTUAL_BETA * premiums + GAMMA_2 * total + (GAMMA_1 - GAMMA_2) * paying.sum()
        alive *= 1 - dying[age]
        age += 1
        alive, age = alive[:staying], age[:staying]
        premiums_left = (n[age] - n_t[:staying]).clip(min=0)
        reserve = (owed[age] - at_maturity[:staying] - reserve_premium[:staying] * premiums_left) / d[age]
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
    print(f"{count:,} contracts, best of {ROUNDS}; seconds by hand and by tariffdsl")
    for in_force, short_premiums in ((False, False), (False, True), (True, False), (True, True)):
        contracts = random_contracts(count, in_force, short_premiums)
        jobs = partial(by_hand, contracts), partial(by_tariffdsl, program, contracts)
        np.testing.assert_allclose(jobs[1](), jobs[0](), rtol=1e-9)
        # The two take turns, so that a busy machine slows them alike.
        hand, ours = np.min([[seconds(job) for job in jobs] for _ in range(ROUNDS)], axis=0)
        label = f"{'in force' if in_force else 'new'}, {'any' if short_premiums else 'full'} premium term"
        times = (
            f"{kind} {a:.2f} {b:.2f} = {b / a:.2f} x"
            for kind, a, b in zip(("wall", "CPU"), hand, ours, strict=True)
        )
        print(f"{label:30}", *times, sep="   ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
