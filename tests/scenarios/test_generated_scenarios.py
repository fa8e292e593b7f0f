"""tariffdsl scenarios, against the closed forms of Black-Scholes and Hull-White."""

from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from support import command

import tariffdsl

GUARANTEED = """
tariff guaranteed
use accounts.market_value
term = 5
single_premium = 100 €
guarantee = 90%
"""


def put(forward, strike, variance):
    d = (np.log(forward / strike) + variance / 2) / variance**0.5
    return strike * NormalDist().cdf(variance**0.5 - d) - forward * NormalDist().cdf(-d)


def decayed(rate, years):
    return (1 - np.exp(-rate * years)) / rate


@pytest.mark.parametrize(
    ("rate_volatility", "correlation", "risk_premium"), [(0, 0, None), (0.03, 0.5, None), (0.03, -0.5, 0.03)]
)
def test_a_guarantee_is_worth_its_put(write, rate_volatility, correlation, risk_premium):
    market = {
        "rate_volatility": rate_volatility,
        "rate_correlation": correlation,
        "risk_premium": risk_premium,
    }
    drawn = tariffdsl.scenarios(curve="2%", years=5, count=8000, **market)
    found = tariffdsl.run(
        write(GUARANTEED), scenarios=drawn.rows, values="guarantee_value", summary=True, engine="numpy"
    )
    # Merton's variance of the forward price, which is that of Black and Scholes with fixed interest.
    of_rates = (rate_volatility / 0.1) ** 2 * (5 - 2 * decayed(0.1, 5) + decayed(0.2, 5))
    variance = 0.2**2 * 5 + of_rates + 2 * correlation * 0.2 * rate_volatility / 0.1 * (5 - decayed(0.1, 5))
    error = found["standard_error"][0]
    assert abs(found["mean"][0] - put(100 * 1.02**5, 90, variance) / 1.02**5) < 3 * error < 0.8
    assert drawn.ok


def test_interest_fits_the_curve_and_has_its_variance(write):
    curve = write("Laufzeit;Zins in %\n1;1,0\n2;2,0\n5;3,0", "curve.csv")
    fixed = tariffdsl.scenarios(curve=curve, years=6, count=2, rate_volatility=0, yearly=True).rows
    last_forward = (1.02**2 / 1.03**5) ** (1 / 3)
    prices = [1 / 1.01, 1.02**-2, 1.03**-5, 1.03**-5 * last_forward]
    assert fixed["deflator"][[0, 1, 4, 5]].to_list() == pytest.approx(prices)
    assert (fixed["cash_return"][0], fixed["ten_year_rate"][5]) == pytest.approx((0.01, 1 / last_forward - 1))

    drawn = tariffdsl.scenarios(curve=curve, years=20, count=4000, rate_volatility="2%", yearly=True)
    logs = np.log(drawn.rows.filter(year=20)["deflator"].to_numpy())
    assert logs.var() == pytest.approx(0.04 * (20 - 2 * decayed(0.1, 20) + decayed(0.2, 20)), rel=0.07)
    assert drawn.ok


def test_real_world_funds_earn_their_premiums():
    funds = {"volatility": {"shares": "20%", "bonds": "5%"}, "risk_premium": ["shares=4%", "bonds=0.5%"]}
    rows = tariffdsl.scenarios(
        curve=0, years=10, count=2000, rate_volatility=0, fund_correlation=0.3, **funds
    ).rows
    shares, bonds = (np.log1p(rows[name].to_numpy()) for name in ("shares", "bonds"))
    assert (12 * shares.mean(), 12 * bonds.mean()) == pytest.approx((0.02, 0.00375), abs=0.003)
    assert (12**0.5 * shares.std(), np.corrcoef(shares, bonds)[0, 1]) == pytest.approx((0.2, 0.3), rel=0.02)


def test_the_martingale_test_can_fail(monkeypatch):
    monkeypatch.setattr("tariffdsl.workflows.scenarios.market.Market._variance", lambda _, years: 0 * years)
    outcome = command("scenarios", "--curve", "2%", "--years", "20", "--rate-volatility", "2%", "--yearly")
    assert (outcome.status, "FAILED" in outcome.stderr) == (1, True)


def test_the_seed_decides_and_not_the_count(tmp_path):
    outcome = command(
        "scenarios", "--curve", "2%", "--years", "1", "--count", "50", "--output", tmp_path / "s.csv"
    )
    assert "Every mean lies within 4 standard errors of 1." in outcome.stdout
    written = pl.read_csv(tmp_path / "s.csv")
    assert written.columns == ["scenario", "month", "fund_return", "cash_return", "ten_year_rate", "deflator"]
    assert written[:24].equals(tariffdsl.scenarios(curve=0.02, years=1, count=2).rows)
    assert not written[:24].equals(tariffdsl.scenarios(curve=0.02, years=1, count=2, seed=2).rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": 2}, "--curve 2 is out of range"),
        ({"curve": "missing.csv"}, "missing.csv"),
        ({"volatility": 20}, "--volatility 20 is out of range"),
        ({"volatility": "x"}, "--volatility"),
        ({"volatility": {"deflator": 0.1}}, "a fund cannot be called 'deflator'"),
        ({"measure": "real-world"}, "need a risk premium"),
        ({"measure": "risk-neutral", "risk_premium": 0.04}, "have no risk premium"),
        ({"risk_premium": {"other": 0.04}}, "the fund fund_return has no --risk-premium"),
        ({"volatility": {"a": 0.1, "b": 0.1}, "rate_correlation": 0.9}, "no market has these correlations"),
        ({"count": 1}, "--count 1 is too small"),
    ],
)
def test_impossible_markets_are_refused(options, message):
    with pytest.raises(tariffdsl.TariffError, match=message):
        tariffdsl.scenarios(**{"curve": "2%", "years": 1, **options})
