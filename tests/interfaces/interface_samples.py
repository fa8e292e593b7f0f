"""Small tariffs whose values can be worked out in the head."""

import csv
import io
import textwrap

ECHO = textwrap.dedent("""
    tariff echo "Gives back its inputs"
    contract
      sex               : male | female   "Geschlecht"
      age          as x : years from 0    "Eintrittsalter"
      term         as n : years from 1    "Versicherungsdauer"
      premium_term as t : years in 1..n = n
      sum_insured  as S : money from 0    "Versicherungssumme"
      loading           : number = 1
      bonus             : rate = 0%
      concluded         : date = 2004-01-01
    basis pricing
      interest = 25%
    amount = S
    factor = loading
    share = bonus
    paying = t
    is_male = if sex = male then 1 else 0
    is_new = if concluded >= 2015-02-01 then 1 else 0
    third = S / 3
    discounted = S / (1 + pricing.interest)
    per_year = S / (x - 99)
    left[m] as L = S * (n - m)
    show amount, left
    """)


def records(outcome):
    assert outcome.status == 0, outcome.stderr
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


def column(outcome, name):
    return [float(record[name]) for record in records(outcome)]


def refusal(outcome):
    assert (outcome.status, outcome.stdout) == (2, "")
    return outcome.stderr
