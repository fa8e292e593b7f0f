"""A tariff to calculate by hand, and the command's result as columns."""

import csv
import io

import pytest
from support import command

# With v = 0.8, the premium of A is (0.08 + 0.72 * 0.8) * 1720 / 1.72 + 17.2 = 673.2, and its reserve after a
# year 0.8 * 1720 + 17.2 - 673.2 = 720. The premium of B is 400 + 5.
HAND = """
tariff hand
contract
  term        as n : years from 1
  sum_insured as S : money
basis pricing
  interest  = 25%
  mortality = 10%
  γ         = 1%
basis actual from pricing
  mortality = 20%
  lapse     = if m < n then 25% else 0%
  γ         = 2%
premiums
  gross_premium as B   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n
costs
  admin   γ * S   in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
reserve[m] = pv(benefits + costs - premiums, on pricing, at m)
"""
SURRENDER = "surrender_value[m] = 90% * reserve\n"
TWO_CONTRACTS = "id,branch,term,sum_insured\nA,north,2,1720\nB,south,1,500\n"


def project(tariff, contracts, basis, *options):
    return command("project", tariff, "--contracts", contracts, "--basis", basis, *options)


def projected(*arguments):
    outcome = project(*arguments, "--format", "csv")
    assert outcome.status == 0, outcome.stderr
    return columns_of(outcome.stdout)


def columns_of(text):
    header, *rows = csv.reader(io.StringIO(text))
    return {name: [_cell(row[position]) for row in rows] for position, name in enumerate(header)}


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def near(*amounts):
    return pytest.approx(list(amounts), rel=1e-12, abs=1e-9)


def discounted(amounts, rate):
    return sum(amount / (1 + rate) ** m for m, amount in enumerate(amounts))
