"""The standard libraries' values in a projection."""

from pathlib import Path

import pytest
from projection_samples import HAND, TWO_CONTRACTS, columns_of, near, project, projected
from support import command

TERMFIX = """
tariff termfix
use surplus.bonus_sum
contract
  age               : years = 30
  term         as n : years from 1
  premium_term as t : years = n
  sum_insured  as S : money
basis pricing
  interest  = 0%
  mortality = 10%
basis actual
  lapse = if m < n then 20% else 0%
basis declared
  fixed_amount = if m = 1 then 100 € else 0 €
premiums
  gross_premium as B   in years 1..t
benefits
  survival   S   in year n regardless of death
costs
  acquisition   0 €   at issue
  collection    0 €   in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
surrender_value[m] = adequate_reserve
"""
ONE = "id,term,sum_insured\nA,3,10000\n"


def test_nobody_lapses_after_death(write):
    """Lapses that pay the reserve leave no profit, and without interest a dividend is paid out in full."""
    found = projected(write(TERMFIX), write(ONE, "c.csv"), "actual", "--values", "total_profit,bonuses")
    assert found["total_profit"] == near(0, 0, 0, 0)
    assert [sum(found["benefits"]), sum(found["bonuses"])] == near(sum(found["premiums"]), 100)


def test_a_lapse_comes_before_the_events_of_its_anniversary(write):
    """Payment and profit agree on that: the lapse pays the reserve, and leaves nothing."""
    stated = "override lapse_payment[m from 1] = if anniversary_reached() < 2 then adequate_reserve else 0 €"
    found = projected(write(TERMFIX + stated), write(ONE, "c.csv"), "actual", "--values", "total_profit")
    assert found["total_profit"] == near(0, 0, 0, 0)
    assert [sum(found["benefits"])] == near(sum(found["premiums"]))


def test_a_changed_contract_that_would_is_refused(write):
    write(TERMFIX + "reduction_reserve[m] = adequate_reserve\npaid_up_sum[m] = 0 €", "termfix.tariff")
    changed = write("""
        tariff changed
        use termfix as original, changes.dynamic
        contract
          age         : years = 30
          term        : years
          sum_insured : money
        dynamic_rate  = 0%
        last_increase = 0
        basis actual from original.actual
        """)
    outcome = project(changed, write(ONE, "c.csv"), "actual")
    assert (outcome.status, "cannot lapse in year 2" in outcome.stderr) == (2, True)


def test_the_customers_table_belongs_to_those_in_force(write):
    tariff = write("tariff lapsing extends surrender_deductions\nbasis actual from pricing\n  lapse = 5%")
    contracts = write("term,premium\n20,1000\n", "c.csv")
    found = projected(tariff, contracts, "actual", "--at", "10", "--values", "surrender_value,payout_1")
    assert found["payout_1"][:9] == near(*found["surrender_value"][:9])
    assert found["payout_1"][0] > 0


def test_a_value_of_one_date_is_refused(write):
    tariff = write(
        HAND + "use balance_date\nprovision = at_date(reserve)\ninstalments = 1\nbenefit_instalments = 1"
    )
    outcome = project(tariff, write(TWO_CONTRACTS, "c.csv"), "pricing", "--values", "provision")
    assert (outcome.status, "'provision' belongs to one date" in outcome.stderr) == (2, True)


@pytest.mark.parametrize("mix", ["a={a},b={b}", "b={b},a={a}"])
def test_a_tariff_of_a_mix_that_lacks_a_value_adds_nothing(write, mix):
    tariffs = mix.format(a=write(HAND, "a.tariff"), b=write(HAND + "doubled = 2 * S", "b.tariff"))
    contracts = write("tariff,term,sum_insured\na,1,500\nb,1,700\n", "c.csv")
    assert projected(tariffs, contracts, "pricing", "--values", "doubled")["doubled"] == near(1400, 1260)
    assert "none of the tariffs has" in project(tariffs, contracts, "pricing", "--values", "tripled").stderr


def test_the_first_row_from_a_date_has_the_totals_of_run(write):
    """Also for values that end before the contract does."""
    rows = "".join(f"male,40,20,10000,{start}\n" for start in ("2025-04-01", "2021-01-01", "2011-07-15"))
    contracts = write(f"sex,age,term,sum_insured,start\n{rows}", "c.csv")
    values = ["surrender_value", "paid_up_sum", "savings_premium", "gross_premium"]
    options = "--at", "2025-12-31", "--values", ",".join(values)
    totals = columns_of(
        command("run", "endowment", "--contracts", contracts, *options, "--totals", "--format", "csv").stdout
    )
    found = projected("endowment", contracts, "pricing", *options)
    assert [found[name][0] for name in values] == near(*(totals[name][0] for name in values))


def test_the_calendar_moves_on_in_a_tariff_used_under_a_name():
    folder = Path(__file__).parent / "calendar"
    options = ("--at", "2025-12-31", "--values", "orig_zzr")
    found = projected(folder / "zpu.tariff", folder / "one.csv", "actual", *options)
    # From a separate calculation with the reference rate of 2026, 1.47%. That of 2025 gives 2,970.43.
    assert found["orig_zzr"][1] == pytest.approx(3235.58, abs=0.005)
