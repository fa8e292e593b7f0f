"""Times both engines on a portfolio, beside the first release and beside NumPy and C written by hand.

python benchmarks/portfolio.py [CONTRACTS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from by_hand_in_c import in_c
from jobs import JOBS, Columns, Job, assert_agree
from release import released_module, unpack_release

from tariffdsl.backends.native.building import library_of
from tariffdsl.backends.native.calling import on_kernel
from tariffdsl.backends.native.kernel import kernel_source
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute

ROUNDS = 10


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def fresh_engines(job: Job, release: Path) -> dict[str, Callable[[], Any]]:
    """Each loads its tariff anew, without any table."""
    start = time.perf_counter()
    compilation = compile_tariff(locate_tariff(job.tariff))
    compiled = time.perf_counter()
    with deep_recursion():
        kernel = kernel_source(compilation.solved) + f"/* Not in the cache: {time.time_ns()} */"
    library_of(kernel)
    built = time.perf_counter()
    print(f"{job.tariff}: {compiled - start:.1f} s to compile, {built - compiled:.1f} s more to native code")
    released = released_module(release, job.tariff)
    return {
        "native": lambda: on_kernel(execute(compilation.source, "fresh").TARIFF, kernel),
        "NumPy": lambda: execute(compilation.source, "fresh").TARIFF,
        "release": lambda: execute(released, "fresh").TARIFF,
    }


def time_portfolio(job: Job, engines: dict[str, Callable[[], Any]], contracts: Columns) -> dict[str, float]:
    """The best time of each way. They take turns, so that a busy machine slows them alike."""
    expected, times = job.by_hand(**contracts), dict[str, list[float]]()
    assert_agree(in_c(job.tariff)(**contracts), expected)
    inputs = {name: column for name, column in contracts.items() if name != "at"}
    for _ in range(ROUNDS):
        for way, function in {"NumPy by hand": job.by_hand, "C by hand": in_c(job.tariff)}.items():
            times.setdefault(way, []).extend(seconds(partial(function, **contracts)) for _ in range(2))
        for engine, load in engines.items():
            call = partial(load().calculate, job.values, contracts["at"], inputs)
            first, *later = (seconds(call) for _ in range(4))
            times.setdefault(f"{engine}, first call", []).append(first)
            times.setdefault(f"{engine}, later calls", []).extend(later)
            assert_agree(call().values(), expected)
    return {way: float(np.min(found)) for way, found in times.items()}


def main(folder: Path, count: int) -> None:
    release = unpack_release(folder)
    print(f"{count:,} contracts, best of {ROUNDS} rounds; the results agree")
    for job in JOBS:
        times = time_portfolio(job, fresh_engines(job, release), job.contracts(count))
        for way, duration in times.items():
            in_numpy, in_hand_c = (duration / times[f"{name} by hand"] for name in ("NumPy", "C"))
            print(f"  {way:22}{duration * 1e3:8.1f} ms {in_numpy:6.2f} × NumPy {in_hand_c:6.2f} × C by hand")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
