"""Products without a reference case, against plain sums."""

import pytest
from by_hand import MEN, WOMEN, alive, annuity_due, avoe_2005, cover
from support import LICENSED_TABLES, needs_licensed_tables

import tariffdsl

HEAD = """
tariff product
contract
  sex : male | female = male
  age : years = 40
  term as n : years = 10
premiums
  gross_premium as B in years 1..n
solve B on pricing: pv(premiums) = pv(benefits)
"""


def product(mortality, *lines):
    return HEAD + "\n".join(["basis pricing", "  interest = 2%", f"  mortality = {mortality}", *lines, ""])


@pytest.mark.parametrize("rate", [0.05, 0])
def test_term_cover_following_a_loan(load, rate):
    text = product(
        "DAV1994T", "use spectra", "benefits", f"  death 1000 € * loan_balance({rate}, n) in years 1..n"
    )

    instalment = 1000 / sum((1 + rate) ** -k for k in range(1, 11))
    balances = [1000]
    while len(balances) < 10:
        balances.append(balances[-1] * (1 + rate) - instalment)
    expected = cover(MEN[40:], balances, 0.02) / annuity_due(MEN[40:], 10, 0.02)
    assert load(text).gross_premium() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("status", ["first_death", "last_death"])
def test_two_lives(load, status):
    text = product(
        f"{status}(DAV1994T)",
        *(
            "use two_lives",
            "second_age = 55",
            "second_sex = female",
            "benefits",
            "  death 1000 € in years 1..n",
        ),
    )

    his, hers = MEN[40:], WOMEN[55:]
    joint = [1 - (1 - first) * (1 - second) for first, second in zip(his, hers, strict=False)]
    weights = (0, 0, 1) if status == "first_death" else (1, 1, -1)
    lives = list(zip(weights, (his, hers, joint), strict=True))
    benefits = sum(weight * cover(rates, [1000] * 10, 0.02) for weight, rates in lives)
    premiums = sum(weight * annuity_due(rates, 10, 0.02) for weight, rates in lives)
    assert load(text).gross_premium() == pytest.approx(benefits / premiums, rel=1e-10)


def test_dread_disease_as_a_further_decrement(load):
    text = product(
        "DAV1994T",
        *("  illness = 0.2% * m", "decrement illness", "benefits"),
        *("  death 1000 € in years 1..n", "  illness 600 € in years 1..n"),
    )

    in_force, benefits, premiums = 1, 0, 0
    for k, dying in enumerate(MEN[40:50]):
        falling_ill = (1 - dying) * 0.002 * (k + 1)
        premiums += in_force / 1.02**k
        benefits += in_force * (1000 * dying + 600 * falling_ill) / 1.02 ** (k + 1)
        in_force *= 1 - dying - falling_ill
    assert load(text).gross_premium() == pytest.approx(benefits / premiums, rel=1e-12)


def test_rider_on_its_own_basis(load):
    tariff = load("""
        tariff with_rider extends endowment
        use term_level as rider
        rider_premium = rider.gross_premium with (rider.sum_insured = 2 * S)
    """)

    premiums = annuity_due(MEN[40:], 10, 0.0025)
    outgo = cover(MEN[40:], [20_000] * 10, 0.0025) + 0.0003 * 20_000 * premiums
    expected = outgo / (0.94 * premiums - 0.025 * 10)
    assert tariff.rider_premium(sex="male", age=40, term=10, S=10_000) == pytest.approx(expected, rel=1e-12)


def test_payout_phase_of_the_commission_tariffs():
    men, women = (avoe_2005(sex, 65, 1980) for sex in ("male", "female"))
    living = [1.0] * 10 + [0.3 * alive(men, k) + 0.7 * alive(women, k) for k in range(10, len(men))]

    # The guaranteed and the lifelong part each lose 11/24 of their first payment's value, less what follows.
    yearly = sum(share / 1.0125**k for k, share in enumerate(living))
    monthly = yearly - 11 / 24 * (1 - 1.0125**-10) - 11 / 24 * living[10] / 1.0125**10
    found = tariffdsl.load("commission_payout").monthly_annuity(capital=100_000)
    assert found == pytest.approx(100_000 / 1.015 / monthly / 12, rel=1e-12)


@needs_licensed_tables
def test_payout_phase_on_the_papers_table():
    settings = {"pricing.mortality": "unisex_survivors(DAV2004R, 30%, 0)"}
    tariff = tariffdsl.load("commission_payout", tables=LICENSED_TABLES, settings=settings)

    assert tariff.monthly_annuity(capital=100_000) == pytest.approx(304.1, abs=0.05)
