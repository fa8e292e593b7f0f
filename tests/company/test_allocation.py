import json

import pytest
from support import command

MINIMUM = """
tariff company
use company.minimum_allocation
attributable_income = 100 €
guaranteed_interest = 80 €
risk_result         = 20 €
remaining_result    = 10 €
direct_credit       = 0 €
"""


def allocated(company, *options):
    outcome = command("allocate", company, "--format", "json", *options)
    assert outcome.status < 2, outcome.stderr
    return outcome.status, json.loads(outcome.stdout)


def test_the_minimum_of_the_mindzv(load):
    tariff = load("""
        tariff company
        use company.minimum_allocation
        contract
          guaranteed_interest : money
          risk_result         : money from -100
          remaining_result    : money from -100
          direct_credit       : money
        attributable_income = 100 €
    """)
    cases = {
        (80, 20, 10, 0): 33,
        (95, 20, 10, 0): 23,
        (110, 20, 10, 0): 13,
        (130, 20, 10, 0): 0,
        (80, -20, 10, 0): 15,
        (80, 20, -10, 0): 28,
        (80, 20, 10, 4): 29,
        (80, 20, 10, 40): 0,
    }
    names = ("guaranteed_interest", "risk_result", "remaining_result", "direct_credit")
    found = tariff.minimum_allocation(**dict(zip(names, zip(*cases, strict=True), strict=True)))
    assert found.tolist() == pytest.approx(list(cases.values()), rel=1e-14)


def test_gross_surplus_and_quotas(write):
    figures = """
use company.accounts, company.r_quota, company.z_quota
rfb_allocation = 38 €
net_income     = 2 €
interest_bearing_liabilities = 2000 €
market_interest              = 5.2%
market_rfb_allocation        = 300 €
market_guaranteed_interest   = 500 €
market_risk_result           = 100 €
market_investment_income     = 900 €
"""
    status, found = allocated(write(MINIMUM.replace("= 0 €", "= 5 €") + figures))
    expected = {
        "gross_surplus": 40,
        "surplus_with_direct_credit": 45,
        "rfb_share": 0.95,
        "norm_risk_surplus": 16,
        "norm_interest_income": 104,
        "r_quota": 123 / 120,
        "z_quota_minimum": 13.5,
        "z_quota": 38 / 15,
        "minimum_allocation": 28,
        "shortfall": 0,
    }
    assert (status, {name: found[name] for name in expected}) == (0, pytest.approx(expected, rel=1e-14))


def test_an_allocation_below_the_minimum_fails(write):
    status, found = allocated(write(MINIMUM + "rfb_allocation = 32.99 €\n"))
    assert (status, found["shortfall"]) == (1, 0.01)


@pytest.mark.parametrize(
    "text",
    [
        "name,contribution\nA,1500\nB,-70\nC,500\n",
        "Ergebnis;Verband\n1.000,00;A\n-70,00;B\n500,00;C\n500,00;A\n",
        "name,contribution\nA,1500\nB,-70\nC,500\nSumme,1930\n",
        "branch,m,premiums,total_profit\nA,0,9,-100\nA,1,9,1600\nA,2,9,777\nB,1,9,-70\nC,1,9,500\n",
    ],
    ids=["plain", "german", "with a total", "projection"],
)
def test_sub_portfolios_share_by_their_positive_contributions(write, text):
    _, found = allocated(write(MINIMUM), "--contributions", write(text, "parts.csv"))
    shares = {row["sub_portfolio"]: row["allocation"] for row in found["sub_portfolios"]}
    assert shares == pytest.approx({"A": 24.75, "B": 0, "C": 8.25}, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,contribution\nA,-1\n", "no sub-portfolio has a positive contribution"),
        ("name,contribution\nA,1\nB,\n", "line 3"),
        ("name,contribution\nA,1\nB,much\n", "line 3"),
        ("name,contribution\nA,1\n,2\nB,3\n", "line 3"),
        ("name,amount\nA,1\n", "has no column of contributions"),
        ("contribution\n1\n", "does not name the sub-portfolios"),
    ],
)
def test_unusable_contributions(write, text, message):
    outcome = command("allocate", write(MINIMUM), "--contributions", write(text, "parts.csv"))
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
