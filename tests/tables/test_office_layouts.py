"""Tables as offices type and print them, with invented figures."""

from decimal import Decimal

import pytest
from table_samples import by_key, read

from tariffdsl import TariffError
from tariffdsl.io.tables.stated_units import unit_size

RATES = {0: 0.003, 1: 0.0003, 2: 0.0002}
IN_THE_MIDDLE = """;;Männer;;;Frauen;
Alter;q1;q2;q3;q1;q2;q3
0;0,003;0,2;0,3;0,4;0,5;0,003
1;0,0003;0,2;0,3;0,4;0,5;0,0003
2;0,0002;0,2;0,3;0,4;0,5;0,0002
"""
SUBTITLES = "Alter;lx;qx / ;Männer; / 0;9;0,1 / 1;8;0,1 / ;Frauen; / 0;9;0,003 / 1;8;0,0003 / 2;7;0,0002"
FIRST_YEAR_APART = (
    "Vollendetes Alter;qx / Wochen;für eine Woche / 0;0,001 / 1;0,0001 / Monate;für einen Monat / 0;0,002 / "
    "1;0,0001 / Jahre;für ein Jahr / 0;0,003 / 1;0,0003 / 2;0,0002"
)


def table(folder, text, *labels, **request):
    return read(folder, text.replace(" / ", "\n"), *labels, **request)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (IN_THE_MIDDLE, ("Männer", "q1")),
        (IN_THE_MIDDLE, ("Frauen", "q3")),
        (";;A;;B; / x;b;a;b;a;b / 0;1;1;0,003;1;1 / 1;1;1;0,0003;1;1 / 2;1;1;0,0002;1;1", ("A", "b")),
        (f"Tafel X{IN_THE_MIDDLE}", ("Männer", "q1")),
        ("Alter;0;1;2 / 1. Ordnung;0,003;0,0003;0,0002 / 2. Ordnung;0,1;0,1;0,1", ("1. Ordnung",)),
        (SUBTITLES, ("Frauen", "qx")),
        (FIRST_YEAR_APART, ("Jahre", "qx")),
        ("Tafel 2024 / Alter;0;1;2 / qx;0,1;0,2;0,3 / qy;0,003;0,0003;0,0002 / Quelle: eigene", ("qy",)),
        ("Lfd. Nr.;Alter VP;qx / 1;0;0,003 / 2;1;0,0003 / 3;2;0,0002", ("qx",)),
        ("Zeile;Endalter der Deckung;qx / 1;0;0,003 / 2;1;0,0003 / 3;2;0,0002", ("qx",)),
        ("Geschlecht;x;qx / M;0;0,1 / W;0;0,003 / W;1;0,0003 / W;2;0,0002", ("qx", "sex=female")),
        ("x;-100bp;+100bp / 0;0,1;0,003 / 1;0,1;0,0003 / 2;0,1;0,0002", ("+100 bp",)),
    ],
)
def test_the_right_figures_are_found(tmp_path, text, labels):
    assert by_key(table(tmp_path, text, *labels)) == RATES


@pytest.mark.parametrize("text", [SUBTITLES, FIRST_YEAR_APART])
def test_the_first_of_several_parts_is_not_taken_unasked(tmp_path, text):
    with pytest.raises(TariffError, match="appears twice"):
        table(tmp_path, text, "qx")


def test_a_shock_downwards_is_not_one_upwards(tmp_path):
    with pytest.raises(TariffError, match="no column"):
        table(tmp_path, "Jahr;Basis;Schock -1 / 1;0,02;0,01", "Schock +1")


@pytest.mark.parametrize(
    "text",
    [
        "Jahr;Abzug / bis 1;5% / bis 4;3% / über 4;0%",
        "bis Jahr;Abzug / 1;5% / 4;3% / 5+;0%",
        "Jahr;Abzug / 1. Jahr;5% / ab 2. Jahr;3% / ab 5. Jahr;0%",
    ],
)
def test_a_bound_covers_the_keys_up_to_its_neighbour(tmp_path, text):
    figures = table(tmp_path, text)
    assert by_key(figures) == {1: 0.05, 2: 0.03, 3: 0.03, 4: 0.03, 5: 0}
    assert figures.axes[0].is_open


def test_years_until_something_are_no_bounds(tmp_path):
    assert by_key(table(tmp_path, "Jahre bis Ablauf;Abzug / 1;5% / 4;3%")) == {1: 0.05, 4: 0.03}


@pytest.mark.parametrize(("second", "is_abridged"), [("22-23", True), ("21-22", False)])
def test_two_ages_in_a_row_are_a_group(tmp_path, second, is_abridged):
    assert table(tmp_path, f"Alter;qx / 20-21;0,001 / {second};0,002").is_abridged == is_abridged


@pytest.mark.parametrize(
    ("size", "headings"),
    [
        (
            "0.001",
            "qx·10³|10³ qx|qx in %o|qx in 0/00|qx auf 1000|qx (10⁻³)|qx in 1/1000|qxPromille|qx 2008 ‰",
        ),
        ("0.01", "ZinsProzent|Zins in Prozentpunkten|Zins 2024 %|Zins ％|Zins in vH"),
        (None, "qx mit 34 % Zuschlag|Ablauf 100|normiert auf 100 %|Tafel 1990/00|2000/002"),
    ],
)
def test_spellings_of_units(size, headings):
    assert {unit_size(heading) for heading in headings.split("|")} == {size and Decimal(size)}


def test_a_unit_that_was_merged_across_the_columns_is_pointed_out(tmp_path):
    unit = table(tmp_path, "Jahr;2023;2024 / ;in %; / 1;2,0;2,5", "2024").unit
    assert (unit.size, unit.may_not_apply) == (Decimal("0.01"), True)


def test_each_part_has_the_unit_of_its_own_title(tmp_path):
    text = "Tod (in ‰) / Alter;q / 0;3,1 / 1;2,1 / Storno (in %) / Alter;q / 0;5,0 / 1;4,0"
    assert table(tmp_path, text, "Storno").unit.size == Decimal("0.01")


def test_fractions_may_be_called_a_percentage(tmp_path):
    assert table(tmp_path, "Jahr;Prozentsatz / 1;0,95").unit.may_not_apply
    assert not table(tmp_path, "Jahr;Prozentsatz / 1;95").unit.may_not_apply


@pytest.mark.parametrize(
    ("left", "right"),
    [("Restlaufzeit",) * 2, ("Tenor",) * 2, ("Fälligkeit",) * 2, ("Tenor", "Maturity"), ("Laufzeit", "")],
)
def test_curves_side_by_side_have_their_own_terms(tmp_path, left, right):
    text = f"{left};Swap;{right};Bund / 1Y;2,1%;2Y;1,9% / 2Y;2,3%;5Y;2,2% / 5Y;2,6%;10Y;2,5%"
    assert by_key(table(tmp_path, text, "Swap")) == {1: 0.021, 2: 0.023, 5: 0.026}
    assert by_key(table(tmp_path, text, "Bund")) == {2: 0.019, 5: 0.022, 10: 0.025}


@pytest.mark.parametrize("later", ["4Y;2,9% / 2Y;2,3%;5Y", "4;2,9% / 2Y;2,3%;5"])
def test_a_folded_curve(tmp_path, later):
    text = f"Tenor;Zins;Tenor;Zins / 1Y;2,1%;{later};3,1%"
    assert by_key(table(tmp_path, text, number=4)) == {4: 0.029, 5: 0.031}
    assert by_key(table(tmp_path, text, "Zins")) == {1: 0.021, 2: 0.023, 4: 0.029, 5: 0.031}


@pytest.mark.parametrize("end", [1950, 1951])
def test_years_from_and_to_are_bands(tmp_path, end):
    text = f"Geburtsjahr von;Geburtsjahr bis;Verschiebung / 1940;{end};3 / 1951;1960;1 / 1961;1970;-1"
    shifts = dict(zip(range(1940, 1971), [3] * 11 + [1] * 10 + [-1] * 10, strict=True))
    assert by_key(table(tmp_path, text, "Verschiebung")) == shifts


def test_percent_may_be_abbreviated():
    assert unit_size("Zins in Proz.") == Decimal("0.01")
    assert unit_size("Prozesskosten") is None
