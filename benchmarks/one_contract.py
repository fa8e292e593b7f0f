"""Times one contract after the other through generated C and through modules, each freshly loaded.

python benchmarks/one_contract.py
"""

import ctypes
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from jobs import JOBS, Columns, Job, assert_agree
from release import released_module, unpack_release

import tariffdsl
from tariffdsl.backends.native.building import compiler
from tariffdsl.compiler.execution import execute

ROUNDS, QUOTES = 3, 3000
# A contract is a structure of numbers, so a row of a matrix can stand for it.
CALLER = """
#include "TARIFF.h"
int quote(int rows, const TARIFF_contract *contracts, const double *at,
          int count, const int *values, double *results) {
    TARIFF_workspace *workspace = TARIFF_open();
    int status = 0;
    for (int row = 0; row < rows; row++) {
        status |= TARIFF_calculate(workspace, contracts + row, at[row], count, values, results + row * count);
    }
    TARIFF_close(workspace);
    return status;
}
"""


def seconds_in_module(source: str, job: Job, columns: Columns) -> float:
    calculate = execute(source, "quoting").calculate
    quotes = [{name: column[row].item() for name, column in columns.items()} for row in range(QUOTES)]
    start = time.perf_counter()
    for quote in quotes:
        calculate(job.values, **quote)
    return time.perf_counter() - start


def built_caller(job: Job, folder: Path) -> ctypes.CDLL:
    tariffdsl.compile(job.tariff, target="c", output=folder)
    (folder / "caller.c").write_text(CALLER.replace("TARIFF", job.tariff), encoding="utf-8")
    library, sources = folder / f"{job.tariff}.so", [folder / "caller.c", folder / f"{job.tariff}.c"]
    subprocess.run([*compiler(), "-O2", "-shared", "-fPIC", *sources, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))


def seconds_in_c(library: ctypes.CDLL, inputs: list[str], job: Job, columns: Columns) -> float:
    not_given = np.full(QUOTES, -np.finfo(float).max)
    contracts = np.column_stack([columns.get(name, not_given) for name in inputs]).astype(float)
    values = np.array([library[f"{job.tariff}_value_named"](name.encode()) for name in job.values], np.intc)
    at, results = columns["at"].astype(float), np.empty((QUOTES, len(values)))
    start = time.perf_counter()
    status = library.quote(QUOTES, contracts.ctypes, at.ctypes, len(values), values.ctypes, results.ctypes)
    duration = time.perf_counter() - start
    assert status == 0
    assert_agree(results.T, job.by_hand(**columns))
    return duration


def main(folder: Path) -> None:
    release = unpack_release(folder)
    print(f"The mean of {QUOTES:,} different contracts, best of {ROUNDS} rounds")
    for job in JOBS:
        tariffdsl.compile(job.tariff, output=folder)
        module = (folder / f"{job.tariff}.py").read_text(encoding="utf-8")
        inputs = [spec.name for spec in execute(module, "inputs").TARIFF.inputs]
        sources, columns = (released_module(release, job.tariff), module), job.contracts(QUOTES)
        library = built_caller(job, folder)
        rounds = [
            [
                *(seconds_in_module(x, job, columns) for x in sources),
                seconds_in_c(library, inputs, job, columns),
            ]
            for _ in range(ROUNDS)
        ]
        released, today, in_c = np.min(rounds, axis=0) / QUOTES * 1e6
        print(
            f"  {job.tariff:24} release {released:4.0f} µs, module {today:4.0f} µs, "
            f"C {in_c:5.2f} µs: 1/{released / in_c:.0f} of the release"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
