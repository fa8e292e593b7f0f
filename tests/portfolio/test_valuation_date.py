import datetime

import numpy as np
import pytest
from portfolio_support import csv_lines, refused
from support import command

from tariffdsl.io.contracts.duration import duration

YEAR_END = ("--at", "2026-12-31")


@pytest.mark.parametrize(
    ("start", "date", "day_count", "years", "share"),
    [
        ("2020-01-01", "2026-12-31", "months", 7, 0),
        ("2020-07-01", "2026-12-31", "months", 6, 0.5),
        ("2020-07-01", "2026-12-31", "days", 6, 184 / 365),
        ("2023-07-01", "2023-12-31", "days", 0, 184 / 366),
        ("2026-12-31", "2026-12-31", "months", 0, 1 / 31 / 12),
        ("2020-01-02", "2026-12-31", "months", 6, (11 + 30 / 31) / 12),
        ("2020-02-29", "2021-02-28", "months", 1, 0),
        ("2020-02-29", "2021-02-27", "days", 0, 365 / 366),
        ("2026-01-31", "2026-02-28", "months", 0, 1 / 12),
    ],
)
def test_duration(start, date, day_count, years, share):
    found = duration(np.array([start], "M8[D]"), datetime.date.fromisoformat(date), day_count)
    assert (found[0][0], found[1][0]) == (years, pytest.approx(share))


def test_reserves_are_interpolated_and_premiums_carried_forward(savings, write):
    contracts = write(
        """
        id,start,n,S,instalments
        yearly,2020-04-01,10,12000,1
        half-yearly,2020-10-01,10,12000,2
        monthly,2020-04-01,10,12000,12
        anniversary,2020-01-01,10,12000,1
        maturing,2017-01-01,10,12000,1
        """,
        "c.csv",
    )
    assert csv_lines(savings, "--contracts", contracts, *YEAR_END) == [
        "id,m,gross_premium,reserve,unearned_premium,paid_benefit",
        "yearly,6.75,1200.0,8100.0,300.0,0.0",
        "half-yearly,6.25,1200.0,7500.0,300.0,0.0",
        "monthly,6.75,1200.0,8100.0,0.0,0.0",
        "anniversary,7.0,1200.0,8400.0,0.0,0.0",
        "maturing,10.0,1200.0,12000.0,0.0,0.0",
    ]


def test_one_contract_takes_its_start_like_an_input(savings):
    lines = csv_lines(savings, "n=10", "S=12000", "start=01.04.2020", "--at", "31.12.2026", "--values", "V")
    assert lines == ["id,m,V", "1,6.75,8100.0"]


def test_an_annuity_that_has_been_paid_is_pointed_out(tariffs, write):
    arguments = (tariffs / "pension", "--contracts", write("start,n,annuity\n2026-10-01,3,100\n", "c.csv"))
    # Of the interpolated 275, two payments are left.
    assert csv_lines(*arguments, *YEAR_END)[1] == "1,0.25,275.0,0.0,75.0"
    assert "deduct paid_benefit" in command("run", *arguments, *YEAR_END, "--values", "provision").stderr


def test_a_tariff_without_instalments_is_said_to_be_paid_yearly(tariffs):
    outcome = command("run", tariffs / "pension", "n=3", "annuity=1", "start=2026-01-01", *YEAR_END)
    assert "assumes one premium a year" in outcome.stderr


def test_a_tariff_can_use_the_library_itself(savings, write):
    own = write(f"""
        tariff own extends "{savings.as_posix()}"
        use balance_date
        benefit_instalments = 1
        override premium_to_carry(year) = 90% * due(premiums, on pricing, at year)
        provision = at_date(V) + unearned_premium
        """)
    lines = csv_lines(own, "n=10", "S=12000", "start=2020-04-01", *YEAR_END, "--values", "provision")
    assert lines[1] == "1,8370.0"


def test_the_conclusion_stands_in_for_the_start(savings, write):
    contracts = write("concluded,n,S\n2025-07-01,2,200\n", "c.csv")
    outcome = command("run", savings, "--contracts", contracts, *YEAR_END, "--values", "V")
    assert outcome.stdout.split()[-2:] == ["1.5", "150.00"]
    assert "durations count from 'concluded'" in outcome.stderr


def test_contracts_that_are_not_in_force_are_reported(savings, write):
    contracts = write(
        "id,Beginn,n,S\nA,2027-01-01,5,1\nB,2021-12-01,5,1\nC,,5,1\nD,2022-01-01,5,1\n", "c.csv"
    )
    message = refused("run", savings, "--contracts", contracts, *YEAR_END)
    assert f"has not begun and is left out: {contracts}, line 2, contract A" in message
    assert f"has ended and is left out: {contracts}, line 3, contract B" in message
    assert "line 4, contract C: column Beginn: the cell is empty" in message
    assert "contract D" not in message


def test_a_date_needs_the_start(savings, write):
    contracts = write("n,S\n5,1\n", "c.csv")
    assert "--column start=HEADER" in refused("run", savings, "--contracts", contracts, *YEAR_END)
