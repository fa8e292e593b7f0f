"""The libraries, the valuation at a date and the projection, for contracts in either state."""

import pytest
from by_paths import ACTIVE, DISABLED, Model
from support import command, thorough

import tariffdsl

N, R = 10, 1000
TARIFF = """
    tariff sample
    use surrender, surplus.premium_offset, de.law
    contract
      term as n      : years in 1..12 = 10
      annual_annuity : money in 500..5000 = 1000
    concluded    = 2025-01-01
    premium_term = n
    sum_insured  = annual_annuity
    states active, disabled
      active   -> disabled   by incidence
      disabled -> active     by reactivation
      disabled -> death      by 5% + 1% * m
      disabled -> lapse      by 0
    basis pricing
      interest     = 1%
      mortality    = 1% * m
      incidence    = 2% + 1% * m
      reactivation = if duration < 2 then 20% else 5%
    basis actual from pricing
      interest     = 3%
      incidence    = pricing.incidence / 2
      reactivation = 1.5 * pricing.reactivation
    basis declared
      risk_share = 30%
    premiums
      gross_premium as B   while active in years 1..n
    benefits
      annuity   sum_insured * 1.02^duration   while disabled in years 1..n
      onset     sum_insured / 4               on disabled in years 1..n
    costs
      acquisition   2% * n * B   at issue
      collection    5% * B       while active in years 1..n
    flows paid_up_costs
    solve B on pricing: pv(premiums) = pv(benefits + costs)
    show gross_premium, contractual_reserve
"""
PRICING = Model(lambda _, duration: 0.2 if duration < 2 else 0.05, interest=0.01)
ACTUAL = Model(
    lambda *time: 1.5 * PRICING.reactivation(*time), lambda *time: PRICING.incidence(*time) / 2, interest=0.03
)


def annuity(state, _, duration):
    return R * 1.02**duration * (state == DISABLED)


def premium(state, *_):
    return state == ACTIVE


def onset(_, end, __):
    return R / 4 * (end == DISABLED)


def nothing(*_):
    return 0


B = PRICING.value(N, annuity, onset) / (0.95 * PRICING.value(N, premium, nothing) - 0.02 * N)


def outgo(*standing):
    return annuity(*standing) - 0.95 * B * premium(*standing)


def reserve(m, state, duration=0):
    return PRICING.value(N, outgo, onset, m, state, duration)


def profit(year, state, duration):
    """What is there at the end of the year on the second order, less what is needed then."""
    ways, other = ACTUAL.ways(state, year, duration), DISABLED if state == ACTIVE else ACTIVE
    needed = ways[state] * reserve(year, state, duration + 1)
    needed += ways[other] * (reserve(year, other) + onset(state, other, duration))
    return (reserve(year - 1, state, duration) - outgo(state, year, duration)) * 1.03 - needed


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("states") / "sample.tariff"
    path.write_text(TARIFF.replace("\n    ", "\n"), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def claim(path):
    """The yearly values of a contract that has been disabled since anniversary 4."""
    tariff = tariffdsl.load(path)
    return lambda name: tariff.calculate([name], state="disabled", state_since=4)[name].ravel().tolist()


def standing(m):
    return (DISABLED, m - 4) if m >= 4 else (ACTIVE, m)


def test_reserves_follow_the_contracts_state_and_the_premium_does_not(claim):
    wanted = [reserve(m, *standing(m)) for m in range(N + 1)]

    assert claim("gross_premium") == pytest.approx([B])
    assert claim("premium_sum") == pytest.approx([N * B])
    assert claim("contractual_reserve") == pytest.approx(wanted)
    assert claim("reserve") == pytest.approx(wanted)
    assert claim("surrender_value")[4:] == [0] * 7


def test_the_premium_splits_in_each_year_of_a_claim(claim):
    parts = zip(claim("savings_premium"), claim("risk_premium"), claim("cost_premium"), strict=True)

    assert [sum(year) for year in parts][:N] == pytest.approx([B] * 4 + [0] * 6, abs=1e-9)


def test_the_profit_has_inception_and_reactivation_results(claim):
    def result(year, source, target):
        state, duration = standing(year - 1)
        fewer = PRICING.ways(state, year, duration)[target] - ACTUAL.ways(state, year, duration)[target]
        at_risk = onset(state, target, 0) + reserve(year, target) - reserve(year, state, duration + 1)
        return fewer * at_risk * (state == source)

    years = range(1, N + 1)
    assert claim("total_profit")[1:] == pytest.approx([profit(m, *standing(m - 1)) for m in years])
    assert claim("inception_profit")[1:] == pytest.approx([result(m, ACTIVE, DISABLED) for m in years])
    assert claim("reactivation_profit")[1:] == pytest.approx([result(m, DISABLED, ACTIVE) for m in years])


def test_the_profits_are_worth_what_the_second_order_leaves(claim):
    assert claim("profit_value") == pytest.approx([-ACTUAL.value(N, outgo, onset) - 0.02 * N * B])


def test_the_risk_dividend_is_a_share_of_the_cost_of_deaths_and_moves(claim):
    def dividend(state, year, duration):
        ways, other = PRICING.ways(state, year, duration), DISABLED if state == ACTIVE else ACTIVE
        released = (1 - ways[state]) * reserve(year, state, duration + 1)
        return 0.3 * max(0, ways[other] * (reserve(year, other) + onset(state, other, 0)) - released)

    share = ACTUAL.value(N, dividend, nothing) / 1.03 / (B * ACTUAL.value(N, premium, nothing))
    assert share > 0.1
    assert claim("premium_offset_share") == pytest.approx([share])


@thorough
def test_the_identities_are_proved_and_the_law_is_kept(path):
    found = {finding.name: finding for finding in tariffdsl.check(path, quick=True).reports[0].findings}
    identities = ["equivalence", "state_recursion", "state_split", "state_contribution", "balance_recursion"]

    assert {name: found[name].verdict for name in identities} == dict.fromkeys(identities, "proved")
    assert [name for name, finding in found.items() if finding.fails(strict=False)] == []
    assert {"interest_cap", "zillmer_cap", "minimum_surrender"} <= found.keys()


BOOK = """
    id,start,state,state_since
    healthy,2020-07-01,active,
    on an anniversary,2020-07-01,disabled,2022-07-01
    within a year,2020-07-01,disabled,2022-07-02
    in this year,2020-07-01,disabled,2025-09-15
"""


@pytest.mark.filterwarnings("ignore:note")
def test_a_claim_is_reserved_at_a_date(path, write):
    values = ["contractual_reserve", "paid_benefit"]
    found = tariffdsl.run(path, write(BOOK, "book.csv"), values=values, at="2025-12-31")

    def halfway(state, duration):
        return (reserve(5, state, duration) + reserve(6, state, duration + 1)) / 2

    wanted = [halfway(ACTIVE, 5), halfway(DISABLED, 3), halfway(DISABLED, 2), reserve(6, DISABLED)]
    assert found["contractual_reserve"].to_list() == pytest.approx(wanted)
    assert found["paid_benefit"].to_list() == pytest.approx([0, R * 1.02**3 / 2, R * 1.02**2 / 2, 0])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("disabled,2026-07-02", "state_since = 7 lies after the date"),
        ("disabled,2019-07-01", "this is before the contract's start"),
        ("disabled,", "state_since must say at which anniversary"),
    ],
)
def test_a_state_that_does_not_fit_the_date_is_a_bad_row(path, write, row, reason):
    book = write(f"start,state,state_since\n2020-07-01,{row}\n", "book.csv")
    outcome = command("run", path, "--contracts", book, "--at", "2025-12-31")

    assert outcome.status == 2
    assert reason in outcome.stderr


def test_a_projection_runs_a_claim_off_by_state(path, write):
    book = write("duration,state,state_since\n3,active,0\n5,disabled,4\n", "book.csv")
    values = ["contracts:disabled", "benefits:disabled", "contractual_reserve:active", "total_profit"]
    found = tariffdsl.project(path, book, basis="actual", at="duration", values=values)

    wanted = {name: [0.0] * 8 for name in ("premiums", "benefits", *values)}
    for start in ((3, ACTIVE, 3), (5, DISABLED, 1)):
        for k, chances in ACTUAL.chances(N, *start).items():
            time = k - start[0]
            wanted["premiums"][time] += B * ACTUAL.payments(N, premium, nothing, *start)[k]
            wanted["benefits"][time] += ACTUAL.payments(N, annuity, onset, *start)[k]
            wanted["benefits:disabled"][time] += ACTUAL.payments(N, annuity, nothing, *start)[k]
            for (state, duration), chance in chances.items():
                wanted["contracts:disabled"][time] += chance * (state == DISABLED)
                wanted["contractual_reserve:active"][time] += chance * (state == ACTIVE) * reserve(k, ACTIVE)
                if k < N:
                    wanted["total_profit"][time + 1] += chance * profit(k + 1, state, duration)
    for name, column in wanted.items():
        assert found[name].to_list() == pytest.approx(column, abs=1e-9), name


def test_a_projection_from_issue_refuses_a_later_claim(path, write):
    book = write("state,state_since\ndisabled,4\n", "book.csv")
    outcome = command("project", path, "--contracts", book, "--basis", "pricing")

    assert outcome.status == 2
    assert "state_since lies after the valuation" in outcome.stderr


@pytest.mark.parametrize("library", ["yields", "deductions", "rereserving", "surplus.bonus_sum"])
def test_a_library_for_one_state_refuses_the_tariff(write, library):
    outcome = command("run", write(f"tariff other extends disability_annuity\nuse {library}\n"))

    assert outcome.status == 2
    assert "fit a tariff with states" in outcome.stderr


BY_MONTH = """
    tariff by_month
    monthly states active, disabled
      active   -> disabled   by 0%
      disabled -> death      by if duration < 12 months then 0% else 50%
    term = 2
    basis pricing
      interest  = 0%
      mortality = 0
    benefits
      annuity   duration * 1 €   while disabled in months 1..24
    left[month] on pricing = pv(benefits, at month)
"""
# Disabled on 10 March, so from the end of month 3. The payments from the end of month 5 on, by the year:
CLAIM = "start,state,state_since\n2025-01-01,disabled,2025-03-10\n"
PAYMENTS = [sum(range(2, 9)), sum(d * 0.5 ** max(0, d - 12) for d in range(9, 21))]


@pytest.mark.filterwarnings("ignore:note")
def test_a_claim_in_monthly_states_is_reserved_and_run_off(write):
    tariff, book = write(BY_MONTH), write(CLAIM, "book.csv")
    reserved = tariffdsl.run(tariff, book, values=["left"], at="2025-05-31")
    projected = tariffdsl.project(tariff, book, basis="pricing", at="2025-05-31")

    assert reserved["left"].to_list() == pytest.approx([sum(PAYMENTS)])
    assert projected["benefits"].to_list()[:2] == pytest.approx(PAYMENTS)
    assert projected["contracts:disabled"].to_list()[:2] == pytest.approx([1, 0.25])
