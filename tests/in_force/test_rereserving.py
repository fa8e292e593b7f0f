"""Re-reserving, on an annuity of 1000 from anniversary 2 that can be followed by hand.

1 due to the survivors a year later is worth 0.4 on pricing, 0.5 on bestand and 0.6 on b20. The last table
also runs a year longer.

    m             0        1      2      3
    original    224      560   1400   1000
    bestand     375      750   1500   1000
    b20         705.6   1176   1960   1600
    top-up      481.6    616    560    600
"""

import pytest
from support import command

import tariffdsl
from tariffdsl.verify.checks.checker import check_tariff

ANNUITY = """
tariff annuity
use rereserving

contract
  start_year : integer = 2024
  deferral   : years in 0..3 = 2
  lapses     : rate in 0%..100% = 0%
  early      : rate = 25%
  late       : rate = 25%

age     = 0
term    = lifetime(pricing.mortality)
horizon = term - 1

basis pricing
  interest  = 25%
  mortality = closed_at(50%, 3)
basis bestand
  mortality = closed_at(37.5%, 3)
basis b20
  mortality = closed_at(if m <= deferral then early else late, 4)

benefits
  annuity   1000 €   in years deferral + 1..term in advance

reserve_flows = benefits
override as_agreed(value) = value
override further_lapse[m from 1] = lapses
"""
FUNDED = """
tariff funded extends annuity
use rereserving.funding, rereserving.unit_linked

contract
  surplus : money = 100

available_surplus[m from 1] = surplus
override available_terminal_bonus[m] = 50 € * m
fund_value[m] = 1000 €
"""
EXPERIENCE = """
tariff experience
use rereserving.own_experience

contract
  observed_election  : rate = 65%
  observed_contracts : integer = 10_000

deferral = 20
horizon  = 20
observed_lapse[m from 1] = 1.5%

start_year = 2004
term       = 21
basis pricing
  interest  = 0%
  mortality = 0
basis bestand
  mortality = 0
basis b20
  mortality = 0
reserve_flows = (1 € at 20)
override as_agreed(value) = value
"""


def by_hand(*figures):
    return pytest.approx(figures, abs=1e-9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rereserving")
    for name, text in {"annuity": ANNUITY, "funded": FUNDED, "experience": EXPERIENCE}.items():
        (folder / f"{name}.tariff").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def annuity(folder):
    return tariffdsl.load(folder / "funded.tariff")


@pytest.fixture(scope="module")
def experience(folder):
    return tariffdsl.load(folder / "experience.tariff")


def test_each_table_runs_to_its_own_end(annuity):
    assert annuity.original_reserve() == by_hand(224, 560, 1400, 1000)
    assert annuity.bestand_reserve() == by_hand(375, 750, 1500, 1000)
    assert annuity.b20_reserve() == by_hand(705.6, 1176, 1960, 1600)
    assert annuity.top_up_capital() == by_hand(481.6, 616, 560, 600)


def test_the_lump_sum_lowers_the_reserve_until_the_annuity_starts(annuity):
    assert annuity.bestand_option_reserve() == by_hand(
        0.478 * 375 + 0.522 * 0.25 * 1400, 0.482 * 750 + 0.518 * 0.5 * 1400, 1500, 1000
    )
    assert annuity.b20_option_reserve() == by_hand(600.3648, 1001.952, 1960, 1600)


def test_further_lapses_are_paid_the_original_reserve(annuity):
    if_annuity = 0.6 * (0.1 * 560 + 0.9 * 0.6 * (0.1 * 1400 + 0.9 * 1960))
    if_lump_sum = 0.6 * (0.1 * 560 + 0.9 * 0.6 * 1400)

    assert annuity.b20_option_reserve(0, lapses=0.1) == pytest.approx(
        0.478 * if_annuity + 0.522 * if_lump_sum
    )
    assert annuity.leaving_probability(lapses=0.1) == by_hand(1 - 0.81 * 0.478, 1 - 0.9 * 0.482, 0, 0)
    assert annuity.top_up_capital(lapses=0.1) == by_hand(481.6, 616, 560, 600)


def test_the_path_starts_in_2004_and_ends_in_2024(annuity):
    assert annuity.required_reserve(start_year=2003) == by_hand(224, 724.1, 1500 + 460 / 20, 1000 + 600 / 10)
    assert annuity.step_cost(start_year=2003) == by_hand(0, 724.1 - 560, 460 / 20, 600 / 20)
    assert annuity.required_reserve(start_year=2022)[2:] == by_hand(1960, 1600)
    assert annuity.step_cost(start_year=2022)[2:] == by_hand(460 / 20, 0)


def test_a_lighter_reserve_releases_nothing(annuity):
    assert annuity.b20_reserve(2, late=0.75) == pytest.approx(1240)
    assert annuity.required_reserve(2, late=0.75) == pytest.approx(1400)
    assert annuity.top_up_capital(2, late=0.75) == 0


def test_scarce_surplus_is_retained_in_full(annuity):
    # Once the annuity runs, the missing 235 grow by the interest and inheritance that they do not earn.
    in_payment = 600 - 235 * 1.25 / 0.75 + 100

    assert annuity.shadow_account() == by_hand(0, 100, 225, 0)
    assert annuity.retained_terminal_bonus() == by_hand(0, 50, 100, 0)
    assert annuity.funded_capital() == by_hand(0, 150, 325, in_payment)
    assert annuity.funding_gap() == by_hand(481.6, 466, 235, 600 - in_payment)
    assert annuity.customer_surplus() == by_hand(0, 0, 0, 0)


def test_ample_surplus_goes_to_the_customer_once_the_capital_is_funded(annuity):
    assert annuity.retained_surplus(surplus=600) == by_hand(0, 616 - 50, 0, 0)
    assert annuity.shadow_account(surplus=600) == by_hand(0, 566, 707.5, 0)
    assert annuity.funded_capital(surplus=600) == by_hand(0, 616, 560, 600)
    assert annuity.customer_surplus(surplus=600) == by_hand(0, 34, 600 + 707.5 - 560, 600)
    assert annuity.customer_terminal_bonus(surplus=600)[:3] == by_hand(0, 0, 100)


def test_nothing_is_retained_before_2005(annuity):
    assert annuity.funded_capital(start_year=2003)[:3] == by_hand(0, 0, 200)
    assert annuity.customer_surplus(start_year=2003)[:3] == by_hand(0, 100, 0)


def test_an_immediate_annuity_funds_from_running_surplus_alone(annuity):
    # 2305.6 - 1624 is missing at issue. With interest that is more than all of next year's 2176 - 1560.
    assert annuity.top_up_capital(deferral=0)[:2] == by_hand(681.6, 616)
    assert annuity.funded_capital(deferral=0)[:2] == by_hand(0, 100)


def test_the_balance_sheet_provides_for_those_who_leave(annuity):
    assert annuity.booked_top_up() == by_hand(0, 0.518 * 150, 0, 0)
    assert annuity.booked_in_terminal_fund() == by_hand(0, 0.518 * 50, 0, 0)
    assert annuity.funded_reserve(1) == pytest.approx(1001.952 + 0.518 * 100)
    assert annuity.collective_advance()[1:3] == by_hand(441.952 - 0.482 * 150, 235)


def test_capital_beyond_the_reserve_increase_is_booked_in_full(annuity):
    contract = {"start_year": 2004, "surplus": 600}

    assert annuity.booked_top_up(**contract)[2:] == by_hand(560 - (100 + 46), 600 - 90)
    assert annuity.funded_reserve(**contract)[2:] == by_hand(1960, 1600)
    assert annuity.collective_advance(**contract)[2:] == by_hand(0, 0)


def test_both_unit_linked_formulas(annuity):
    # The annuity is worth 1960 / 1400 as much, and each year to its start is survived by 55% instead of 50%.
    with_election = 1.4 * 0.486 + 0.514

    assert annuity.unit_linked_top_up(early=0.45)[:3] == by_hand(1400 / 1.21 - 1000, 1400 / 1.1 - 1000, 400)
    assert annuity.top_up_in_units(early=0.45)[:3] == by_hand(0, 1000 * with_election / 1.1 - 1000, 194.4)


def test_a_cheaper_annuity_does_not_offset_a_dearer_deferral(annuity):
    contract = {"early": 0.6, "late": 0.75}

    assert annuity.unit_linked_top_up(**contract)[:3] == by_hand(562.5, 250, 0)
    assert annuity.top_up_in_units(**contract)[:3] == by_hand(562.5, 250, 0)


def test_the_margins_lead_to_both_rows_of_the_papers_table(experience):
    rows = [20 - years for years in (0, 1, 2, 3, 4, 5, 10, 15, 20)]
    expected, prudent = experience.expected_election()[rows], experience.election_probability()[rows]

    assert list((100 * expected).round(1)) == [65.0, 65.5, 66.0, 66.6, 67.1, 67.5, 69.9, 72.1, 74.1]
    assert list((100 * prudent).round(1)) == [51.4, 51.8, 52.2, 52.6, 53.0, 53.4, 55.3, 57.1, 58.7]


def test_few_contracts_need_a_wide_margin(experience):
    def at_start(contracts):
        return experience.election_probability(20, observed_election=0.5, observed_contracts=contracts)

    assert at_start(100) == pytest.approx(0.8 * (0.5 - 1.644854 * 0.05))
    assert at_start(1) == 0


def test_a_share_above_one_is_refused(experience):
    with pytest.raises(ValueError, match="not between 0% and 100%"):
        experience.election_probability(observed_election=1.2)


@pytest.mark.parametrize(
    ("settings", "verdict"), [([], "proved"), (["cantelli.mortality=bestand.mortality"], "refuted")]
)
def test_cantelli_needs_equal_bases(folder, settings, verdict):
    findings = check_tariff(folder / "annuity.tariff", settings=settings).findings

    finding = next(finding for finding in findings if finding.name == "cantelli")
    assert finding.verdict == verdict
    assert verdict == "refuted" or finding.details == ()


def test_at_a_date_in_the_last_year_of_deferral_the_election_is_still_open(write):
    options = "start=2025-04-01", "--at", "2026-12-31", "--values", "b20_option_reserve", "--format", "csv"
    found = float(command("run", write(ANNUITY), *options).stdout.rpartition(",")[2])
    earlier, later = 0.518 * 0.6 * 1400 + 0.482 * 1176, 0.514 * 1400 + 0.486 * 1960
    assert found == pytest.approx(earlier / 4 + later * 3 / 4)
