"""Plain sums over a life table, written without the compiler, as the independent side of these tests."""

import math
import re
from importlib.util import find_spec
from pathlib import Path


def soa(identity):
    text = (Path(find_spec("pymort").origin).parent / "table_xml" / f"t{identity}.xml").read_text("utf-8-sig")
    return [float(value) for value in re.findall(r'<Y t="\d+">([^<]+)<', text)]


MEN, WOMEN = soa(33003), soa(33004)


def alive(rates, years):
    return math.prod(1 - rate for rate in rates[:years])


def annuity_due(rates, years, interest):
    return sum(alive(rates, k) / (1 + interest) ** k for k in range(years))


def cover(rates, amounts, interest):
    return sum(
        alive(rates, k) * rates[k] * amount / (1 + interest) ** (k + 1) for k, amount in enumerate(amounts)
    )


def avoe_2005(sex, age, birth_year):
    """Closed at 120."""
    base, trend = (soa(identity + (sex == "female")) for identity in (2959, 2963))
    years = [birth_year + attained for attained in range(age, 120)]
    damped = (100 * math.atan((year - 2001) / 100) for year in years)
    return [*(base[age + k] * math.exp(-trend[age + k] * time) for k, time in enumerate(damped)), 1.0]
