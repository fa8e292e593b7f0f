"""Contracts whose values jump at an anniversary, valued three quarters into a year."""

import pytest
from portfolio_support import csv_lines
from support import command

YEAR_END = "--at", "2026-12-31"
# 100 a year for four years costs 200 twice, and leaves a reserve of 200 at anniversary 1.
PAYOUTS = """
    tariff payouts
    use surrender
    contract
      age          : years
      term         : years from 1
      premium_term : years = term
      sum_insured  : money
    basis pricing
      interest  = 0%
      mortality = 0
    premiums
      gross_premium   in years 1..premium_term
    benefits
      survival   sum_insured   in years 1..term
    costs
      acquisition   0 €   at issue
      collection    0 €   in years 1..term
    paid_up_costs = no_flows
    solve gross_premium on pricing: pv(premiums) = pv(benefits + costs)
    """
CHANGES = {
    "dynamic": ["dynamic_rate = 10%", "last_increase = 1"],
    "paid_up": ["waiver_year = 1"],
    "alteration": ["change_year = 1", "override new_sum = 80 €"],
}


@pytest.fixture
def changed(write):
    def changed(library, more=""):
        write(PAYOUTS + more, "payouts.tariff")
        inputs = ["age = 30", "term = 4", "premium_term = 2", "sum_insured = 100 €"]
        head = ["tariff changed", f"use payouts as original, changes.{library}"]
        return write("\n".join([*head, *inputs, *CHANGES[library]]))

    return changed


def figures(line, count):
    return [float(cell) for cell in line.split(",")[-count:]]


def first_row(*arguments):
    outcome = command("project", *arguments, "--format", "csv")
    assert outcome.status == 0, outcome.stderr
    return outcome.stdout.splitlines()[1]


@pytest.mark.parametrize(
    ("library", "premium", "benefit"),
    [
        ("dynamic", 230, 100),  # the slice of 10 for three years costs 30 once
        ("paid_up", 0, 50),  # the reserve pays for four payments of 50
        ("alteration", 120, 80),  # four payments of 80, less the reserve
    ],
)
def test_a_quarter_of_the_current_amounts_is_carried_forward(changed, library, premium, benefit):
    values = "--values", "unearned_premium,paid_benefit"
    row = csv_lines(changed(library), "start=2025-04-01", *YEAR_END, *values)[1]
    assert figures(row, 2) == pytest.approx([premium / 4, benefit / 4])


def test_the_instalments_are_those_of_the_original(changed):
    tariff = changed("dynamic", "instalments = 4")
    row = csv_lines(tariff, "start=2025-05-01", *YEAR_END, "--values", "unearned_premium")[1]
    assert figures(row, 1) == pytest.approx([230 / 12])


@pytest.mark.parametrize("library", CHANGES)
def test_a_change_at_the_next_anniversary_has_not_happened(changed, write, library):
    """Not even if that is tomorrow."""
    job = changed(library), "--contracts", write("id,start\n1,2026-04-01\n2,2026-01-01\n", "c.csv"), *YEAR_END
    values = "--values", "current_sum,current_premium"
    assert [figures(row, 2) for row in csv_lines(*job, *values)[1:]] == [pytest.approx([100, 200])] * 2
    assert figures(first_row(*job, "--basis", "pricing", *values), 2) == pytest.approx([200, 400])


def test_a_value_per_contract_does_not_depend_on_the_date(changed, write):
    final = write(
        f'tariff final extends "{changed("dynamic").name}"\nfinal_sum = current_sum[1]', "final.tariff"
    )
    job = final, "--contracts", write("id,start\n1,2026-04-01\n", "c.csv"), *YEAR_END, "--values", "final_sum"
    assert figures(csv_lines(*job)[1], 1) == pytest.approx([110])
    assert figures(first_row(*job, "--basis", "pricing"), 1) == pytest.approx([110])


@pytest.mark.parametrize(
    ("change", "expected"),
    [("dynamic\ndynamic_rate = 0%\nlast_increase = 0", [300, 0]), ("paid_up\nwaiver_year = 1", [150, 0])],
)
def test_a_changed_contract_has_the_jumps_of_its_original(write, change, expected):
    """After the payments, the reserve is 300, or once paid up 150. Surrender ends at anniversary 2."""
    write(
        PAYOUTS
        + "override surrender_deduction[m] = if anniversary_reached() < 2 then 0 € else reduction_reserve",
        "payouts.tariff",
    )
    inputs = "age = 30\nterm = 4\npremium_term = 2\nsum_insured = 100 €"
    tariff = write(f"tariff changed\nuse payouts as original, changes.{change}\n{inputs}")
    contracts = write("id,start\n1,2025-10-01\n2,2024-10-01\n", "c.csv")
    rows = csv_lines(tariff, "--contracts", contracts, *YEAR_END, "--values", "surrender_value")[1:]
    assert [figures(row, 1)[0] for row in rows] == pytest.approx(expected)


def test_an_annuity_can_be_surrendered_until_it_starts(write):
    tariff = write("tariff lapsing extends deferred_annuity\nbasis actual from pricing\n  lapse = 100%")
    contract = "sex,birth_year,age,deferral,annual_annuity,start\nmale,1962,45,20,12000,2007-04-01\n"
    job = tariff, "--contracts", write(contract, "c.csv")
    row = csv_lines(*job, *YEAR_END, "--values", "unearned_premium,contractual_reserve,surrender_value")[1]
    unearned, reserve, surrender_value = figures(row, 3)
    # Of the premium, 4% and 60 € a year go on costs.
    assert surrender_value == pytest.approx(0.98 * (reserve + 0.96 * unearned - 60 / 4))

    (at_the_start,) = figures(csv_lines(*job, "--at", "20", "--values", "contractual_reserve")[1], 1)
    options = "--at", "19", "--basis", "actual", "--values", "lapse_benefits", "--format", "csv"
    (paid,) = figures(command("project", *job, *options).stdout.splitlines()[2], 1)
    assert 0.97 * at_the_start < paid < 0.98 * at_the_start  # less than 1% die first


def test_a_default_date_is_pointed_out_beside_a_start(savings, write):
    job = savings, "--contracts", write("start,n,S\n2025-07-01,2,200\n", "c.csv"), *YEAR_END
    assert 'give --column "concluded=start"' in command("run", *job).stderr
    assert "no column for concluded" not in command("run", *job, "--column", "concluded=start").stderr


def test_a_tariff_that_only_refers_to_a_changed_one_has_its_own_unearned_premium(changed, write):
    changed("paid_up")
    tariff = write(
        "tariff beside extends payouts\nuse sample as other\nleft = other.converted_sum", "beside.tariff"
    )
    contract = "age=30", "term=4", "premium_term=2", "sum_insured=100", "start=2026-04-01"
    row = csv_lines(tariff, *contract, *YEAR_END, "--values", "unearned_premium")[1]
    assert figures(row, 1) == pytest.approx([50])
