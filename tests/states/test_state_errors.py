"""Mistakes in states, each reported at its place."""

import textwrap

import pytest
from support import command

HEAD = """\
tariff sample
contract
  term as n : years = 3
  share     : rate = 60%
basis pricing
  interest  = 1%
  mortality = 1%
  incidence = 2%
"""
TWO = "states active, disabled\n  active -> disabled by incidence\n"
THREE = "states active, light, severe\n  active -> light by 50%\n  active -> severe by {}\n"
VALUE = "value on pricing = pv(1 in years 1..n)\n"
MONTHLY = "  interest[month] = monthly_interest(interest)\n  mortality[month] = constant_force(mortality)\n"
MISTAKES = {
    "states active, disabled\n  disabled -> active by 1%\n": "9:16: error: the state 'disabled' cannot",
    THREE.format("60%") + VALUE: "11:3: error: on pricing, the transitions out of 'active' add up to 1.1",
    THREE.format("share") + VALUE: "the transitions out of 'active' (sample.tariff:10) add up to 1.1",
    THREE.format("2 * share") + VALUE: "the rate of active -> severe (sample.tariff:11) is 1.2, not between",
    THREE.format("5 €") + VALUE: "11:23: error: this is money, not a rate",
    TWO + "  disabled -> activ by 1%\n": "11:15: error: 'activ' is neither a state nor a decrement",
    TWO + "  active -> disabled by 1%\n": "11:3: error: active -> disabled is defined twice",
    TWO + "  active -> active by 1%\n": "11:3: error: a transition must lead to another state",
    "states active, death\n  active -> death by 1%\n": "9:16: error: 'death' is an event",
    TWO + "v on pricing = pv(1 while sick in years 1..n)\n": "11:27: error: 'sick' is not a state",
    TWO + "v on pricing = pv(1 in years 1..n, in sick)\n": "11:39: error: 'sick' is not a state",
    TWO + "v on pricing = pv(1 on disabled -> active in years 1..n)\n": "no transition disabled -> active",
    TWO + "v = duration\n": "11:5: error: this depends on the duration in a state",
    TWO + "v on pricing = pv(1 in years 1..n, in disabled for -1)\n": "a duration cannot be negative",
    TWO
    + "basis own from pricing\n  mortality = if state = active then 1% else 2%\nv = pv(1 at 1, on own)\n": (
        "11:7: error: the rates of 'own' depend on the contract's own state"
    ),
    "v on pricing = pv(1 while active in years 1..n)\n": "9:21: error: there are no states on",
    MONTHLY
    + TWO
    + "v on pricing = pv(1 in months 1..6)\n": "paid in months, but the states change by the year",
    MONTHLY + "monthly " + TWO + VALUE: "12:25: error: this rate is yearly, and the states are monthly",
    MONTHLY
    + "monthly "
    + TWO.replace("incidence", "twelfth(incidence)")
    + "v on pricing = chance_of(death, at 1)\n": (
        "this takes a year as one step, but the states change by the month"
    ),
}


@pytest.mark.parametrize("lines", MISTAKES, ids=lambda lines: textwrap.shorten(MISTAKES[lines], 50))
def test_a_mistake_is_reported_at_its_place(write, lines):
    outcome = command("run", write(HEAD + lines))

    assert outcome.status == 2
    assert MISTAKES[lines] in outcome.stderr
    assert outcome.stderr.count("error:") == 1
