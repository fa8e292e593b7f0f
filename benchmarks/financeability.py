"""Times `tariffdsl financeability` beside the first release, after an edit of the tariff and from the cache.

python benchmarks/financeability.py [CONTRACTS]
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from release import ROOT, timed_python, unpack_release

import tariffdsl

ROUNDS = 3
TARIFF, DAY = "examples/with_profits", "2025-12-31"


def contracts(count: int) -> pl.DataFrame:
    generator = np.random.default_rng(2025)
    term = generator.integers(12, 35, count, endpoint=True)
    months_run = generator.integers(0, 12 * term - 1)
    return pl.DataFrame(
        {
            "id": np.arange(count),
            "sex": generator.choice(["male", "female"], count),
            "age": generator.integers(18, 50, count, endpoint=True),
            "term": term,
            "sum_insured": generator.uniform(5_000, 150_000, count).round(),
            "start": (np.datetime64(DAY, "M") - months_run).astype("datetime64[D]"),
        }
    )


def company_for(portfolio: Path) -> str:
    """The bundled company, grown with the reserves. Otherwise the search for a rate ends at once."""
    reserves = [
        tariffdsl.run(TARIFF, book, at=DAY, values="reserve")["reserve"].sum()
        for book in (portfolio, "examples/portfolio.csv")
    ]
    text = (ROOT / "tariffs" / "examples" / "company.tariff").read_text(encoding="utf-8")
    return re.sub(r"[\d_]+(?= €)", lambda amount: f"{int(amount[0]) * reserves[0] / reserves[1]:.0f}", text)


def main(folder: Path, count: int) -> None:
    portfolio, company = folder / "contracts.csv", folder / "company.tariff"
    contracts(count).write_csv(portfolio)
    company.write_text(company_for(portfolio), encoding="utf-8")
    tariff = folder / "edited.tariff"
    original = (ROOT / "tariffs" / f"{TARIFF}.tariff").read_text(encoding="utf-8")
    arguments = ["-m", "tariffdsl", "financeability", tariff, "--contracts", portfolio, "--company", company]
    arguments += ["--at", DAY, "--format", "json"]
    sources = {"release": unpack_release(folder), "today": ROOT}
    times: dict[str, dict[str, list[float]]] = {}
    for round_ in range(ROUNDS):
        tariff.write_text(original.replace("2.5%", f"2.5{round_}%"), encoding="utf-8")
        for case in ("after an edit", "cached"):
            findings = []
            for name, source in sources.items():
                seconds, output = timed_python(source, folder / f"cache of {name}", arguments)
                times.setdefault(case, {}).setdefault(name, []).append(seconds)
                found = json.loads(output)
                findings.append([found["margin"], found["highest_declared_rate"]])
            np.testing.assert_allclose(*findings, rtol=1e-8)
    print(f"financeability of {count:,} contracts, best of {ROUNDS} rounds; the results agree: {findings[0]}")
    for case, found in times.items():
        release, today = (min(found[name]) for name in sources)
        print(f"  {case:14} release {release:5.2f} s, today {today:5.2f} s: {today / release:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
