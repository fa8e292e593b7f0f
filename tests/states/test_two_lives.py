"""Two lives of unequal ages, against sums over their chances of being alive."""

import pytest

import tariffdsl

# The life aged 60 has 1, 0.5 and 0.25 at the anniversaries, and the one aged 61 has 1 and 0.5.
TABLE = "age,qx\n60,0.5\n61,0.5\n62,{}\n"
HEAD = """
    tariff couple
    use {library}
    contract
      sex        : male | female = male
      second_sex : male | female = female
      age        : years
      second_age : years
    table own = table("q.csv")
    basis pricing
      interest = 0%
"""
LAST_SURVIVOR = """
      mortality = {mortality}
    term = lifetime(pricing.mortality)
    annuity on pricing = pv(1 in years 1..term)
"""
BY_WHO_IS_ALIVE = """
      mortality        = own
      second_mortality = second_life(own)
    term = max(lifetime(pricing.mortality), lifetime(pricing.second_mortality))
    either on pricing = pv(1 in years 1..term)
    widow on pricing  = pv(1 while second_alive in years 1..term)
    alone on pricing  = pv(1 in years 1..term, at 1, in second_alive)
"""


@pytest.mark.parametrize(
    ("last_rate", "mortality"),
    [(1, "last_death(own)"), (1, "closed(last_death(own))"), (0.7, "closed(last_death(own))")],
)
def test_last_survivor_cover_lasts_as_long_as_the_younger_life(write, load, last_rate, mortality):
    write(TABLE.format(last_rate), "q.csv")
    tariff = load(HEAD.format(library="two_lives") + LAST_SURVIVOR.format(mortality=mortality))
    found = tariff.calculate(["annuity"], age=[62, 60, 61, 60], second_age=[60, 62, 60, 60])

    assert found["annuity"].tolist() == pytest.approx([1.75, 1.75, 1 + 0.75 + 0.25, 1 + 0.75 + 0.4375])


def test_a_table_that_is_not_closed_is_not_closed_silently(write, load):
    write(TABLE.format(0.7), "q.csv")
    tariff = load(HEAD.format(library="two_lives") + LAST_SURVIVOR.format(mortality="last_death(own)"))

    with pytest.raises(tariffdsl.ContractError, match="closed"):
        tariff.calculate(["annuity"], age=62, second_age=60)


def test_last_survivor_annuity_on_an_installed_table(load):
    """The figure is a direct sum over the two lives."""
    text = HEAD.format(library="two_lives").replace('table("q.csv")', "DAV1994T").replace("0%", "4%")
    tariff = load(text + LAST_SURVIVOR.format(mortality="closed(last_death(own))"))

    assert tariff.calculate(["annuity"], age=80, second_age=60)["annuity"].item() == pytest.approx(14.395817)


def test_states_by_who_is_alive(write, load):
    write(TABLE.format(1), "q.csv")
    tariff = load(HEAD.format(library="states.two_lives") + BY_WHO_IS_ALIVE)
    found = tariff.calculate(["either", "widow", "alone"], age=61, second_age=60)

    assert [x.item() for x in found.values()] == pytest.approx([2, 0.5 * 0.5 + 0.25, 1.5])
