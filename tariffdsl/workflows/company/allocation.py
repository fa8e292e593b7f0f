"""The gross surplus, the minimum for the RfB, and the allocation to sub-portfolios."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.io.contracts.batch import Problem
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio
from tariffdsl.model.variant import Own, Value, Variant, apart
from tariffdsl.workflows.company.figures import Company, Figure, read_company
from tariffdsl.workflows.valuation.job import Contracts

# The results of each library under company/, in the order in which they are shown.
_RESULTS = {
    "accounts": ("gross_surplus", "surplus_with_direct_credit", "rfb_share"),
    "r_quota": ("norm_risk_surplus", "norm_interest_income", "r_quota"),
    "z_quota": ("z_quota_minimum", "z_quota"),
    "minimum_allocation": (
        *("minimum_from_investments", "minimum_from_risk", "minimum_from_rest", "minimum_allocation"),
    ),
}
_MINIMUM, _ALLOCATED = "minimum_allocation", "rfb_allocation"
_CONTRIBUTION_NAMES = ("contribution", "total_profit", "Ergebnis")


@dataclass(frozen=True)
class Allocation:
    company: Company
    figures: list[Figure]
    # By how much the allocation to the RfB misses the minimum. None unless the file gives both.
    shortfall: float | None


def read_allocation(path: Path, tables: Path | None) -> Allocation:
    company = read_company(path, tables)
    names = [name for results in _RESULTS.values() for name in results if company.has(name)]
    if not names:
        libraries = ", ".join(f"company.{library}" for library in _RESULTS)
        raise error(f"{path} says nothing about the surplus", f"Let it use one or more of: {libraries}")
    figures = company.figures([*names, *([_ALLOCATED] if company.has(_ALLOCATED) else [])])
    values = {item.name: item.value for item in figures}
    is_tested = values.keys() >= {_MINIMUM, _ALLOCATED}
    shortfall = max(0.0, round(values[_MINIMUM] - values[_ALLOCATED], 2)) if is_tested else None
    if _ALLOCATED in values:
        figures[-1] = figures[-1]._replace(unit="money", description="Zuführung zur RfB")
    return Allocation(company, figures, shortfall)


def shares(company: Company, contributions: Mapping[str, float], tables: Path | None) -> pl.DataFrame:
    """Divides the allocation to the RfB, or the minimum if the file states none."""
    total = next((name for name in (_ALLOCATED, _MINIMUM) if company.has(name)), None)
    if total is None:
        raise error(f"{company.path} has no amount to allocate", f"State it: {_ALLOCATED} = …")
    amounts = np.array(list(contributions.values()))
    if not (amounts > 0).any():
        raise error(
            "no sub-portfolio has a positive contribution", "Check the contributions and their signs."
        )
    variant = Variant(
        laid_over=("company.sub_portfolios",), is_apart=True, values=(Value("allocation_total", Own(total)),)
    )
    inputs = {
        apart("allocation_contribution"): amounts,
        apart("allocation_gains"): amounts[amounts > 0].sum(),
    }
    wanted = [apart("allocation_share"), apart("allocation_amount")]
    found = read_company(company.path, tables, variant).calculate(wanted, inputs)
    columns = (list(contributions), amounts, *found.values())
    return pl.DataFrame(
        dict(zip(("sub_portfolio", "contribution", "share", "allocation"), columns, strict=True))
    )


def read_contributions(contributions: Contracts, dialect: Dialect) -> tuple[dict[str, float], list[str]]:
    """The sum for each sub-portfolio, and the notes on the file.

    The first column beside the amounts has the names. In a projection all before m do, and m <= 1 counts.
    """
    file = open_portfolio(contributions, [], dialect, [*_CONTRIBUTION_NAMES, "m"], is_of_parts=True)
    path = file.path
    amount, time = file.column_named(_CONTRIBUTION_NAMES), file.column_named(["m"])
    if amount is None:
        remedy = "Call it 'contribution', or name yours with --column contribution=HEADER."
        raise error(f"{path} has no column of contributions", remedy)
    others = [header for header in file.headers if header != amount]
    names = others[: others.index(time) if time else 1]
    if not names:
        raise error(f"{path} does not name the sub-portfolios", "Put their names in the first column.")
    sums: dict[str, float] = {}
    for batch in file.batches():
        amounts, problems = batch.values(amount, "money")
        times, unreadable = batch.values(time, "years") if time else (np.zeros(len(batch)), {})
        unnamed = (batch.texts(names[0]) == "").to_numpy() & (time is None)
        empty = np.flatnonzero(np.isnan(amounts + times) | unnamed).tolist()
        missing = dict.fromkeys(empty, Problem("", "a cell is empty"))
        if problems := missing | unreadable | problems | batch.problems:
            first = min(problems)
            raise error(f"{path}, line {batch.lines[first]}: {problems[first]}", "Correct this row.")
        for *cells, value, m in zip(*map(batch.texts, names), amounts.tolist(), times.tolist(), strict=True):
            name = " / ".join(cells)
            sums[name] = sums.get(name, 0.0) + (value if m <= 1 else 0.0)
    return sums, list(file.notes)
