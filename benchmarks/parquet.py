"""Time and peak memory of `tariffdsl run` from Parquet to Parquet, for 1,000,000 and 10,000,000 contracts."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (1_000_000, 10_000_000)
RUNS = 3


def write_contracts(path, size):
    import numpy as np
    import polars as pl

    random = np.random.default_rng(size)
    term = random.integers(10, 41, size)
    pl.DataFrame(
        {
            "id": pl.int_range(size, eager=True).cast(pl.String).str.zfill(10),
            "sex": pl.Series(["male", "female"]).gather(random.integers(0, 2, size)),
            "age": random.integers(18, 56, size),
            "term": term,
            "premium_term": np.minimum(term, random.integers(5, 60, size)),
            "sum_insured": random.uniform(5_000, 500_000, size).round(2),
            "elapsed": random.integers(0, term),
        }
    ).write_parquet(path)


def measure(contracts):
    """Seconds by the wall clock, and the process's largest resident size in bytes."""
    job = ["run", "reference_calculator", "--values", "gross_premium,reserve", "--at", "elapsed"]
    files = ["--contracts", contracts, "--output", contracts.with_name("results.parquet")]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "tariffdsl", *job, *files])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the run failed")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{size}.parquet") for size in SIZES]
        # A child inherits its parent's peak, so this process must never hold the contracts.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.starmap(write_contracts, zip(paths, SIZES, strict=True))
        measure(paths[0])  # Compiles the tariff into the cache.
        rounds = [[measure(path) for path in paths] for _ in range(RUNS)]
    seconds = [min(run[number][0] for run in rounds) for number in range(len(SIZES))]
    for number, size in enumerate(SIZES):
        peak = max(run[number][1] for run in rounds)
        print(
            f"{size:>12,} {seconds[number]:6.2f} s {seconds[number] / seconds[0]:5.1f} × {peak / 1e6:6.0f} MB"
        )


if __name__ == "__main__":
    main()
