"""The reasons for a Stornoabzug on contracts small enough to calculate by hand."""

import textwrap

import pytest
from support import command

import tariffdsl

# The discount factor is 0.8, so the premium is 512 / 2.44 and the reserves are 1.25 and 2.8125 premiums.
SAVINGS = """
    tariff savings
    use deductions
    contract
      term as n : years = 3
      deaths    : rate = 0%
      fund      : rate = 0%
      setup     : money = 0
      slope     : number = 1

    basis pricing
      interest  = 25%
      mortality = deaths
    basis leavers
      mortality = 0
    basis deductions
      rate_shock        = 25%
      asset_duration    = 1
      investment_term   = 3
      modified_duration = 1.5
      unit_linked_share = fund

    premiums
      gross_premium as B   in years 1..n
    benefits
      death      1000 €   in years 1..n
      survival   1000 €   in year n
    costs
      acquisition   setup / 2   at issue
      admin         setup / 4   in years 1..n
    flows incurred_admin_costs
      setup   0.7 * setup   in year 1

    solve B on pricing: pv(premiums) = pv(benefits + costs)
    reserve[m] = pv(future_outgo, on pricing, at m)

    override value_before_deduction[m] = reserve
    override yield_curve(years) = slope * table("curve.csv", "Zins", at years)

    justified_deduction[m] = max(risk_capital_deduction, duration_deduction) + capital_market_deduction
    surrender_deduction[m] = setup + capital_market_deduction
    surrender_value[m]     = max(0 €, reserve - surrender_deduction)
"""
CURVE = "Laufzeit;Zins\n1;1,0%\n2;2,5%\n3;3,0%\n"
B = 512 / 2.44
V1, V2 = 1.25 * B, 2.8125 * B
# Without interest, the reserves are 1000 less the premiums still due. The assets gain a quarter.
NEEDED = [1000 - 2 * B - 1.25 * V1, 1000 - B - 1.25 * V2, -250]
PROVIDED = [sum(NEEDED) * share / 6 for share in (1, 2, 3)]
RISK = [0, 0.06 * (NEEDED[0] - PROVIDED[0]), 0.06 * (PROVIDED[2] - NEEDED[2]), 0]


@pytest.fixture(scope="module")
def savings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("savings")
    (folder / "curve.csv").write_text(CURVE)
    (folder / "savings.tariff").write_text(textwrap.dedent(SAVINGS).lstrip(), encoding="utf-8")
    return tariffdsl.load(folder / "savings.tariff")


def test_risk_capital_is_needed_early_and_provided_with_the_premiums(savings):
    assert savings.needed_risk_capital()[1:] == pytest.approx(NEEDED)
    assert savings.provided_risk_capital()[1:] == pytest.approx(PROVIDED)
    assert savings.risk_capital_deduction() == pytest.approx(RISK)


def test_antiselection_is_the_reserve_less_that_of_the_leavers(savings):
    # With q = 10% the premium is 656 / 1.72 for two years and 552.32 / 2.2384 for three.
    premium = 552.32 / 2.2384
    expected = (656 - 1.72 * premium) - (640 - 1.8 * premium)

    assert savings.antiselection_deduction(deaths=0.1) == pytest.approx([0, expected, 0, 0], abs=1e-9)


def test_duration_reads_the_curve_from_a_file(savings):
    assert savings.duration_deduction() == pytest.approx([0, 0.02 * B, 0.005 * 3 * B, 0])
    assert savings.linear_duration_deduction() == pytest.approx([0, 0.02 * B, 0.01 * 3 * B, 0])


def test_duration_ends_with_the_investment_term(savings):
    assert list(savings.duration_deduction(term=6) > 0) == [False, True, True, False, False, False, False]


def test_an_inverse_curve_gives_no_bonus(savings):
    assert not savings.duration_deduction(slope=-1).any()
    assert not savings.linear_duration_deduction(slope=-1).any()


@pytest.mark.parametrize(
    ("rise", "step"),
    [(-0.02, 0), (0.00499, 0), (0.005, 0.005), (0.0149, 0.01), (0.0355 - 0.0205, 0.015), (0.2, 0.015)],
)
def test_capital_market_takes_the_lower_end_of_its_scenario(savings, rise, step):
    expected = [0, 1.5 * step * V1, step * V2, 0]

    assert savings.capital_market_deduction(rate_rise=rise) == pytest.approx(expected)


def test_costs_count_until_the_charges_have_caught_up_and_leave_out_acquisition(savings):
    assert savings.cost_deduction(setup=100, term=4) == pytest.approx([0, 45, 20, 0, 0])


@pytest.mark.parametrize(("fund", "risk", "rest"), [(0.4, 0.7, 0.6), (1, 0.25, 0)])
def test_unit_linked_parts_bear_a_quarter_of_risk_capital_and_no_interest_reason(savings, fund, risk, rest):
    assert savings.risk_capital_deduction(fund=fund) == pytest.approx([risk * amount for amount in RISK])
    assert savings.duration_deduction(fund=fund, at=1) == pytest.approx(rest * 0.02 * B)
    assert savings.capital_market_deduction(fund=fund, rate_rise=0.01, at=2) == pytest.approx(rest * V2 / 100)


@pytest.mark.parametrize(
    ("inputs", "message"), [({"fund": 40}, "between 0% and 100%"), ({"slope": 100}, "divide them by 100")]
)
def test_per_cent_written_as_a_bare_number_is_refused(savings, inputs, message):
    with pytest.raises(ValueError, match=message):
        savings.duration_deduction(**inputs)


def test_the_customers_table_does_not_depend_on_todays_rates(savings):
    for scenario, step in enumerate([0, 0.005, 0.01, 0.015], start=1):
        names = [f"deduction_{scenario}", f"payout_{scenario}"]
        found = savings.calculate(names, at=2, rate_rise=0.012)
        assert [found[name] for name in names] == pytest.approx([step * V2, (1 - step) * V2])


def test_the_table_shows_no_more_than_can_be_deducted(savings):
    # Costs of 1000 at issue leave the reserve negative after a year.
    assert (savings.deduction_1(setup=2000, at=1), savings.payout_1(setup=2000, at=1)) == (0, 0)


def test_run_prints_the_table():
    outcome = command("run", "surrender_deductions", "term=2", "premium=10000")

    # 1.45% of the premium, and 0.5% of the reserve of 10,175 for each further scenario.
    amounts = [145 + 50.875 * step for step in range(4)]
    row = next(line.split() for line in outcome.stdout.splitlines() if line.startswith("1 "))
    printed = [float(cell.replace(",", "")) for cell in row[1:]]
    assert printed == pytest.approx([*amounts, *(10_175 - amount for amount in amounts)], abs=0.0051)
