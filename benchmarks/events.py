"""Values contracts with five events each from file to file, and a tenth of them: the time and the memory.

python benchmarks/events.py [CONTRACTS]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

HISTORY = ("increase", "increase", "paid_up", "reinstatement", "partial_surrender")


def write_portfolio(count: int, folder: Path) -> None:
    """The events stand in the order of time, as a journal has them, and so are spread over the whole file."""
    random = np.random.default_rng(1994)
    ids, sums = pl.Series(np.arange(count)).cast(pl.String), random.integers(20, 200, count) * 1000.0
    contracts = {
        "id": ids,
        "sex": random.choice(["male", "female"], count),
        "age": random.integers(20, 46, count),
        "term": random.integers(25, 41, count),
        "sum_insured": sums,
        "start": np.datetime64("2004-01", "M") + random.integers(0, 72, count),
    }
    contracts["start"] = np.asarray(contracts["start"], "M8[D]")
    pl.DataFrame(contracts).write_csv(folder / "contracts.csv")
    m, amounts = np.zeros(count, int), {"increase": 0.05, "reinstatement": 0.9}
    with (folder / "events.csv").open("wb") as file:
        for at, event in enumerate(HISTORY):
            m = m + random.integers(1, 4, count)
            amount = sums * amounts[event] if event in amounts else None
            share = 0.2 if event == "partial_surrender" else None
            rows = pl.DataFrame({"id": ids, "m": m, "event": event, "amount": amount, "share": share})
            rows.write_csv(file, include_header=at == 0)


def measured(folder: Path) -> tuple[float, float]:
    """CPU seconds, and the most megabytes in use at once."""
    files = "--contracts", "contracts.csv", "--events", "events.csv", "--output", "results.parquet"
    values = "--at", "2025-12-31", "--values", "current_sum,contractual_reserve,surrender_value"
    process = subprocess.Popen(
        [sys.executable, "-m", "tariffdsl", "run", "endowment", *files, *values], cwd=folder
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("the run has failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    count, seconds = int(sys.argv[1]) if sys.argv[1:] else 1_000_000, []
    # The first run fills the cache. A child starts with its parent's memory, so another writes the files.
    for size in (10, count // 10, count):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, __file__, str(size), folder], check=True)
            time, megabytes = measured(Path(folder))
        seconds.append(time)
        print(f"{size:>9,} contracts, {len(HISTORY) * size:>9,} events: {time:6.1f} s, {megabytes:5.0f} MB")
    print(f"ten times as many take {seconds[2] / seconds[1]:.1f} times as long")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        write_portfolio(int(sys.argv[1]), Path(sys.argv[2]))
    else:
        main()
