"""Commands that once gave wrong figures for contracts in force. The right ones were calculated separately."""

import csv
import io
import shlex
from pathlib import Path

import pytest
from support import IS_THOROUGH, command

FAULTS = Path(__file__).parent / "faults"
# For each folder: a row, a column and its figure.
RIGHT = {
    "as-altered": [(0, "alt_reserve", 23_088.67)],
    "as-converted": [
        (0, "conv_reserve", 15_072.95),
        (0, "conv_balance", 15_072.95),
        (0, "conv_zzr", 1398.32),
    ],
    "dynamic-deferred-annuity": [(0, "current_premium", 26_278.11), (0, "contractual_reserve", 439_245.49)],
    "dynamic-then-paid-up": [(0, "current_sum", 24_126.20), (0, "contractual_reserve", 22_047.08)],
    "first-year-profit": [(0, "acquisition_profit", -204.57)],
    "mixed-term-at-date": [(0, "m", 13.75), (1, "m", 13.75)],
    "over-slices-calendar": [(0, "dividend_account", 2211.64), (0, "interest_reserve", 5499.29)],
    # 11/12 of 96% of the reserve after premium and costs, 43,020.55, and 1/12 of 41,783.40 at m = 1.
    "single-premium-surrender": [(0, "surrender_value", 41_340.03)],
    # The bonus reserve is 53,255.18 less 11/12 of the bonus annuity of 2,258.73.
    "terminal-fund-after-payout": [
        *((2, "terminal_fund", 0), (3, "terminal_fund", 0), (2, "bonus_reserve", 51_184.68)),
        *((0, "increased_annuity", 0), (0, "my_step", 0)),
    ],
    "wrapper-drops-columns": [(1, "gross_premium", 1797.34), (1, "contractual_reserve", 22_517.45)],
    "zzr-zero-on-changed": [(0, "interest_reserve", 1398.32)],
}
QUICK = ["as-converted", "dynamic-then-paid-up", "single-premium-surrender"]


def outcome_of(name, monkeypatch, *replaced):
    monkeypatch.chdir(FAULTS / name)
    line = Path("cmd").read_text()
    return command(*shlex.split(line.replace(*replaced) if replaced else line)[1:], "--format", "csv")


def assert_right(outcome, figures):
    assert outcome.status == 0, outcome.stderr
    rows = list(csv.DictReader(io.StringIO(outcome.stdout)))
    found = [float(rows[row][column]) for row, column, _ in figures]
    assert found == pytest.approx([figure for *_, figure in figures], abs=0.015)


@pytest.mark.parametrize("name", RIGHT if IS_THOROUGH else QUICK)
def test_the_right_figures(name, monkeypatch):
    assert_right(outcome_of(name, monkeypatch), RIGHT[name])


@pytest.mark.parametrize("tariff", ["pudyn", "both"] if IS_THOROUGH else ["pudyn"])
def test_increases_and_a_conversion_combine_in_any_order_of_the_libraries(tariff, monkeypatch):
    assert_right(
        outcome_of("dynamic-then-paid-up", monkeypatch, "dynpu", tariff), RIGHT["dynamic-then-paid-up"]
    )


def test_a_projection_refuses_a_change_that_it_cannot_follow(monkeypatch):
    outcome = outcome_of("project-ignores-override", monkeypatch)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "would miss this 'current_premium'" in outcome.stderr
