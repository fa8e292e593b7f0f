"""Three products, each as a tariff and as a plain calculation that shares only the mortality table with it.

Arrays run over the anniversaries 0..n. Entry m of a rate or a death benefit belongs to year m.
"""

from dataclasses import dataclass

import numpy as np

PRICING, ACTUAL, DECLARED = 0.02, 0.04, 0.035

COVER = """
use {libraries}
contract
  sex               : male | female = male
  age          as x : years = 40
  term         as n : years from 1
  premium_term as t : years in 1..n
  sum_insured  as S : money = 50_000
  maturity          : money
basis pricing
  interest  = 2%
  mortality = DAV1994T
basis actual
  interest  = 4%
  mortality = 70% * pricing.mortality
benefits
  death      S          in years 1..n
  survival   maturity   in year n
"""
ANNUITY = """
use {libraries}
contract
  sex               : male | female = female
  age          as x : years = 60
  birth_year        : integer = 1965
  deferment         : years
  premium_term as t : years from 1
term as n = lifetime(pricing.mortality)
basis pricing
  interest  = 2%
  mortality = closed(AVOe2005R)
basis actual
  interest  = 4%
  mortality = closed(scaled(AVOe2005R, 110%))
benefits
  annuity   1200 €   in years deferment + 1..n in advance
"""
COMMON = """
basis pricing
  α = 300 €
  β = 3%
  γ = 40 €
basis actual
  α = 450 €
  β = 2%
  γ = 30 €
premiums
  gross_premium as B   in years 1..t
costs
  acquisition   α       at issue
  collection    β * B   in years 1..t
  admin         γ       in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
q[m in 1..n] = pricing.mortality
"""
DECLARATION = """
basis declared
  interest     = 3.5%
  risk_share   = 25%
  fixed_amount = 5 €
"""


def stacked(folder, *layers):
    """Writes each text as a variant of the one before, so that it can add to a basis. Returns the last."""
    for index, text in enumerate(layers):
        parent = f" extends layer{index - 1}" if index else ""
        path = folder / f"layer{index}.tariff"
        path.write_text(f"tariff layer{index}{parent}\n{text}", encoding="utf-8")
    return path


def value(q, interest, alive=0.0, dying=0.0):
    """The value at issue of payments to the living at m, and to those who die in year m."""
    living = np.cumprod(1 - q)
    deaths = -np.diff(living, prepend=1)
    return np.sum((living * alive + deaths * dying) / (1 + interest) ** np.arange(len(q)))


@dataclass
class Product:
    q: np.ndarray
    actual_q: np.ndarray
    survival: np.ndarray
    death: np.ndarray
    premium_term: int

    def __post_init__(self):
        self.m = np.arange(len(self.q))
        self.n = self.m[-1]
        paying, running = self.m < self.premium_term, self.m < self.n
        outgo = value(self.q, PRICING, self.survival + 40 * running, self.death) + 300
        self.premiums = paying * outgo / value(self.q, PRICING, 0.97 * paying)
        self.costs = 0.03 * self.premiums + 40 * running
        self.actual_costs = 0.02 * self.premiums + 30 * running

        self.reserve, self.invested = self.survival.copy(), np.zeros(self.n + 1)
        for m in range(self.n, 0, -1):
            self.invested[m] = (self.q[m] * self.death[m] + (1 - self.q[m]) * self.reserve[m]) / (1 + PRICING)
            self.reserve[m - 1] += self.invested[m] + self.costs[m - 1] - self.premiums[m - 1]

        risk_premium = self.q * (self.death - self.reserve)
        self.dividends = (
            (DECLARED - PRICING) * self.invested.clip(0) + 0.25 * risk_premium.clip(0) + 5 * (self.m > 0)
        )

    def spent(self, q, interest):
        return value(q, interest, self.dividends, self.dividends)


def cover(tariff, **inputs):
    q = np.nan_to_num(tariff.q(**inputs))
    m = np.arange(len(q))
    survival = (m == m[-1]) * float(inputs["maturity"])
    return Product(q, 0.7 * q, survival, (m > 0) * 50_000.0, inputs["premium_term"])


def annuity(tariff, **inputs):
    q = np.nan_to_num(tariff.q(**inputs))
    m = np.arange(len(q))
    survival = ((m >= inputs["deferment"]) & (m < m[-1])) * 1200.0
    return Product(q, (1.1 * q).clip(max=1), survival, 0.0 * m, inputs["premium_term"])


def results(tariff, names, **inputs):
    """The named values, with 0 in the years for which a yearly one is not defined."""
    found = tariff.calculate(names.split(), **inputs)
    return [np.nan_to_num(found[name]) for name in names.split()]
