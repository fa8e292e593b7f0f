"""A with-profits endowment, and its close month by month in plain Python."""

from collections import Counter
from dataclasses import dataclass

TARIFF = """
tariff plain
use surplus.accumulation
contract
  age         as x : years
  term        as n : years from 1
  sum_insured as S : money
  instalments      : integer = 1
basis pricing
  interest  = 3%
  mortality = 1‰ * (x + m)
basis reserving from pricing
basis declared
  interest = 4%
premiums
  gross_premium as B   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n
costs
  acquisition   3% * S   at issue
  collection    5% * B   in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
reserve[m] = pv(benefits + costs - costs.acquisition - premiums, on reserving, at m)
surrender_value[m] = 90% * max(reserve, 0 €)
"""
RATE = 0.03


@dataclass
class Contract:
    age: int
    term: int
    sum_insured: float
    instalments: int

    def __post_init__(self):
        cover, annuity = [self.sum_insured], [0.0]
        for year in range(self.term, 0, -1):
            q = self.q(year)
            cover.insert(0, (q * self.sum_insured + (1 - q) * cover[0]) / (1 + RATE))
            annuity.insert(0, 1 + (1 - q) * annuity[0] / (1 + RATE))
        self.premium = (cover[0] + 0.03 * self.sum_insured) / (0.95 * annuity[0])
        self.reserves = [a - 0.95 * self.premium * b for a, b in zip(cover, annuity, strict=True)]
        self.accounts = [0.0]
        for reserve in self.reserves[:-1]:
            self.accounts.append(1.04 * self.accounts[-1] + 0.01 * max(reserve + 0.95 * self.premium, 0))

    def q(self, year):
        return (self.age + year) / 1000

    def unearned(self, months):
        return -months % (12 // self.instalments) / 12 * self.premium

    def provision(self, months):
        return between(self.reserves, months) + self.unearned(months)

    def surrender(self, months):
        """The year starts from the reserve after the premium, of which 5% go on costs."""
        reserves = list(self.reserves)
        reserves[months // 12] += 0.95 * self.unearned(months) / (1 - months % 12 / 12)
        return between([0.9 * max(x, 0) for x in reserves], months)

    def moved(self, opening, event=None, after=12):
        """The lines, for a contract that is `opening` months old and leaves `after` so many more."""
        lines, stop = Counter(), opening + after
        if opening > 0:
            lines.update(opening=self.provision(opening), opening_bonuses=between(self.accounts, opening))
        else:
            lines.update(new_business=self.reserves[0])
        for month in range(max(opening, 0), stop):
            k = month // 12
            if k == self.term:
                lines.update(maturities=-self.sum_insured)
                return lines
            lines.update(
                premiums=self.premium / self.instalments * (month % (12 // self.instalments) == 0),
                costs=-0.05 * self.premium / 12,
                interest=RATE * (self.reserves[k] + 0.95 * self.premium) / 12,
                risk=-self.q(k + 1) * (self.sum_insured - self.reserves[k + 1]) / 12,
            )
        if event:
            paid = self.sum_insured if event == "death" else self.surrender(stop)
            lines.update({f"{event}s": -self.provision(stop), f"paid on {event}": paid})
        else:
            lines.update(closing=self.provision(stop), closing_bonuses=between(self.accounts, stop))
        return lines


def between(values, months):
    k, rest = divmod(months, 12)
    return values[k] + rest / 12 * (values[k + 1] - values[k]) if rest else values[k]
