"""Merging contracts must give the sum of projecting each by itself."""

import numpy as np
import pytest
from projection_samples import HAND, SURRENDER, projected

from tariffdsl.workflows.projection import ledger, portfolio
from tariffdsl.workflows.projection.cohorts import joined
from tariffdsl.workflows.projection.compiling import compile_projection
from tariffdsl.workflows.projection.program import PHASE, SHARE, START, Program
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.projection.summing import Contracts, project, summed

TARIFF = """
tariff sample
contract
  x     : years
  n     : years
  S     : money from -1000
  extra : money
  k     : integer in 1 | 12
term = n
instalments = k
fee = 24 €
basis pricing
  interest  = 3%
  mortality = 1% * x * m
basis actual from pricing
  lapse = {lapse}
premiums
  premium   {premium}   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n {regardless}
reserve[m] = pv(benefits - premiums, on pricing, at m)
surrender_value[m] = {surrender}
gain[m in 1..n] = 1% * reserve
"""
PLAIN = {"lapse": "5%", "premium": "S / n", "regardless": "", "surrender": "reserve"}
# What differs from that, and the amounts in which the projection is then linear.
CASES = {
    "proportional": ({"surrender": "max(0 €, reserve)"}, ("S",)),
    "with a fee": ({"premium": "S / n + 24 €"}, ("S",)),
    "a fee that cancels": ({"premium": "S / n + 24 € - fee", "surrender": "max(0 €, reserve)"}, ("S",)),
    "two amounts": ({"premium": "S / n + extra"}, ("S", "extra")),
    "a fee under a floor": ({"premium": "S / n + 24 €", "surrender": "max(0 €, reserve)"}, ()),
    "one of two amounts": ({"premium": "round(S / n) + extra"}, ("extra",)),
    "the greater of two amounts": ({"premium": "max(S / n, extra)"}, ()),
    "a rebate": ({"premium": "S / n * steps(S, 500: 90%, else: 100%)"}, ()),
    "rounded": ({"premium": "round(S / n)"}, ()),
    "lapses by size": ({"lapse": "if S > 300 € then 2% else 9%"}, ()),
    "after death": ({"regardless": "regardless of death"}, ("S",)),
}


def one_by_one(program, inputs, start, share, group):
    """Each contract as a row of its own, seen from both anniversaries."""
    totals = {name: np.zeros((group.max() + 1, 9)) for name in program.columns}
    for phase, weight in (((share > 0) * 1, 1 - share), (2, share)):
        given = {**inputs, START: start, PHASE: phase, SHARE: share}
        found = program.evaluate(list(program.columns.values()), given)
        assert not found.problems
        for name, value in program.columns.items():
            rows = np.nan_to_num(found.values[value]) * weight[:, None]
            np.add.at(totals[name][:, : rows.shape[1]], group, rows)
    return totals


@pytest.mark.parametrize("case", CASES)
@pytest.mark.sampled(2)
def test_merged_contracts_give_the_plain_sum(write, case):
    changes, amounts = CASES[case]
    request = Request("actual", ["contracts", "reserve", "gain", "lapse_benefits"], is_dated=True)
    program = compile_projection(write(TARIFF.format(**PLAIN | changes)), None, [], request)
    assert program.amounts == amounts
    draw, count = np.random.default_rng(8), 3000
    inputs = {
        "x": draw.integers(1, 3, count),
        "n": draw.choice([5, 8], count),
        "S": draw.choice([-700, -20, 0, 150, 333, 800, 4001], count) * 1.0,
        "extra": draw.choice([0, 40, 90], count) * 1.0,
        "k": draw.choice([1, 12], count),
    }
    start, share = draw.integers(0, inputs["n"]), draw.choice([0, 0.25, 0.7], count)
    for groups in (1, 2, 20):
        group = draw.integers(0, groups, count)
        sums = project(Contracts(program, inputs, group, start, share))
        assert not sums.problems
        for name, expected in one_by_one(program, inputs, start, share, group).items():
            np.testing.assert_allclose(sums.columns[name], expected, rtol=1e-11, atol=1e-8, err_msg=name)


def test_the_cohorts_of_two_partitions_join(write):
    tariff = write(
        TARIFF.format(**PLAIN | {"premium": "S / n + 24 €"}).replace("x     : years", "x : years = 1")
    )
    program = compile_projection(tariff, None, [], Request("actual"))
    ages = np.ma.masked_equal([1, 2, 0, 2, 2, 1], 0)
    sums, shares = np.array([100.0, 200, 300, 400, 900, 50]), np.array([0.5, 0.1, 0, 0.7, 0, 0.2])

    def projected_part(rows):
        inputs = {"x": ages[rows], "n": 5, "S": sums[rows], "extra": 0, "k": 1}
        return project(Contracts(program, inputs, np.zeros(len(sums[rows]), int), 2, shares[rows]))

    first, second = projected_part(slice(3)), projected_part(slice(3, 6))
    cohorts = joined(program, first.cohorts, second.cohorts)
    assert len(cohorts.weight) == 6
    for name, column in summed(program, cohorts, {}).columns.items():
        np.testing.assert_allclose(column, first.columns[name] + second.columns[name], rtol=1e-13)


def test_a_contract_without_a_premium_is_not_hidden_in_a_mean(write):
    tariff = write(HAND.replace("γ * S ", "γ * S - 50 € "))
    program = compile_projection(tariff, None, [], Request("pricing"))
    sums = project(Contracts(program, {"term": 1, "sum_insured": np.array([10.0, 1000.0])}, np.zeros(2, int)))
    assert program.amounts == ("sum_insured",)
    assert list(sums.problems) == [0]
    assert sums.columns["premiums"][0, 0] == pytest.approx(810 - 50)


def test_memory_is_bounded_by_the_partition_and_the_portion(write, monkeypatch):
    held, cells, evaluate, project_all = [], [], Program.evaluate, portfolio.project_all

    def counting_cells(self, values, inputs, time=None):
        found = evaluate(self, values, inputs, time)
        cells.append(sum(value.size for value in found.values.values() if value.ndim == 2))
        return found

    def counting_contracts(parts):
        held.append(sum(len(part.group) for part in parts))
        return project_all(parts)

    monkeypatch.setattr(Program, "evaluate", counting_cells)
    monkeypatch.setattr(portfolio, "project_all", counting_contracts)
    monkeypatch.setattr(portfolio, "_PARTITION", 200)
    monkeypatch.setattr(ledger, "_MOST_CELLS", 1000)
    # The rounding keeps the contracts from being merged.
    tariff = write(HAND.replace("γ * S ", "round(γ * S) ") + SURRENDER)
    contracts = write("term,sum_insured\n" + "".join(f"5,{1000 + row}\n" for row in range(1000)), "many.csv")
    assert projected(tariff, contracts, "actual", "--values", "contracts")["contracts"][:2] == pytest.approx(
        [1000, 600]
    )
    assert held == [200] * 5
    assert 0 < max(cells) <= 1000


def test_a_family_whose_past_cannot_be_calculated_is_projected_cohort_by_cohort(write):
    """The leader would start with the youngest contract of all, in a year for which its rate is missing."""
    lapse = 'if x = 2 and m < 3 then error("no rate") else 5%'
    program = compile_projection(
        write(TARIFF.format(**PLAIN | {"lapse": lapse})), None, [], Request("actual")
    )
    inputs = {"x": np.array([1, 2, 2, 2]), "n": 8, "S": np.array([100.0, 200, 300, 400]), "extra": 0, "k": 1}
    sums = project(Contracts(program, inputs, np.zeros(4, int), np.array([0, 3, 4, 5])))
    assert not sums.problems
    staying = 0.95 * np.array([0.99, 0.92, 0.90, 0.88])
    assert sums.columns["premiums"][0, :2] == pytest.approx([125, staying @ inputs["S"] / 8], rel=1e-12)
