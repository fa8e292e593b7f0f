import json

import polars as pl
import pytest
from projection_samples import HAND, SURRENDER, TWO_CONTRACTS, columns_of, near, project, projected


@pytest.fixture
def hand(write):
    # The name of the library that the command adds.
    return write(HAND + SURRENDER, "projection.tariff")


@pytest.fixture
def two(write):
    return write(TWO_CONTRACTS, "two.csv")


def test_formats_and_files(hand, two, tmp_path):
    rows = json.loads(project(hand, two, "pricing", "--format", "json").stdout)
    assert rows[2] == {"m": 2, "premiums": 0, "benefits": pytest.approx(0.9 * 1720), "costs": 0}
    assert project(hand, two, "pricing", "--output", tmp_path / "out.parquet").stdout == ""
    assert pl.read_parquet(tmp_path / "out.parquet").to_dicts() == rows
    assert "would overwrite the contracts" in project(hand, two, "pricing", "--output", two).stderr


def test_settings_and_own_tables(hand, two, write, tmp_path):
    write("year,rate\n1,0.5\n2,0.5\n", "tables/lapses.csv")
    options = ("--tables", tmp_path / "tables", "--set", 'actual.lapse=table("lapses.csv", "rate", at m)')
    assert projected(hand, two, "actual", *options)["premiums"] == near(1078.2, 0.4 * 673.2, 0)


def test_groups_end_with_their_last_contract_and_may_be_unnamed(hand, write):
    contracts = write(TWO_CONTRACTS + "C,,1,1000\nD,south,1,500\n", "groups.csv")
    found = projected(hand, contracts, "pricing", "--by", "branch", "--partition-size", "1")
    assert list(found)[:2] == ["branch", "m"]
    assert found["branch"] == ["", "", "north", "north", "north", "south", "south"]
    assert found["premiums"] == near(810, 0, 673.2, 0.9 * 673.2, 0, 810, 0)


def test_a_german_file_of_several_tariffs(hand, write):
    cover = write(
        HAND.replace("  survival   S   in year n\n", "").replace("reserve[m]", "dk[m]"), "cover.tariff"
    )
    contracts = write(
        "Bestand zum 31.12.2025\nVertrag;Tarif;Versicherungsbeginn;Dauer;sum_insured\n"
        "1;K;01.01.2025;2;1.720,00\n2;R;01.01.2025;2;1.000,00\n",
        "bestand.csv",
    )
    options = ("--at", "31.12.2025", "--column", "term=Dauer", "--by", "Tarif", "--values", "reserve|dk")
    found = projected(f"K={hand},R={cover}", contracts, "pricing", *options)
    assert found["Tarif"] == ["K", "K", "R", "R"]
    assert found["premiums"] == near(673.2, 0, 90, 0)
    assert found["benefits"] == near(0, 1720, 0, 100)
    assert found["reserve"] == near(720, 0.9 * 1720, 0, 0)


def test_bad_rows_stop_the_run_or_are_set_aside(hand, write, tmp_path):
    contracts = write(
        "id,start,term,sum_insured\ngood,2025-01-01,2,1720\nended,2023-07-01,2,1720\n"
        "future,2026-02-01,2,1720\nnegative,2025-01-01,2,-1\nunread,2025-01-01,two,1720\n",
        "faulty.csv",
    )
    refused = project(hand, contracts, "pricing", "--at", "2025-12-31")
    assert (refused.status, refused.stdout) == (2, "")
    assert "line 5, contract negative" in refused.stderr
    found = projected(hand, contracts, "pricing", "--at", "2025-12-31", "--rejects", tmp_path / "bad.csv")
    assert found["premiums"] == near(673.2, 673.2, 0.9 * 673.2, 0)
    assert columns_of((tmp_path / "bad.csv").read_text())["id"] == ["negative", "unread"]


def test_a_file_without_contracts_has_no_rows(hand, write):
    outcome = project(hand, write("id,term,sum_insured\n", "none.csv"), "pricing", "--format", "csv")
    assert (outcome.status, outcome.stdout) == (0, "m,premiums,benefits,costs\n")


@pytest.mark.parametrize(
    ("addition", "arguments", "message"),
    [
        ("", ["actuel"], "has no basis 'actuel'"),
        ("", ["pricing", "--values", "reserv"], "Did you mean 'reserve'"),
        ("", ["pricing", "--by", "brunch"], "--by brunch is not a column"),
        ("", ["pricing", "--at", "-1"], "before the contracts begin"),
        ("", ["pricing", "--at", "3"], "is in force at 3"),
        ("loading = 5%", ["pricing", "--values", "loading"], "'loading' is a rate, and has no total"),
        ("use surplus.dividends", ["pricing", "--values", "bonuses"], "does not say how surplus is paid out"),
        ("use surplus.cash, surplus.bonus_sum", ["pricing", "--values", "bonuses"], "Give --surplus-use"),
    ],
)
def test_refusals(write, two, addition, arguments, message):
    text = HAND.replace("basis actual from pricing", "basis expected from pricing")
    outcome = project(write(f"{text}{addition}\n"), two, *arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "extends endowment_waiver\ncosts\n  fee  5 €  at issue",
            "sample.tariff:3:3: error: costs.fee cannot be",
        ),
        (
            "extends endowment_dynamic\ndecrement illness\nbasis actual from pricing\n  illness = 1% * m",
            "cannot be projected with the decrement 'illness'",
        ),
        (
            "extends endowment_dynamic\noverride current_premium[m] = 0 €",
            "would miss this 'current_premium'",
        ),
        ("\nterm = 1\nbasis actual\n  interest = 0%\n  mortality = 0", "has no flows of its own"),
    ],
)
def test_tariffs_that_cannot_be_projected(write, two, text, message):
    outcome = project(write(f"tariff own {text}\n"), two, "actual" if "actual" in text else "pricing")
    assert outcome.status == 2 and message in outcome.stderr


def test_notes_on_what_is_left_out_or_assumed(hand, two, write):
    tariff = write(f'{HAND}use "{hand.name}" as rider\npaid[m in 1..n] = m * (B + rider.B)\n')
    notes = project(tariff, two, "pricing", "--values", "paid").stderr
    assert "the flows of 'rider' are not among those of hand" in notes
    assert "paid is summed over the contracts in force at the start of each year" in notes
