import json

import pytest
from support import command

PAPER = ("term=30", "capital=100000")
WORKBOOK = ("reference_calculator", "sex=male", "age=40", "premium_term=20")


def solved(*arguments):
    outcome = command("solve", *arguments, "--format", "json")
    assert outcome.status == 0, outcome.stderr
    return json.loads(outcome.stdout)


@pytest.mark.parametrize(
    ("tariff", "member", "scale", "printed"),
    [
        ("commission_level_delta", "pricing.interest", 100, 1.46),
        ("commission_raised_gamma", "pricing.γ", 1000, 1.56),
    ],
)
def test_rate_that_keeps_the_premium_of_example_2(tariff, member, scale, printed):
    (row,) = solved(tariff, *PAPER, "--for", member, "--target", "B=3166.4")

    assert round(row[member] * scale, 2) == printed
    assert row["gross_premium"] == pytest.approx(3166.4, rel=1e-12)


def test_sum_that_a_premium_buys():
    (row,) = solved(*WORKBOOK, "term=30", "--for", "sum_insured", "--target", "gross_premium=42260.0102937")
    assert row["sum_insured"] == pytest.approx(1_000_000, rel=1e-10)


def test_yearly_target():
    (row,) = solved(*WORKBOOK, "term=30", "--for", "S", "--target", "reserve=17536.9454258", "--at", "5")
    assert row["sum_insured"] == pytest.approx(100_000, rel=1e-10)


def test_whole_number_gives_its_two_neighbours():
    rows = solved(*WORKBOOK, "S=100000", "--for", "term", "--target", "gross_premium=4230")
    assert [row["term"] for row in rows] == [29, 30]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--for", "pricing.intrest", "--target", "B=3000"], "Did you mean 'pricing.interest'?"),
        (
            ["--for", "pricing.interest", "--target", "B=3000", "--between", "2%..5%"],
            "no pricing.interest was found",
        ),
        (["--for", "pricing.interest", "--target", "reserve=3000"], "--at M"),
        (["--for", "pricing.interest", "--target", "premium=3000"], "has no value 'premium'"),
        (["--for", "pricing.interest", "--target", "B=3.000"], "can be read two ways"),
    ],
)
def test_unusable_request(arguments, message):
    outcome = command("solve", "commission_none", *PAPER, *arguments)

    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
