"""An endowment with its events, written out in plain Python to compare with."""

from copy import copy
from dataclasses import dataclass

TARIFF = """
    tariff plain
    use classic, surrender, surplus.accumulation

    contract
      age          as x : years in 20..50
      term         as n : years from 5
      premium_term as t : years in 1..n = n
      sum_insured  as S : money from 5000
      concluded         : date = 2010-01-01
      instalments       : integer = 1

    basis pricing
      interest  = steps(concluded, 2000-01-01: 3%, 2015-01-01: 1%)
      mortality = (x + m) / 10_000
      α         = 4%
      β         = 3%
      γ1        = 1‰
      γ2        = 2‰
      γ3        = 3‰

    basis actual
      lapse = if m <= 3 then 10% else 2%

    basis declared
      interest = 4%

    benefits
      death      S   in years 1..n
      survival   S   in year n

    override surrender_deduction[m] = 5% * reduction_reserve
    override lapse_payment[m from 1] = surrender_value
    """
VALUES = [
    "current_sum",
    "current_premium",
    "contractual_reserve",
    "surrender_value",
    "payout",
    "dividend_account",
]


@dataclass
class Slice:
    """All times are the contract's."""

    age: int
    term: int
    premium_term: int
    began: int
    sum: float
    premium: float = 0.0
    zillmered: float = 0.0
    is_paid_up: bool = False
    is_extra: bool = False
    holiday_end: int = 0
    account: float = 0.0

    @property
    def rate(self):
        return 0.03 if self.began < 5 else 0.01

    def q(self, year):
        return (self.age + year) / 10_000

    def premium_at(self, k):
        return self.premium if self.holiday_end <= k < self.premium_term and not self.is_paid_up else 0.0

    def costs_at(self, k):
        admin = 0.003 if self.is_paid_up else 0.001 if k < self.premium_term else 0.002
        return 0.03 * self.premium_at(k) + admin * self.sum if k < self.term else 0.0

    def reserve(self, m):
        value = self.sum
        for k in range(self.term - 1, m - 1, -1):
            ahead = self.q(k + 1) * self.sum + (1 - self.q(k + 1)) * value
            value = self.costs_at(k) - self.premium_at(k) + ahead / (1 + self.rate)
        return value

    def annuity(self, m, end):
        return 0.0 if m >= end else 1 + (1 - self.q(m + 1)) * self.annuity(m + 1, end) / (1 + self.rate)

    def surrender_value(self, m):
        end = min(self.began + 5, self.premium_term)
        spread = self.zillmered * self.annuity(m, end) / self.annuity(self.began, end)
        return max(0.0, self.reserve(m) + spread) * (1 if self.is_paid_up else 0.95)

    def is_paying(self, m):
        return m < self.premium_term and not (self.is_paid_up or self.is_extra)

    def solve(self, name, gap):
        """Sets the amount at which the gap, which is linear in it, vanishes."""
        gaps = []
        for trial in (0.0, 1000.0):
            setattr(self, name, trial)
            gaps.append(gap())
        setattr(self, name, 1000 * gaps[0] / (gaps[0] - gaps[1]))

    def keep(self, name, m, reserve):
        self.solve(name, lambda: self.reserve(m) - reserve)

    def priced(self, unknown="premium"):
        years = self.premium_term - self.began
        self.solve(unknown, lambda: self.reserve(self.began) + 0.04 * years * self.premium)
        self.zillmered = 0.04 * years * self.premium
        return self


def act(slices, m, event, amount=0.0, share=0.0, years=0):
    """Changes the slices, and returns what is paid."""
    first, paying, paid = slices[0], [x for x in slices if x.is_paying(m)], 0.0
    if event == "increase":
        slices.append(Slice(first.age, first.term, first.premium_term, m, amount).priced())
    elif event == "extra_payment":
        slices.append(Slice(first.age, first.term, m + 1, m, 0.0, amount, is_extra=True).priced("sum"))
    elif event == "paid_up":
        for x in paying:
            value, x.is_paid_up, x.zillmered = x.surrender_value(m), True, 0.0
            x.keep("sum", m, value)
    elif event == "reinstatement":
        merged, *others = own = [x for x in slices if x.is_paid_up]
        reserve, merged.account = sum(x.reserve(m) for x in own), sum(x.account for x in own)
        slices[:] = [x for x in slices if not any(x is other for other in others)]
        merged.is_paid_up, merged.sum, merged.holiday_end = False, amount, 0
        merged.keep("premium", m, reserve)
    elif event == "partial_surrender":
        paid = share * sum(x.surrender_value(m) for x in slices)
        for x in slices:
            x.sum, x.premium, x.zillmered = ((1 - share) * y for y in (x.sum, x.premium, x.zillmered))
    elif event == "reduction":
        factor = 1 - (sum(x.sum for x in slices) - amount) / sum(x.sum for x in paying)
        for x in paying:
            reserve, x.sum = x.reserve(m), factor * x.sum
            x.keep("premium", m, reserve)
    elif event == "extension":
        for x in slices:
            reserve, unknown = x.reserve(m), "premium" if x.is_paying(m) else "sum"
            x.premium_term += years if x.premium_term == x.term and not x.is_extra else 0
            x.term += years
            x.keep(unknown, m, reserve)
    else:
        for x in paying:
            reserve, x.holiday_end = x.reserve(m), max(x.holiday_end, m + years)
            x.keep("sum", m, reserve)
    return paid


def history(age, term, premium_term, sum_insured, events):
    """For each anniversary: the slices after its events, and what those paid."""
    slices, years = [Slice(age, term, premium_term, 0, sum_insured).priced()], []
    while (m := len(years)) <= slices[0].term:
        own = ({k: x for k, x in event.items() if k != "m"} for event in events if event["m"] == m)
        paid = sum(act(slices, m, **event) for event in own)
        years.append(([copy(x) for x in slices], paid))
        for x in slices:
            invested = x.reserve(m) + x.premium_at(m) - x.costs_at(m)
            x.account = 1.04 * x.account + max(0.0, (0.04 - x.rate) * invested)
    return years


def values(m, slices, paid):
    parts = ((x.sum, x.premium_at(m), x.reserve(m), x.surrender_value(m), 0.0, x.account) for x in slices)
    return {**dict(zip(VALUES, map(sum, zip(*parts, strict=True)), strict=True)), "payout": paid}
