"""How the checks that `check` adds meet a tariff."""

import pytest

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.frontend.added_checks import UNREADABLE

HIGH = """
    tariff high
    term = 2
    basis pricing
      interest  = 9%
      mortality = 0
    premiums
      premium in years 1..2
    benefits
      survival  1000 € in year 2
    solve premium on pricing: pv(premiums) = pv(benefits)
"""
OWN = """
    check usual_interest "our own limit": pricing.interest < 10%
    priced_reserve = 1
    for_annuities(a, b) = a + b
"""


def test_an_added_check_can_be_waived_under_every_command(load, unproved):
    text = HIGH + '    waive usual_interest because "in forint"'

    assert load(text).premium() == pytest.approx(1000 / (1.09 + 1.09**2))
    assert unproved(text, only={"usual_interest"})["usual_interest"].status == "waived"
    with pytest.raises(TariffError, match="usual_interest"):
        load(text.replace("usual_interest", "usual_intrest"))


def test_an_added_check_can_be_overridden(load, unproved):
    text = HIGH + '    override check usual_interest "at most 10%": pricing.interest <= 10%'

    assert load(text).premium() > 0
    assert unproved(text, only={"usual_interest"})["usual_interest"].status == "passed"


def test_added_checks_take_no_name_from_the_tariff(unproved):
    found = unproved(HIGH + OWN)

    assert not any(UNREADABLE in detail for finding in found.values() for detail in finding.details)
    assert found["negative_reserve"].status == "passed"


def test_a_check_that_cannot_be_stated_says_so_and_makes_no_error(unproved):
    finding = unproved(HIGH + "    surrender_value = 2025-01-01", only={"surrender_bounds"})[
        "surrender_bounds"
    ]

    assert finding.verdict == "not applicable"
    assert UNREADABLE in finding.details[0]


def test_a_basis_of_another_name_is_pointed_out(unproved):
    found = unproved(HIGH.replace("pricing", "kalkulation"))

    assert "under the name 'pricing'" in found["general_checks"].details[0]


def test_built_in_functions_that_ask_how_the_tariff_is_written(load):
    compiled = load(
        """
        tariff asked
        contract
          term as n : years in 2..9 = 4
          t         : years = 2
        end = t
        basis pricing
          interest  = 0%
          mortality = 0
        flows charges
          once     1 €      at issue
          early    10 €     in years 1..end
          again    10 €     in years 1..t
          late     100 €    in years t + 2..n
          claims   1000 €   on death in years t..n
        single   on pricing = pv(paid_once(charges))
        followed on pricing = pv(followed_after(charges, 2)) + 2 * pv(followed_after(charges, 0))
        twice    on pricing = pv(repeated(charges))
        limits = 1000 * default_of(n, 0) + 100 * highest_of(n, 0) + 10 * highest_of(t, 7) + default_of(end, 0)
        """
    )

    assert (compiled.single(), compiled.followed(), compiled.twice()) == (1, 40, 20)
    assert compiled.limits(term=6, t=3) == 4973
