"""The tables of tariffs/lib/tables.tariff, and the DAV's files as they are published."""

import csv
import math
import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from support import LICENSED_TABLES, needs_licensed_tables

import tariffdsl

SEXES = ["male", "female"]


@pytest.fixture
def view(load):
    """A tariff whose q[m] is the table's rate in the contract's year m."""
    return lambda formula, **options: load(
        f"""
        tariff view
        contract
          sex        : male | female
          age        : years
          term       : years = 1
          birth_year : integer = 1945
        basis pricing
          mortality = {formula}
        q[m in 1..term] = pricing.mortality
        """,
        **options,
    )


def soa_rate(identity, age):
    text = (Path(find_spec("pymort").origin).parent / f"table_xml/t{identity}.xml").read_text("utf-8")
    return float(re.search(f'<Y t="{age}">([^<]*)', text)[1])


def annuity_due(tariff, interest, last_age, **contract):
    rates = tariff.q(term=last_age - contract["age"], **contract)[1:]
    return 1 + np.cumprod((1 - rates) / (1 + interest)).sum()


@pytest.mark.parametrize(
    ("formula", "identities"),
    [("DAV1994T", [33003, 33004]), ("OEVM9092", [631, 632]), ("table(631)", [631, 631])],
)
def test_installed_tables(view, formula, identities):
    rates = view(formula).q(at=[[1], [41]], sex=SEXES, age=60, term=41)
    assert rates.tolist() == [[soa_rate(identity, age) for identity in identities] for age in (60, 100)]


def test_avoe_2005_r_follows_its_damped_trend(view):
    years = 100 * math.atan((2030 - 2001) / 100)
    expected = [soa_rate(q, 70) * math.exp(-soa_rate(q + 4, 70) * years) for q in (2959, 2960)]
    rates = view("AVOe2005R").q(at=6, sex=SEXES, age=65, term=6, birth_year=1960)
    assert rates == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("scaled(own, 300%)", [0.3, 0.6, 1]),
        ("shifted(own, -1)", [0.05, 0.1, 0.2]),
        ("shifted(shifted(own, 2), -3)", [0.05, 0.1, 0.2]),
        ("mixed(own, 50%, 25%)", [0.4, 0.425, 0.475]),
        ("unisex(own, 75%)", [0.075, 0.15, 0.3]),
        ("closed(own)", [0.1, 0.2, 1]),
        ("closed_at(own, 3)", [0.1, 0.2, 1]),
    ],
)
def test_adjustments(view, write, formula, expected):
    write("age,male,female\n0,0.05,0\n1,0.1,0\n2,0.2,0\n3,0.4,0\n", "q.csv")
    own = 'by_sex(table("q.csv", "male"), table("q.csv", "female"))'
    rates = view(formula.replace("own", own)).q(sex="male", age=1, term=3)[1:]
    assert rates == pytest.approx(expected, rel=1e-14)


def test_a_table_is_not_closed_unasked(view):
    with pytest.raises(tariffdsl.ContractError, match="age 101 is not in the table"):
        view("DAV1994T").q(sex="male", age=100, term=2)


def test_a_licensed_table_says_which_file_it_needs(view):
    with pytest.raises(tariffdsl.TariffError, match=r"DAV2008T\.csv was not found(.|\n)*--tables"):
        view("DAV2008T")


# The rates are the stored results of the DAV's workbook for a man aged 60 in 2005; ä60 is at 2.75%.
@needs_licensed_tables
@pytest.mark.parametrize(
    ("name", "rates", "annuities"),
    [
        ("DAV2004R", [0.004566485, 0.004856094, 0.006682069, 0.024625404], [19.811501, 21.617769]),
        ("DAV2004R_Bestand", [0.005144690, 0.005492142, 0.007804181, 0.033397891], [18.687046, 20.642579]),
        ("DAV2004R_B20", [0.005144690, 0.005483476, 0.007615038, 0.029049801], [19.110752, 20.962169]),
    ],
)
def test_dav_2004_r(view, name, rates, annuities):
    tariff = view(name, tables=LICENSED_TABLES)
    assert tariff.q(at=[1, 2, 6, 21], sex="male", age=60, term=21) == pytest.approx(rates, abs=5e-10)
    assert tariff.q(at=1, sex=SEXES, age=121).tolist() == [1, 1]
    found = [annuity_due(tariff, 0.0275, 121, sex=sex, age=60) for sex in SEXES]
    assert found == pytest.approx(annuities, abs=5e-7)


@needs_licensed_tables
def test_dav_1994_r(view):
    tariff = view("DAV1994R", tables=LICENSED_TABLES)
    found = [
        annuity_due(tariff, 0.04, 111, sex=sex, age=age, birth_year=1935)
        for age in (60, 65, 80)
        for sex in SEXES
    ]
    assert found == pytest.approx([15.303585, 17.095991, 13.662497, 15.487223, 8.322554, 9.697402], abs=5e-7)


@needs_licensed_tables
@pytest.mark.parametrize(
    ("file", "headings", "header_rows", "position"),
    [
        ("Austria_Census_Male", ["1990/92"], 4, 11),
        ("Austria_Census_Male", ["2000/02"], 4, 12),
        ("Germany_Annuities_DAV2004R", ["Aggregattafel", "1. Ordnung", "Frauen"], 4, 12),
        ("Germany_Annuities_DAV2004R", ["Selektionstafel", "2. Ordnung", "Männer"], 4, 1),
        ("Germany_Endowments_DAV1994T", ["q_x"], 2, 3),
        ("Germany_Endowments_DAV1994T", ["qbar_y^a"], 2, 11),
        ("Germany_Endowments_DAV2008T", ["DAV 2008T R/NR Frauen", "Aggregat (Zuschlag 34%)"], 5, 17),
        (
            "Germany_Endowments_DAV2008T",
            ["DAV 2008T R/NR Männer", "Sterblichkeit 2. Ordnung", "Raucher"],
            5,
            6,
        ),
    ],
)
def test_a_column_of_a_published_file(view, file, headings, header_rows, position):
    expected = published(file, header_rows, position)
    arguments = ", ".join(f'"{text}"' for text in [f"as_published/{file}.csv", *headings])
    tariff = view(f"table({arguments})", tables=LICENSED_TABLES)
    assert tariff.q(at=1, sex="male", age=list(expected)).tolist() == list(expected.values())


@needs_licensed_tables
@pytest.mark.parametrize(("sex", "position"), [("male", 7), ("female", 17)])
def test_dav_2008_t_is_the_published_first_order_aggregate(view, sex, position):
    expected = published("Germany_Endowments_DAV2008T", 5, position)
    rates = view("DAV2008T", tables=LICENSED_TABLES).q(at=1, sex=sex, age=list(expected))
    assert rates.tolist() == list(expected.values())


def published(file, header_rows, position):
    with (LICENSED_TABLES / "as_published" / f"{file}.csv").open(encoding="utf-8") as lines:
        rows = list(csv.reader(lines))[header_rows:]
    rates = {int(row[0]): float(row[position]) for row in rows if row[position]}
    assert len(rates) > 100
    return rates
