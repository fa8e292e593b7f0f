import re
from pathlib import Path

import pytest
from support import command

ENDOWMENT = """
    premiums
      gross_premium as B   in years 1..t
    benefits
      death      S   in years 1..n
      survival   S   in year n
    solve B on pricing: pv(premiums) = pv(benefits)
    V[m] = pv(benefits - premiums, on pricing, at m)
"""


def test_a_term_may_end_with_the_last_age_of_the_table(small, agree):
    premium = 563.84 / 2.1808
    agree(small(ENDOWMENT), {"B": premium, "V": [0, 672 - 1.64 * premium, 800 - premium, 1000]})


def test_one_year(small, agree):
    agree(small(ENDOWMENT), {"B": 800, "V": [0, 1000]}, x=62, n=1)


def test_single_premium(small, agree):
    agree(small(ENDOWMENT), {"B": 563.84, "V": [0, 672, 800, 1000]}, t=1)


@pytest.mark.parametrize(
    ("interest", "premium"),
    [("0", 1000 / 2.62), ("-20%", (125 + 281.25 + 1406.25) / (1 + 1.125 + 1.125))],
)
def test_interest_of_zero_and_below(small, agree, interest, premium):
    agree(small(ENDOWMENT, settings={"pricing.interest": interest}), {"B": premium})


def test_certain_death_before_the_end(small, agree):
    tariff = small(ENDOWMENT, settings={"pricing.mortality": "if m = 2 then 100% else own"})
    premium = (80 + 576) / 1.72
    agree(tariff, {"B": premium, "V": [0, 800 - premium, 800 - premium, 1000]})


@pytest.mark.parametrize(("inputs", "age"), [("x=59", 59), ("x=61", 63), ("x=70 n=1", 70)])
def test_an_age_outside_the_table_is_named(small_text, write, inputs, age):
    outcome = command("run", write(small_text(ENDOWMENT)), *inputs.split())
    assert (outcome.status, outcome.stdout) == (2, "")
    assert re.search(rf"age {age}\b.*own\.csv", outcome.stderr)


def test_costs_on_the_premium_itself_and_two_bases(load, agree):
    tariff = load(Path(__file__).with_name("two_bases.tariff").read_text(encoding="utf-8"))
    # In a one-year contract the sum is paid either way, so the table drops out.
    premium = (10_000 / 1.0275 + 20) / (1 - 0.04 - 0.02)
    margin = premium * (1 - 0.065 - 0.02) - 20 - 10_000 / 1.0415
    agree(
        tariff,
        {"B": premium, "V": [-0.04 * premium, 10_000], "margin": margin},
        sex="male",
        x=30,
        n=1,
        S=10_000,
    )


def test_the_published_premium_of_the_two_bases_tariff():
    outcome = command(
        "run", Path(__file__).with_name("two_bases.tariff"), "sex=male", "x=30", "n=30", "S=10000"
    )
    assert re.search(r"gross_premium.*\b272\.76\b", outcome.stdout)
