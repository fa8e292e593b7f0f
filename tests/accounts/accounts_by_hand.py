"""The bundled accounts as plain loops, from the formulas of their descriptions."""

import numpy as np

GROWTH = 1.01 ** (1 / 12)
RATES = """
0.0020465 0.0022475 0.0024495 0.0026755 0.0029260 0.0031975 0.0035010 0.0038295 0.0042050 0.0046225 0.0050880
0.0056065 0.0061840 0.0068325 0.0075285 0.0082695 0.0090585 0.0099105 0.0108340 0.0118400 0.0129325 0.0141225
"""
# The mean of men and women at the ages 40 to 61, as the table prints them.
DAV1994T = dict(enumerate(map(float, RATES.split()), 40))


def invested(month, term, premium):
    return 0.96 * premium - 2 - (0.025 * 12 * term * premium / 60 if month <= 60 else 0)


def monthly(yearly):
    return 1 - (1 - yearly) ** (1 / 12)


def unit_linked(age, term, premium, fund_yield, opening=0, fund=0.0):
    """The fund at the end of each month, and what it was at the start of that month."""
    funds, starts = {opening: fund}, {}
    for month in range(opening + 1, 12 * term + 1):
        left = (fund + invested(month, term, premium)) * (1 - 0.003 / 12)
        starts[month] = left - monthly(DAV1994T[age + (month - 1) // 12]) * max(0, month * premium - left)
        fund = funds[month] = starts[month] * (1 + fund_yield) ** (1 / 12)
    return funds, starts


def hybrid(term, premium, guarantee, returns, opening=0, total=0.0, allowances=None):
    """The account at the end. `allowances` has one for each year."""
    paid = opening * premium
    for month, r in zip(range(opening + 1, 12 * term + 1), returns, strict=False):
        extra = allowances[month // 12 - 1] if allowances and month % 12 == 0 else 0
        account, paid = total + invested(month, term, premium) + 0.96 * extra, paid + premium + extra
        floor = guarantee * paid * GROWTH ** (month - 12 * term)
        safe = min(account, max(0, (floor - 0.8 * account) / (GROWTH - 0.8)))
        protected = min(account - safe, floor / 0.8)
        total = safe * GROWTH + protected * (1 + max(-0.2, 0.9 * r)) + (account - safe - protected) * (1 + r)
    return total


def returns(count, months, seed=1):
    return np.expm1(np.random.default_rng(seed).normal(0.003, 0.07, (count, months)))
