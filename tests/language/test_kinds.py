"""A yearly value declares its kind or has it derived, and dates and projections follow the kind."""

import pytest
from support import command

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.files import Files
from tariffdsl.frontend.builder import build_model

# Half of the contracts die each year. The reserve is 125, 250, 500 and 1000.
HEAD = """
tariff halves
contract
  term as n : years = 3
basis pricing
  interest  = 0%
  mortality = 50%
benefits
  survival 1000 € in year n
reserve[m] = pv(benefits, on pricing, at m)
profit[0] = -40 €
profit[m] : per year = 8 € * m
"""
DERIVED = {
    "x1[m] = 100 €": "level",
    "x2[m] = max(0 €, reserve - 1% * (n - m) * reserve)": "balance",
    "x3[m] = reserve with (pricing.interest = 1%)": "balance",
    "x4[m] = if anniversary_reached() < 2 then reserve else 0 €": "balance",
    "x5[m] = if m < 2 then reserve else 0 €": "broken balance",
    "x6[m] = 90% * profit - 1 €": "per year",
    "x7[m] = if m < 2 then 0 € else 100 €": "stepwise",
    "x8[m] = steps(m, 0: 1 €, 2: 3 €)": "stepwise",
    "x9[m] = if m <= 2 then 100 € else 0 €": "",
    "y1[m] = reserve + profit": "",
    "y2[m in 1..n] = 1% * reserve": "",
    "y3[m] = m * 100 €": "",
    "y4[m] = if m = 0 then 0 € else y4[m - 1] + profit": "",
    "y5[m] = due_on(death, (100 € on death in years 1..n), on pricing, at m)": "",
}


def test_derived_kinds(write):
    model = build_model(write(HEAD + "\n".join(DERIVED)), Files())
    assert {line: model.definitions[line[:2]].kind for line in DERIVED} == DERIVED


def test_an_override_keeps_the_kind_unless_it_states_one(write):
    write(HEAD + "other[m] : per year = 1 €", "halves.tariff")
    text = "tariff child extends halves\noverride profit[m] = 1 €\noverride other[m] : balance = 1 €"
    definitions = build_model(write(text), Files()).definitions
    assert (definitions["profit"].kind, definitions["other"].kind) == ("per year", "balance")


VALUES = """
step[m] : stepwise = 100 € * m
cover[m in 1..n] : during year = 100 € * m
open[m] = 100 € * m
my_surplus[m] = 100 €
my_bonus[m] = 100 €
"""


def figures(outcome):
    assert outcome.status == 0, outcome.stderr
    rows = [line.split(",") for line in outcome.stdout.split()]
    return {name: [float(x) for x in cells] for name, *cells in zip(*rows, strict=True) if name != "id"}


@pytest.fixture
def valued(write):
    def valued(name, starts, values, *options):
        contracts = write("id,start\n" + "".join(f"{x},{x}\n" for x in starts), "contracts.csv")
        return command(
            name,
            write(HEAD + VALUES),
            "--contracts",
            contracts,
            "--values",
            values,
            "--format",
            "csv",
            *options,
        )

    return valued


def test_at_a_date_each_value_follows_its_kind(valued):
    starts = ["2025-10-01", "2025-01-01", "2024-10-01"]  # A quarter, one year, and one and a quarter
    outcome = valued("run", starts, "reserve,profit,step,cover,open", "--at", "2025-12-31")
    assert figures(outcome) == {
        "m": [0.25, 1, 1.25],
        "reserve": [156.25, 250, 312.5],
        "profit": [-40 + 2, -40 + 8, 6 + 4],
        "step": [0, 100, 100],
        "cover": [100, 100, 200],
        "open": [25, 100, 125],
    }
    assert "halves gives no kind for open, so" in outcome.stderr


def test_a_projection_follows_the_kind_and_not_the_name(valued):
    outcome = valued(
        "project", ["2025-01-01"], "profit,my_surplus,my_bonus,my_bonus:year", "--basis", "pricing"
    )
    found = figures(outcome)
    assert found["profit"] == [-40, 8, 16 / 2, 24 / 4]
    assert found["my_surplus"] == found["my_bonus"] == [100, 50, 25, 12.5]
    assert found["my_bonus:year"] == [100, 100, 50, 25]
    assert [line.split()[1] for line in outcome.stderr.splitlines()] == ["my_surplus", "my_bonus"]


def test_a_projection_from_a_date_keeps_the_step(valued):
    found = figures(
        valued("project", ["2024-10-01"], "step,contracts", "--basis", "pricing", "--at", "2025-12-31")
    )
    assert found["contracts"][:2] == [1, 0.5]
    assert found["step"][:2] == [100, 200 / 2]


def test_a_value_states_its_unit(write):
    outcome = command("run", write("tariff unit\nfactor : number = 70% * 10_000 / 280\n"))
    assert outcome.stdout.split()[-2:] == ["factor", "25"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x : balance = 1 €", "only a yearly value has a kind"),
        ("x[m] : ballance = 1 €", "'ballance' is neither the unit nor the kind"),
        ("x[m] = 1 €\nx[0] : balance = 0 €", "a single year has no type of its own"),
        ("x : rate = reserve[0]", "this is money, not a rate"),
        ("age : years = 30", "'age' reads like an input, but is none"),
        ("age : years in 18..70", "Indent an input below 'contract'"),
    ],
)
def test_bad_types(load, line, message):
    with pytest.raises(TariffError, match=message):
        load(HEAD + line)
