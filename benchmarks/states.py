"""Measures disability_annuity: its compile time, its time per contract by the term, and its memory.

    python benchmarks/states.py [CONTRACTS]

No two contracts have the same risk factor, so none can share another's recursions.
"""

import resource
import sys
import time

import numpy as np

import tariffdsl
from tariffdsl.base.files import TARIFFS
from tariffdsl.compiler.driver import compile_tariff

VALUES = ["gross_premium", "contractual_reserve"]


def compile_seconds(name: str) -> float:
    start = time.process_time()
    compile_tariff(TARIFFS / f"{name}.tariff")
    return time.process_time() - start


def main(count: int) -> None:
    compile_seconds("term_level")  # It loads the parser and the libraries.
    ratio = compile_seconds("disability_annuity") / compile_seconds("endowment")
    print(f"It compiles in {ratio:.2f} times the time of endowment.")

    tariff, generator = tariffdsl.load("disability_annuity", engine="native"), np.random.default_rng(15)
    for term, size in ((15, count // 10), (30, count // 10), (60, count // 10), (15, count)):
        is_claim = generator.random(size) < 0.1
        contracts = {
            "age": generator.integers(18, 40, size),
            "annual_annuity": generator.uniform(6000, 36_000, size),
            "risk": generator.uniform(0.5, 3, size),
            "state": is_claim.astype(np.int64),
            "state_since": is_claim * generator.integers(1, 10, size),
        }
        start = time.process_time()
        tariff.calculate(VALUES, at=10, term=term, escalation=0.02, **contracts)
        each = 1e6 * (time.process_time() - start) / size
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{size:9,} contracts, term {term}: {each:5.1f} µs each, peak {peak:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
