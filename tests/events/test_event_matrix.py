"""Four laws, on every bundled product × library × event × command.

A cell holds, or it is refused with an error. Nothing else may happen. A few seeded pairs of a product and a
library run by default; TARIFFDSL_MATRIX=all runs all, and TARIFFDSL_MATRIX=products each product as it is.
With -s, each pair prints how many cells hold, and which are refused.
"""

import os
import random
import warnings
from collections import Counter, defaultdict
from itertools import product

import polars as pl
import pytest
from support import IS_THOROUGH, ROOT

import tariffdsl

PRODUCTS = sorted(path.stem for path in (ROOT / "tariffs").glob("*.tariff"))
DECLARED = "basis declared\n  interest = pricing.interest + 2%\n"
LIBRARIES = {
    "none": ("", []),
    "accumulation": (f"use surplus.accumulation\n{DECLARED}", ["dividend_account"]),
    "bonus": (f"use surplus.bonus_sum\n{DECLARED}", ["bonus_reserve"]),
    "terminal": (f"use surplus.terminal_bonus\n{DECLARED}  terminal_rate = 0.5%\n", ["terminal_fund"]),
    # A date has the reference rate of its own year, so the next anniversary must count for that year.
    "interest_reserve": (
        "use de.interest_reserve\nstart_year = year_of(begins)\ncontract\n  begins : date = 2009-12-31\n"
        "reserve_flows = benefits + costs - premiums\noverride assumed_swap_rate(year) = 0.5%\n",
        ["interest_reserve"],
    ),
    "deductions": ("use deductions\njustified_deduction[m] = duration_deduction\n", ["duration_deduction"]),
    "yields": ("use yields\nbasis yield_basis from pricing\n", ["net_payment"]),
    "law": ("use balance_sheet\n", ["balance_reserve"]),
}
INPUTS = {
    **{"sex": "male", "age": 40, "term": 25, "deferral": 25, "birth_year": 1970, "start_year": 2010},
    **{"sum_insured": 50_000, "annual_annuity": 50_000, "capital": 50_000, "premium": 2000},
    **{"monthly_premium": 100, "single_premium": 20_000, "guarantee": 1, "cap": 0.02},
    **{"dynamic_rate": 0.05, "last_increase": 3, "waiver_year": 5, "second_age": 38, "second_sex": "female"},
}
# Each event with parameters that change the contract, and with some that do not.
EVENTS = {
    "increase": ({"amount": 5000}, {"amount": 0}),
    "dynamic": ({"rate": 0.05, "until": 9}, {"rate": 0}),
    "premium_dynamic": ({"rate": 0.05, "until": 9}, {"rate": 0}),
    "extra_payment": ({"amount": 3000}, {"amount": 0}),
    "partial_surrender": ({"share": 0.3}, {"share": 0}),
    "reduction": ({"amount": 40_000}, {"amount": 50_000}),
    "extension": ({"years": 2}, {"years": 0}),
    "premium_holiday": ({"years": 2}, {"years": 0}),
    "paid_up": ({}, None),
    "reinstatement": ({"amount": 40_000}, None),
}
AT, DATE, EVE = 6, "2018-09-30", "2017-12-31"


def chosen_pairs():
    wanted = os.environ.get("TARIFFDSL_MATRIX", "")
    if wanted:
        return list(product(PRODUCTS, LIBRARIES if wanted == "all" else ["none"]))
    classic = ["deferred_annuity", "endowment_monthly", "term_level", "terme_fixe", "whole_life"]
    source, count = random.Random(1994), 3 if IS_THOROUGH else 1
    return list(zip(source.sample(classic, count), source.sample(list(LIBRARIES)[1:], count), strict=True))


class Cells:
    """Contracts are named after their event, with ' 0' for the empty one."""

    def __init__(self, path, values, rejects):
        self.path, self.rejects, self.held, self.refused = path, rejects, Counter(), defaultdict(list)
        tariff = tariffdsl.load(path).TARIFF
        known = {spec.name for spec in tariff.outputs}
        self.values = [
            x for x in ("contractual_reserve", "reserve", "surrender_value", *values) if x in known
        ]
        self.values = self.values or ["contract_value"]
        self.inputs = {x.name: INPUTS[x.name] for x in tariff.inputs if x.name in INPUTS and not x.default}
        rows = [{"id": "reinstatement", "m": AT - 2, "event": "paid_up"}]
        for event, sets in EVENTS.items():
            named = zip((event, f"{event} 0"), sets, strict=True)
            rows += [{"id": name, "m": AT, "event": event, **x} for name, x in named if x is not None]
        self.events = pl.DataFrame(rows, infer_schema_length=None)
        ids = ["none", *self.events["id"].unique(maintain_order=True)]
        self.contracts = pl.DataFrame([{"id": name, "start": "2010-01-01", **self.inputs} for name in ids])

    def results(self, function, contracts=None, **options):
        """For each contract, its rows or the reason for which it has none."""
        contracts = self.contracts if contracts is None else contracts
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                rows = function(self.path, contracts, events=self.events, rejects=self.rejects, **options)
        except tariffdsl.TariffError as problem:
            return dict.fromkeys(contracts["id"], problem.diagnostics[0].message)
        reasons = dict(pl.read_csv(self.rejects, infer_schema=False).select("id", "rejected_because").rows())
        return {name: reasons.get(name) or rows.filter(id=name).drop("id") for name in contracts["id"]}

    def judge(self, law, event, *sides):
        """Returns whether all sides have figures."""
        if reasons := [side for side in sides if isinstance(side, str)]:
            self.refused[reasons[0].rpartition("impossible: ")[2][:90]].append(f"{law}/{event}")
        else:
            self.held[law] += 1
        return not reasons


def figures(rows):
    return [0.0 if cell is None else cell for row in rows.rows() for cell in row]


def assert_same(found, expected, place):
    assert figures(found) == pytest.approx(figures(expected), rel=1e-8, abs=1e-5), place


@pytest.mark.parametrize(("name", "library"), chosen_pairs())
def test_the_laws_hold_or_the_cell_is_refused(name, library, write, tmp_path):
    lines, values = LIBRARIES[library]
    path = write(f"tariff cell extends {name}\n{lines}")
    try:
        cells = Cells(path, values, tmp_path / "rejects.csv")
    except tariffdsl.TariffError as problem:
        assert library != "none"
        pytest.skip(f"{name} does not take {library}, events or not: {problem.diagnostics[0].message}")
    run, project = {"values": cells.values}, {"basis": "pricing", "by": "id"}
    found = {
        "run": cells.results(tariffdsl.run, **run),
        "date": cells.results(tariffdsl.run, at=DATE, **run),
        "project": cells.results(tariffdsl.project, at=2, **project),
        "calendar": cells.results(tariffdsl.project, at="2012-09-30", calendar=True, **project),
    }
    eve = cells.results(tariffdsl.run, at=EVE, **run)
    for event, (_, empty) in EVENTS.items():
        for command, own in found.items() if empty else ():
            if cells.judge(f"empty {command}", event, own[f"{event} 0"], own["none"]):
                assert_same(own[f"{event} 0"], own["none"], (event, command))
        # A dynamic has an increase on the day after that date.
        if "dynamic" not in event and cells.judge("anniversary", event, eve[event], found["run"][event]):
            assert_same(eve[event], found["run"][event].filter(m=8), event)
        if cells.judge("roll-forward", event, years := found["calendar"][event]):
            flows = pl.col("opening_reserve") + pl.col("premiums") - pl.col("benefits") - pl.col("costs")
            closing = years.select(flows + pl.col("interest") - pl.col("result"))
            assert_same(closing, years.select("closing_reserve"), event)
    slices_add_up(cells, found["run"])
    print(f"\n{name} × {library}: {cells.held.total()} hold, {sum(map(len, cells.refused.values()))} refused")
    for reason, refused in cells.refused.items():
        print(f"  {len(refused)} in {', '.join(sorted({x.split('/')[1] for x in refused}))}: {reason}")
    assert os.environ.get("TARIFFDSL_MATRIX") or cells.held.total() >= 40


def slices_add_up(cells, by_year):
    """An increase is worth what a further row for the remaining years is."""
    later = {"age": AT, "second_age": AT, "term": -AT, "deferral": -AT, "start_year": AT}
    inputs = {key: x + later[key] if key in later else x for key, x in cells.inputs.items()}
    inputs |= {key: 5000 for key in ("sum_insured", "annual_annuity", "capital") if key in inputs}
    if "premium" in inputs or "interest_reserve" in cells.values:
        return  # Such a row needs a premium or a date of its own.
    row = pl.DataFrame([{"id": "further", "start": "2016-01-01", "part_of": "none", **inputs}])
    further = cells.results(tariffdsl.run, row, values=cells.values)["further"]
    if cells.judge("slices", "increase", by_year["increase"], by_year["none"], further):
        both = pl.concat([by_year["none"], further.with_columns(pl.col("m") + AT)])
        assert_same(by_year["increase"], both.group_by("m").sum().sort("m"), "slices")
