import warnings

import pytest
from portfolio_support import csv_lines, refused
from support import command

import tariffdsl

MIXED = "id,Tarif,n,S,annuity\nA,savings,10,1000,\nB,Pension,3,,100\nC,savings,4,10,\n"


@pytest.mark.parametrize("size", ["1", "100"])
def test_a_folder_supplies_the_tariffs_that_the_file_names(tariffs, write, size):
    options = ("--values", "reserve|provision,B", "--at", "1", "--partition-size", size)
    assert csv_lines(tariffs, "--contracts", write(MIXED, "c.csv"), *options) == [
        "id,m,reserve,B",
        "A,1,100.0,100.0",
        "B,1,200.0,",
        "C,1,2.5,2.5",
    ]


def test_codes_stand_for_tariffs(tariffs, write):
    contracts = write(MIXED.replace("savings", "K1").replace("Pension", "R"), "c.csv")
    both = f"K1={tariffs / 'savings'},R={tariffs / 'pension'}"
    outcome = command("run", both, "--contracts", contracts, "--at", "1", "--by", "tariff", "--format", "csv")
    assert outcome.stdout.splitlines() == [
        "Tarif,contracts,gross_premium,reserve,provision",
        "K1,2,102.5,102.5,",
        "R,1,,,200.0",
    ]
    assert "pension has no gross_premium, reserve" in outcome.stderr


def test_an_unknown_tariff_is_a_bad_row(tariffs, write):
    contracts = write(MIXED + "D,saving,1,1,\n", "c.csv")
    message = refused("run", tariffs, "--contracts", contracts)
    assert "contract D: column Tarif: there is no tariff 'saving'. Did you mean 'savings'?" in message


def test_a_mixed_file_under_one_tariff_is_mentioned(savings, write):
    contracts = write("tariff,n,S\nK1,1,1\nK2,1,1\n", "c.csv")
    assert "names several tariffs" in command("run", savings, "--contracts", contracts).stderr


def test_several_tariffs_need_their_column(tariffs, write):
    assert "--column tariff=HEADER" in refused("run", tariffs, "--contracts", write("n,S\n1,1\n", "c.csv"))


@pytest.mark.parametrize("values", ["contractual_reserve", "contractual_reserve,paid_benefit", None])
def test_term_cover_mixes_with_an_endowment_at_a_date(write, values):
    names, contract = ["endowment", "term_level"], "male,35,25,50000,2012-04-01"
    lines = ["id,Tarif,sex,age,term,sum_insured,start", *(f"{name},{name},{contract}" for name in names)]
    path = write("\n".join(lines), "mix.csv")
    with warnings.catch_warnings(action="ignore"):
        mixed = tariffdsl.run(names, path, at="2025-12-31", values=values)
        alone = [tariffdsl.run(name, path, at="2025-12-31")["contractual_reserve"][0] for name in names]
    assert mixed["contractual_reserve"].to_list() == pytest.approx(alone, rel=1e-12)
    assert alone[0] > alone[1] > 0
