"""Matches and times bu_de_s.tariff and pflege_de_s.tariff against lifelib's BU_DE_S and Pflege_DE_S.

    pip install lifelib==0.17.2 modelx
    python benchmarks/lifelib_states.py [CONTRACTS] [bu|pflege] [POINT ...]

Both sides give each contract's premium, and its expected premiums and annuity payments in every month.
lifelib is timed on its own model points, all of them unless some are named. The portfolio draws from those
points, with new entry ages and amounts. Its time includes building the native engine's tables by shape.
"""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lifelib
import modelx
import numpy as np
import polars as pl

import tariffdsl

HERE = Path(__file__).resolve().parent
PRODUCTS = Path(lifelib.__file__).parent / "libraries" / "delib" / "products"
VALUES = ["gross_premium", "premium_income", "annuity_payments"]
PART = 2000


@dataclass(frozen=True)
class Product:
    """`months` pairs each month of the contract that lifelib projects with lifelib's own count of it."""

    folder: str
    model: str
    age: str
    amount: str
    premium: Callable[[Any], float]
    months: Callable[[Any], Sequence[tuple[int, int]]]
    annuity: str
    left_out: tuple[int, ...] = ()


BY_NAME = {
    "bu": Product(
        "berufsunfaehigkeit",
        "BU_DE_S",
        "entry_age",
        "bu_rente_mth",
        lambda point: point.prem_gross_level_pp(),
        lambda point: [(point.duration_init_months() + t, t) for t in range(point.proj_len())],
        "BU_RENTE",
    ),
    # In points 7 and 8, a waiting time and an escalation count the time in care across all grades.
    "pflege": Product(
        "pflegerentenversicherung",
        "Pflege_DE_S",
        "age_at_entry",
        "rente_mth",
        lambda point: point.premium_mth_pp(),
        lambda point: [(t, t) for t in range(point.duration_mth_init(), point.proj_len())],
        "ANNUITY",
        left_out=(7, 8),
    ),
}


def compare(product: Product, count: int, named: Sequence[int]) -> None:
    folder = PRODUCTS / product.folder
    tariff = tariffdsl.load(HERE / f"{product.model.lower()}.tariff", tables=folder, engine="native")
    points = pl.read_csv(folder / "model_point_table.csv").filter(~pl.col("point_id").is_in(product.left_out))
    points = points.with_columns(pl.col(pl.Boolean).cast(pl.String).str.to_titlecase())
    inputs = {spec.name: points[spec.name].to_numpy() for spec in tariff.TARIFF.inputs if spec.name in points}
    found, model, times = tariff.calculate(VALUES, **inputs), modelx.read_model(folder / product.model), []
    for row, number in enumerate(points["point_id"]):
        if named and number not in named:
            continue
        start, point = time.process_time(), model.Projection[number]
        months, own = map(list, zip(*product.months(point), strict=True))
        premium, income = product.premium(point), [point.premiums(t) for t in own]
        payments = [point.claims(t, product.annuity) for t in own]
        times.append(time.process_time() - start)
        np.testing.assert_allclose(found["gross_premium"][row], premium, rtol=1e-9)
        np.testing.assert_allclose(found["premium_income"][row, months], income, rtol=1e-8, atol=1e-9)
        np.testing.assert_allclose(found["annuity_payments"][row, months], payments, rtol=1e-8, atol=1e-9)
    model.close()
    theirs, ours = (
        float(np.mean(times)),
        seconds_per_contract(tariff, portfolio(product, inputs, count), product.age),
    )
    print(f"{product.model}: {len(times)} model points match; left out: {product.left_out or 'none'}")
    print(f"  lifelib {1e3 * theirs:,.0f} ms, native {1e3 * ours:.3f} ms each: {theirs / ours:,.0f} times")


def portfolio(product: Product, points: dict[str, Any], count: int) -> dict[str, Any]:
    """No two contracts have the same amount."""
    generator = np.random.default_rng(15)
    rows = generator.integers(len(points[product.age]), size=count)
    drawn = {name: column[rows] for name, column in points.items()}
    ages = np.maximum(18, drawn[product.age] + generator.integers(-5, 5, count, endpoint=True))
    return drawn | {product.age: ages, product.amount: generator.uniform(500, 3000, count)}


def seconds_per_contract(tariff: Any, contracts: dict[str, Any], age: str) -> float:
    """In parts, since all months of all contracts would fill the memory.

    They are sorted by age, since the engine cannot keep the tables of all ages at once.
    """
    count, start = len(contracts[age]), time.process_time()
    order = np.argsort(contracts[age], kind="stable")
    for first in range(0, count, PART):
        tariff.calculate(
            VALUES, **{name: column[order[first : first + PART]] for name, column in contracts.items()}
        )
    return (time.process_time() - start) / count


if __name__ == "__main__":
    for name in sys.argv[2:3] or BY_NAME:
        compare(BY_NAME[name], int(sys.argv[1]) if sys.argv[1:] else 100_000, list(map(int, sys.argv[3:])))
