"""What each use grants is worth the dividends spent on it.

Uses that turn each dividend into reserve balance at the declared rate and first-order mortality.
Those that spread all expected dividends balance on the second order.
"""

import numpy as np
import pytest
from pytest import approx
from surplus_samples import (
    ACTUAL,
    COMMON,
    COVER,
    DECLARATION,
    DECLARED,
    PRICING,
    annuity,
    cover,
    results,
    value,
)

import tariffdsl


def contracts(*rows):
    listed = [dict(zip(("term", "premium_term", "maturity"), row, strict=True)) for row in rows]
    return pytest.mark.parametrize("inputs", listed, ids=str)


ENDOWMENTS = [(30, 30, 50_000), (30, 12, 50_000), (20, 1, 50_000), (1, 1, 50_000)]
TERM_COVERS = [(25, 25, 0), (25, 10, 0), (1, 1, 0)]
each_endowment = contracts(*ENDOWMENTS)
each_cover = contracts(*ENDOWMENTS, *TERM_COVERS)
each_annuity = pytest.mark.parametrize(
    "inputs", [{"deferment": 0, "premium_term": 1}, {"deferment": 7, "premium_term": 5}], ids=str
)


def same(amount):
    return approx(amount, rel=1e-10, abs=1e-8)


def before(yearly):
    return np.append(0, yearly[:-1])


@each_cover
def test_accumulation(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    account = cover_tariff.dividend_account(**inputs)

    granted = value(product.q, DECLARED, account * (product.m == product.n), account)
    assert granted == same(product.spent(product.q, DECLARED))


@each_cover
def test_cash(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    cash, outlay = results(cover_tariff, "cash_dividend net_outlay", **inputs)

    assert value(product.q, DECLARED, cash, cash) == same(product.spent(product.q, DECLARED))
    assert outlay == same(product.premiums - product.dividends)


@each_cover
def test_bonus_sum(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    bonus, allotted, rest = results(cover_tariff, "bonus_sum bonus_allotment bonus_remainder", **inputs)

    granted = value(product.q, DECLARED, bonus * product.survival / 50_000 + rest, before(bonus) + allotted)
    assert granted == same(product.spent(product.q, DECLARED))
    assert not rest[:-1].any()
    assert (rest[-1] > 0) == (inputs["maturity"] == 0)


def test_bonus_sum_pays_for_its_own_costs(build):
    costs = "flows bonus_costs\n  admin   2‰ * S   in years 1..n\n"
    tariff = build(COVER.format(libraries="surplus.bonus_sum"), COMMON, DECLARATION + costs)
    inputs = {"term": 20, "premium_term": 15, "maturity": 50_000}
    product = cover(tariff, **inputs)
    bonus, allotted, reserve = results(tariff, "bonus_sum bonus_allotment bonus_reserve", **inputs)

    alive = bonus * np.where(product.m < 20, 0.002, 1)
    assert value(product.q, DECLARED, alive, before(bonus) + allotted) == same(
        product.spent(product.q, DECLARED)
    )
    assert reserve[19] == same(bonus[19] * (0.002 + 1 / (1 + PRICING)))


@each_endowment
def test_shortened_term(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    names = "shortened_term shortening_remainder shortening_allotment shortening_reserve"
    end, rest, allotted, saved = results(cover_tariff, names, **inputs)
    end = int(end)

    # The policyholder gets the sum and gives up a contract that is worth its reserve.
    gain = (product.m == end) * (50_000 + rest - product.reserve[end])
    dividends = product.dividends * (product.m <= end)
    assert value(product.q, DECLARED, gain, allotted) == same(
        value(product.q, DECLARED, dividends, dividends)
    )
    assert rest >= 0
    assert product.reserve[end - 1] + saved[end - 1] < 50_000
    assert end < product.n or product.n == 1


def test_term_cover_cannot_be_shortened(cover_tariff):
    with pytest.raises(tariffdsl.ContractError, match="one survival benefit"):
        cover_tariff.shortened_term(term=10, premium_term=10, maturity=0)


@contracts(*ENDOWMENTS, *TERM_COVERS, (55, 55, 50_000))
def test_premium_reduction(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    names = "reduced_premium premium_reduction_remainder premium_reduction_allotment"
    premium, rest, allotted = results(cover_tariff, names, **inputs)

    granted = value(product.q, DECLARED, product.premiums - premium + rest, allotted)
    assert granted == same(product.spent(product.q, DECLARED))
    assert premium.min() >= 0
    assert (np.diff(premium) <= 0).all()
    assert not rest[premium > 0].any()


@each_annuity
def test_annuity_increase(annuity_tariff, inputs):
    product = annuity(annuity_tariff, **inputs)
    total, allotted = results(annuity_tariff, "increased_annuity bonus_allotment", **inputs)

    granted = value(product.q, DECLARED, total - product.survival, allotted)
    assert granted == same(product.spent(product.q, DECLARED))
    start = inputs["deferment"]
    increase = annuity_tariff.annuity_increase(**inputs)[start + 1 : -1]
    assert increase == same(total[start + 1 : -1] / total[start:-2] - 1)
    assert increase.min() > 0


@each_annuity
def test_level_bonus_annuity(annuity_tariff, inputs):
    product = annuity(annuity_tariff, **inputs)
    bonus = annuity_tariff.level_bonus_annuity(**inputs)

    assert value(product.actual_q, ACTUAL, bonus) == same(product.spent(product.actual_q, ACTUAL))
    assert bonus == same(bonus.max() * (product.survival > 0))


@each_annuity
def test_falling_bonus_annuity(annuity_tariff, inputs):
    product = annuity(annuity_tariff, **inputs)
    bonus, on_death = results(annuity_tariff, "falling_bonus_annuity falling_bonus_on_leaving", **inputs)

    assert value(product.q, DECLARED, bonus, on_death) == same(product.spent(product.q, DECLARED))
    assert not bonus[: inputs["deferment"]].any()
    assert (np.diff(bonus[inputs["deferment"] + 1 :]) < 0).all()


@contracts(*TERM_COVERS)
def test_death_bonus(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    (bonus,) = results(cover_tariff, "death_bonus", **inputs)

    assert value(product.actual_q, ACTUAL, dying=bonus) == same(product.spent(product.actual_q, ACTUAL))
    assert bonus[1:] == same(bonus[1])


@contracts(*TERM_COVERS)
def test_premium_offset(cover_tariff, inputs):
    product = cover(cover_tariff, **inputs)
    premium = cover_tariff.offset_premium(**inputs)

    granted = value(product.actual_q, ACTUAL, product.premiums - premium)
    assert granted == same(product.spent(product.actual_q, ACTUAL))
    assert premium == same(premium[0] * (product.premiums > 0))


def test_level_uses_count_lapses(build):
    text = COVER.format(libraries="surplus.death_bonus, surplus.premium_offset")
    tariff = build(
        text, COMMON, DECLARATION, "basis actual\n  lapse = 6%\noverride lapse_payment[m from 1] = 0 €\n"
    )
    inputs = {"term": 25, "premium_term": 25, "maturity": 0}
    product = cover(tariff, **inputs)
    bonus, premium = results(tariff, "death_bonus offset_premium", **inputs)

    leaving = np.append(0, 1 - (1 - product.actual_q[1:]) * 0.94)
    by_death = np.append(0, product.actual_q[1:] / leaving[1:])
    assert value(leaving, ACTUAL, dying=by_death * bonus) == same(product.spent(leaving, ACTUAL))
    assert value(leaving, ACTUAL, product.premiums - premium) == same(product.spent(leaving, ACTUAL))


def test_uses_without_anything_to_grant_are_refused(load):
    tariff = load("""
        tariff sample
        use surplus.death_bonus, surplus.premium_offset, surplus.falling_bonus_annuity
        term = 2
        basis pricing
          interest  = 0%
          mortality = 10%
        basis declared
          premium_share = 150%
        premiums
          gross_premium   in years 1..2
        benefits
          survival   100 €   in year 3
        override zillmered_costs = no_flows
        override premium_costs   = no_flows
        costs
          admin   1 €   in year 1
        solve gross_premium on pricing: pv(premiums) = pv(benefits + costs)
    """)

    for name, message in [
        ("death_bonus_share", "needs a death benefit"),
        ("premium_offset_share", "worth more than the premiums"),
        ("falling_bonus_annuity", "starts within the horizon"),
    ]:
        with pytest.raises(tariffdsl.ContractError, match=message):
            tariff.calculate([name])
