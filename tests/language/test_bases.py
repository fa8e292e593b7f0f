import pytest

from tariffdsl.base.diagnostics import TariffError

DERIVED = """
      γ         = 1%
      fee       = γ * S
    basis reserving from pricing
      γ = 2%
    basis actual from reserving
      interest  = pricing.interest + 75%
      mortality = 50% * pricing.mortality
    costs
      admin   fee   in years 1..2
    priced   = pv(costs, on pricing)
    reserved = pv(costs, on reserving)
    incurred = pv(costs, on actual)
"""


def test_a_flow_takes_the_members_of_the_basis_it_is_valued_on(small, agree):
    tariff = small(DERIVED)
    agree(tariff, {"priced": 10 * 1.72, "reserved": 20 * 1.72, "incurred": 20 * (1 + 0.95 * 0.5)})


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"pricing.interest": "0%"}, [19, 38, 20 * (1 + 0.95 / 1.75)]),
        ({"pricing.mortality": "0"}, [18, 36, 30]),
        ({"pricing.gamma": "3%"}, [30 * 1.72, 20 * 1.72, 29.5]),
        ({"reserving.interest": "0%"}, [17.2, 38, 29.5]),
        ({"reserving.lapse": "50%"}, [17.2, 20 * 1.36, 20 * (1 + 0.95 * 0.25)]),
    ],
)
def test_a_setting_follows_into_derived_bases_and_not_back(small, agree, settings, expected):
    tariff = small(DERIVED, settings=settings)
    agree(tariff, dict(zip(["priced", "reserved", "incurred"], expected, strict=True)))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"pricing.intrest": "1%"}, "Did you mean 'interest'"),
        ({"pricng.interest": "1%"}, "Did you mean 'pricing'"),
        ({"pricing.interest": "1,25%"}, "Write 1.25%"),
        ({"pricing.interest": "2"}, "Write 2%"),
        ({"interest": "1%"}, "BASIS.NAME=VALUE"),
    ],
)
def test_a_faulty_setting_is_refused(small, setting, message):
    with pytest.raises(TariffError, match=message):
        small(DERIVED, settings=setting)


def test_interest_may_vary_by_year(small, agree):
    tariff = small("""
        basis curve
          interest  = if m = 1 then 25% else 100%
          mortality = 0
        V[m] = pv(S at n, on curve, at m)
    """)
    agree(tariff, {"V": [200, 250, 500, 1000]})


def test_interest_may_depend_on_the_time_of_valuation(small, agree):
    tariff = small("""
        basis relieved
          interest  = if m <= valued_at + 1 then 0% else 25%
          mortality = 0
        V[m] = pv(S at n, on relieved, at m)
    """)
    agree(tariff, {"V": [640, 800, 1000, 1000]})


def test_a_member_may_pass_on_an_input_of_its_name(load):
    tariff = load("""
        tariff sample
        contract
          interest : rate
        basis pricing
          interest  = interest
          mortality = 0
        value on pricing = pv(100 at 1) * (1 + 2 * interest[1])
    """)
    assert tariff.value(interest=[0, 0.25, 1]).tolist() == pytest.approx([100, 120, 150], rel=1e-12)
