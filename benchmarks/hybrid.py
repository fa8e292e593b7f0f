"""Times hybrid_annuity on 100 contracts in many scenarios of 360 months, against a loop in C.

    python benchmarks/hybrid.py [SCENARIOS] [ENGINE]

It needs a C compiler. Both sides use all cores.
"""

import ctypes
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import tariffdsl

CONTRACTS, MONTHS = 100, 360
Column = NDArray[Any]


def by_hand(folder: Path) -> Callable[..., Column]:
    source, library = Path(__file__).with_suffix(".c"), folder / "hybrid.so"
    subprocess.run(
        ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True
    )
    loop = ctypes.CDLL(str(library)).hybrid

    def calculate(returns: Column, term: Column, monthly_premium: Column, guarantee: Column) -> Column:
        capital = np.empty((len(term), len(returns)))
        arrays = [column.ctypes for column in (term, monthly_premium, guarantee, returns, capital)]

        def one(contract: int) -> None:
            loop(*map(ctypes.c_int64, (contract, contract + 1, *returns.shape)), *arrays)

        with ThreadPoolExecutor(os.cpu_count()) as threads:
            list(threads.map(one, range(len(term))))
        return capital

    return calculate


def timed(call: Callable[[], Column]) -> tuple[float, Column]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def main(scenarios: int, engine: str) -> None:
    generator = np.random.default_rng(2008)
    returns = np.expm1(generator.normal(0.004, 0.05, (scenarios, MONTHS)))
    contracts = {
        "term": np.full(CONTRACTS, MONTHS // 12),
        "monthly_premium": generator.uniform(50, 500, CONTRACTS).round(2),
        "guarantee": generator.choice([0.6, 0.8, 0.9, 1.0], CONTRACTS),
    }
    with tempfile.TemporaryDirectory() as folder:
        loop = by_hand(Path(folder))
        yardstick, expected = timed(lambda: loop(returns, **contracts))

    tariff = tariffdsl.load("hybrid_annuity", engine=engine)
    shared = {"rows": returns, "row": np.arange(scenarios)}
    across = {name: column[:, None] for name, column in contracts.items()}
    seconds, found = timed(lambda: tariff.final_capital(fund_return=shared, **across))
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(
        f"{CONTRACTS} contracts × {scenarios:,} scenarios × {MONTHS} months, in at most {megabytes:,.0f} MB"
    )
    print(f"{engine} {seconds:.2f} s, by hand {yardstick:.2f} s: {seconds / yardstick:.2f} times")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000, sys.argv[2] if sys.argv[2:] else "native")
