import pytest
from projection_samples import HAND, SURRENDER, TWO_CONTRACTS, near, project, projected


@pytest.fixture
def two(write):
    return write(TWO_CONTRACTS, "two.csv")


def test_two_contracts_from_issue(write, two):
    """Of A, 20% die in year 1, 20% lapse for 648, and 60% stay."""
    values = "contracts,death_benefits,lapse_benefits,survival_benefits,reserve,sum_insured,costs.admin"
    assert projected(write(HAND + SURRENDER), two, "actual", "--values", values) == {
        "m": [0, 1, 2],
        "premiums": near(1078.2, 403.92, 0),
        "benefits": near(0, 973.6, 1032),
        "costs": near(44.4, 20.64, 0),
        "contracts": near(2, 0.6 + 0.8, 0.48),
        "death_benefits": near(0, 344 + 100, 206.4),
        "lapse_benefits": near(0, 129.6, 0),
        "survival_benefits": near(0, 400, 825.6),
        "reserve": near(0, 0.6 * 720 + 400, 825.6),
        "sum_insured": near(2220, 1032 + 400, 825.6),
        "costs.admin": near(44.4, 20.64, 0),
    }


def test_from_an_anniversary_its_own_payments_are_still_due_but_not_the_past_claims(write, two):
    found = projected(write(HAND + SURRENDER), two, "actual", "--at", "1")
    assert found == {
        "m": [0, 1],
        "premiums": near(673.2, 0),
        "benefits": near(500, 1720),
        "costs": near(34.4, 0),
    }


def test_between_anniversaries_only_the_rest_of_the_year_has_decrements(write):
    """A quarter of year 1 is left, so 5% die, 5% lapse and 90% stay."""
    contracts = write("id,start,term,sum_insured\nA,2025-04-01,2,1720\n", "dated.csv")
    options = ("--at", "2025-12-31", "--values", "contracts,reserve")
    found = projected(write(HAND + SURRENDER), contracts, "actual", *options)
    assert found["premiums"] == near(0, 0.9 * 673.2, 0)
    assert found["benefits"] == near(0, 0.05 * 1720 + 0.05 * 648, 0.9 * 1720)
    # A year later: a quarter as seen from issue at anniversary 1, the rest as seen from there at 2.
    assert found["contracts"] == near(1, 0.25 * 0.6 + 0.75 * 0.8, 0)
    assert found["reserve"] == near(0.75 * 720, 0.25 * 0.6 * 720 + 0.75 * 0.8 * 1720, 0)


PENSION = """
tariff rente
contract
  dauer    : years
  zahlweise : integer in 1 | 2 | 4 | 12
term = dauer
instalments = zahlweise
benefit_instalments = 12
basis pricing
  interest  = 0%
  mortality = 0
premiums
  beitrag   120 €   in years 1..dauer
benefits
  rente     240 €   in years 1..dauer in advance
"""


@pytest.mark.parametrize(("frequency", "unpaid"), [(1, 0), (2, 60), (4, 60), (12, 80)])
def test_the_instalments_left_of_the_running_year_are_due_at_0(write, frequency, unpaid):
    """Four months have passed."""
    contracts = write(f"start,dauer,zahlweise\n2025-09-01,2,{frequency}\n", "dated.csv")
    found = projected(
        write(PENSION), contracts, "pricing", "--at", "2025-12-31", "--values", "benefits.rente"
    )
    assert found["premiums"] == near(unpaid, 120, 0)
    assert found["benefits"] == found["benefits.rente"] == near(160, 240, 0)


def test_own_names_decrements_and_groups(write):
    """10% die, 9% lapse, and a half of the other 81% fall ill."""
    tariff = write("""
        tariff schutz
        contract
          laufzeit : years
          summe    : money
          projection_loading : rate = 0%
        horizon = laufzeit
        decrement krankheit by inzidenz
        basis erwartet
          interest  = 1%
          mortality = 10%
          lapse     = 10%
          inzidenz  = 50%
        premiums
          beitrag   100 € * (1 + projection_loading)   in years 1..laufzeit
        benefits
          pflege     summe   on krankheit in years 1..laufzeit
          rueckkauf  20 €    on lapse in years 1..laufzeit
        costs
          regulierung   10 €   on krankheit in years 1..laufzeit
        flows provision
          folge   5 €   in years 2..laufzeit + 1
        ergebnis[m] = 10 €
        bonuses[m]  = 1 €
    """)
    contracts = write("laufzeit;summe;projection_loading\n2;1.000,00;10%\n", "bestand.csv")
    values = "krankheit_benefits,provision,ergebnis,ergebnis:year,bonuses"
    assert projected(tariff, contracts, "erwartet", "--values", values) == {
        "m": [0, 1, 2],
        "premiums": near(110, 44.55, 0),
        "benefits": near(0, 406.8, 0.405 * 406.8),
        "costs": near(0, 4.05, 0.405 * 4.05),
        "krankheit_benefits": near(0, 405, 0.405 * 405),
        "provision": near(0, 2.025, 0.405 * 2.025),
        "ergebnis": near(10, 4.05, 0.405 * 4.05),
        "ergebnis:year": near(10, 10, 4.05),
        "bonuses": near(1, 0.405, 0.405**2),
    }


@pytest.mark.parametrize(
    ("addition", "paid", "note"),
    [
        ("", 0, "a lapse pays nothing"),
        (SURRENDER, 648, "a lapse pays its surrender_value"),
        (SURRENDER + "benefits\n  lapse  100 €  in years 1..n\n", 100, ""),
        (SURRENDER + "lapse_payment[m from 1] = 300 €\n", 300, ""),
    ],
)
def test_what_a_lapse_pays(write, two, addition, paid, note):
    outcome = project(write(HAND + addition), two, "actual", "--format", "csv")
    assert float(outcome.stdout.splitlines()[2].split(",")[2]) == pytest.approx(844 + 0.2 * paid, rel=1e-12)
    assert note in outcome.stderr and bool(note) == bool(outcome.stderr)


def test_a_lapse_after_the_horizon_is_refused(write, two):
    late = "benefits\n  extra  S  at n + 1\nbasis late from actual\n  lapse = 5%\n"
    outcome = project(write(HAND + SURRENDER + late), two, "late")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "contract A" in outcome.stderr and "a lapse in year 3 lies after the horizon" in outcome.stderr


def test_a_sum_that_is_paid_regardless_of_death_does_not_lapse_after_it(write):
    """20% die in year 1 and 20% lapse. Of the 60% left, 12% die and 12% lapse."""
    tariff = write("""
        tariff fixed_date
        term = 2
        contract
          S : money
        basis pricing
          interest  = 25%
          mortality = 20%
        basis actual from pricing
          lapse = 25%
        premiums
          premium   100 €   in years 1..2
        benefits
          survival   S   in year 2 regardless of death
        surrender_value[m] = 50 €
    """)
    found = projected(tariff, write("id,S\n1,1000\n", "one.csv"), "actual", "--values", "reserve_after_death")
    assert found["benefits"] == near(0, 0.2 * 50, 0.12 * 50 + (0.2 + 0.12 + 0.36) * 1000)
    assert found["reserve_after_death"] == near(0, 0.2 * 800, 0.32 * 1000)


def test_profit_by_source_counts_the_contracts_in_force_at_the_start_of_its_year(write, two):
    additions = "use surplus\ncosts\n  acquisition  0 €  at issue\n  collection  0 €  at issue\n"
    text = HAND.replace("actual from pricing", "actual\n  interest = 30%") + SURRENDER + additions
    tariff = write(text + "override lapse_payment[m from 1] = surrender_value\n")
    found = projected(tariff, two, "actual", "--values", "interest_profit,risk_profit,lapse_profit")
    assert found["interest_profit"] == near(0, 0.05 * (656 + 400), 0.6 * 0.05 * 1376)
    assert found["risk_profit"] == near(0, -0.1 * 1000, 0)
    assert found["lapse_profit"] == near(0, 0.2 * 72, 0)
