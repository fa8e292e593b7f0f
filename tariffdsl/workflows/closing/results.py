"""The result by source of each group, from its movement and its share of the company's accounts."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.rolling import Figures
from tariffdsl.workflows.company.figures import read_company
from tariffdsl.workflows.valuation.results import Column

# Each account of the company, the key by which it is shared out, and the result that needs it.
ACCOUNTS = {
    "investment_income": ("invested", "interest_result"),
    "acquisition_costs": ("acquisition_income", "acquisition_result"),
    "administration_costs": ("administration_income", "administration_result"),
}
_SOURCES = (
    *("interest_result", "risk_result", "lapse_result", "acquisition_result", "administration_result"),
    *("change_result", "reserving_result"),
)
_TOTAL = "contribution"
WHOLE = ""


def results_by_source(
    cells: Figures, groups: Sequence[str], accounts: Mapping[str, Mapping[str, float]]
) -> Figures:
    """An account has one amount for the WHOLE, or one for each group. What needs a missing one is NaN."""
    library = read_company(Path(__file__).with_name("sub_portfolio.tariff"), None)
    inputs = {**_lines(cells), **dict.fromkeys(ACCOUNTS, np.zeros(len(groups)))}
    keys = {**cells, **library.calculate(["acquisition_income", "administration_income"], inputs)}
    for name, amounts in accounts.items():
        # A year without new business has no charges to share its acquisition costs by.
        choices = keys[ACCOUNTS[name][0]], cells[x.cell("opening", x.COUNT)], np.ones(len(groups))
        key = next((key for key in choices if key.sum() >= 0.005), choices[-1])
        inputs[name] = _shared_out(name, amounts, groups, key)
    found = library.calculate([_TOTAL, *_SOURCES, "guaranteed_interest"], inputs)
    found |= {name: inputs[name] for name in ACCOUNTS}
    if missing := [name for name in ACCOUNTS if name not in accounts]:
        note(f"without {', '.join(map(option, missing))}, the results that need them stay empty")
        unknown = [_TOTAL, *missing, *(ACCOUNTS[name][1] for name in missing)]
        found |= dict.fromkeys(unknown, np.full(len(groups), np.nan))
    return found


def option(account: str) -> str:
    return f"--{account.replace('_', '-')}"


def _lines(cells: Figures) -> Figures:
    def total(lines: Iterable[str], measures: Sequence[str] = x.GUARANTEED) -> Column:
        amounts: Column = np.sum([cells[x.cell(line, y)] for line in lines for y in measures], axis=0)
        return amounts

    changes, deaths = ("changes", "entries"), ("deaths", "other_exits", "state_changes")
    own_movements = (line for line in x.MOVEMENTS if line != "transfers")
    return {
        "new_business": total(["new_business"], [x.RESERVE]),
        "interest_due": total(["interest"]),
        "risk": total(["risk"]),
        "cost_charges": total(["costs"]),
        "changes": total(changes),
        "deaths": total(deaths),
        "lapses": total(["lapses"]),
        "revaluations": total(["basis_change"])
        + total(["new_business", "allocations", "maturities"], [x.ADDITIONAL]),
        "interest_reserve_growth": total(own_movements, [x.INTEREST_RESERVE]),
        "paid_on_deaths": total(deaths, [x.PAID]),
        "paid_on_lapses": total(["lapses"], [x.PAID]),
        "paid_on_changes": total(changes, [x.PAID]),
        **{name: cells[name] for name in ("acquisition_charges", "claim_charges", "lapse_charges")},
    }


def _shared_out(name: str, amounts: Mapping[str, float], groups: Sequence[str], key: Column) -> Column:
    if list(amounts) != [WHOLE]:
        if unmatched := sorted(amounts.keys() ^ set(groups)):
            remedy = f"Give one amount for all, or GROUP=AMOUNT for each of: {', '.join(groups)}."
            raise error(f"{option(name)} does not fit the group '{unmatched[0]}'", remedy)
        return np.array([amounts[group] for group in groups])
    if len(groups) == 1:
        return np.full(1, amounts[WHOLE])
    shares: Column = amounts[WHOLE] * key / key.sum()
    return shares
