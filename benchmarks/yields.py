"""Times the library's internal_rate in one call against a loop over SciPy's brentq.

    python benchmarks/yields.py [CONTRACTS]

Each contract pays rising premiums for 10 to 40 years and receives one sum. No two are alike.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute

Columns = dict[str, NDArray[Any]]

ROUNDS = 3
TARIFF = """
tariff savings_plans
use yields.internal_rate
contract
  term     : years from 1
  premium  : money
  increase : money
  maturity : money
yield = internal_rate(if m < term then premium + m * increase else -maturity, term)
"""


def random_contracts(count: int) -> Columns:
    """Their yields lie between -1% and 7%."""
    generator = np.random.default_rng(154)
    term = generator.integers(10, 40, count, endpoint=True)
    premium = generator.uniform(300, 6000, count).round(2)
    increase = (premium * generator.uniform(0, 0.05, count)).round(2)
    growth = 1 + generator.uniform(-0.01, 0.07, count)
    maturity = sum((k < term) * (premium + k * increase) * growth ** (term - k) for k in range(40))
    return {"term": term, "premium": premium, "increase": increase, "maturity": np.round(maturity, 2)}


def cash_flows(contracts: Columns) -> list[NDArray[np.float64]]:
    return [
        np.append(premium + np.arange(term) * increase, -maturity)
        for term, premium, increase, maturity in zip(*contracts.values(), strict=True)
    ]


def present_value(rate: float, flow: NDArray[np.float64], exponents: NDArray[np.float64]) -> float:
    return float(flow.dot((1 + rate) ** exponents))


def by_brentq(flows: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """It is given the cash flows and a bracket, and does not look for a second root."""
    exponents = -np.arange(41.0)
    return np.array([brentq(present_value, -0.1, 0.2, (flow, exponents[: len(flow)])) for flow in flows])


def timed(job: Callable[[], NDArray[np.float64]]) -> tuple[float, NDArray[np.float64]]:
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "savings_plans.tariff"
        path.write_text(TARIFF, encoding="utf-8")
        module = execute(compile_tariff(path).source, path.stem)
    contracts = random_contracts(count)
    flows = cash_flows(contracts)

    # The two take turns, so that a busy machine slows them alike.
    rounds = []
    for _ in range(ROUNDS):
        loop, expected = timed(lambda: by_brentq(flows))
        call, found = timed(lambda: module.calculate(["yield"], **contracts)["yield"])
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
        rounds.append((loop, call))
    loop, call = np.min(rounds, axis=0)
    print(f"{count:,} yields, best of {ROUNDS}; they differ by at most {np.abs(found - expected).max():.0e}")
    print(f"{'brentq loop':12}{loop:7.2f} s")
    print(f"{'one call':12}{call:7.2f} s{loop / call:7.1f} times as fast")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
