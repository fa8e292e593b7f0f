"""Tables in the notations of publishers and programs, with invented figures."""

import pytest
from table_samples import by_key, read

from tariffdsl import TariffError

RATES = {0: 0.003, 1: 0.0003, 2: 0.0002}
EUROSTAT = (
    "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2020 \t2021  / A,PROBDEATH,F,Y1,AT\t0.1 \t0.1  / "
    "A,PROBDEATH,M,Y1,AT\t: \t0.0003 ep / A,PROBDEATH,M,Y2,AT\t0.1 \t0.0002  / "
    "A,PROBDEATH,M,Y_LT1,AT\t0.1 b\t0.003 p / A,SURVIVORS,M,Y1,AT\t99000 \t99700 "
)


def table(folder, text, *labels, **request):
    return read(folder, text.replace(" / ", "\n"), *labels, **request)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Alter;qx;Alter;qx / 0;0,003;2;0,0002 / 1;0,0003;;", ()),
        ("Tafel / x;qx;qy;;x;qx;qy / 0;0,1;0,003;;2;0,1;0,0002 / 1;0,1;0,0003", ("qy",)),
        ('"age" "qx" / "1" 0 0.003 / "2" 1 3e-04 / "3" 2 2e-04', ("qx",)),
        ('"age","qx","qy" / "1",0,0.003,0.1 / "2",1,0.0003,0.1 / "3",2,0.0002,0.1', ("qx",)),
        ("age\tqx / 1\t0\t0,003 / 2\t1\t0,0003 / 3\t2\t0,0002", ()),
        ('"qy" "qx" / "0" 0.1 0.003 / "1" 0.1 0.0003 / "2" 0.1 0.0002', ("qx",)),
        ('"sex" "age" "qx" / "1" "m" 0 0.003 / "2" "m" 1 0.0003 / "3" "m" 2 0.0002', ("qx",)),
        ("x;Männer –1.Ordnung;b / 0;0,003;1 / 1;0,0003;1 / 2;0,0002;1", ("Männer 1. Ordnung",)),
        (EUROSTAT, ("2021", "PROBDEATH", "sex=M", "geo=AT")),
        ("Jahrgang;x;qx / 1950-1959;0;0,003 / 1950-1959;1;0,0003 / 1950-1959;2;0,0002", ("qx",)),
        ("Alter;qx / 0;0,003 / 1;0,0003 / 2;0,0002 / Storno / Jahr;Satz / 1;0,05", ("qx",)),
    ],
)
def test_the_right_figures_are_found_without_ado(tmp_path, text, labels):
    figures = table(tmp_path, text, *labels)
    assert (by_key(figures), figures.warnings) == (RATES, ())


def test_bands_of_birth_years_hold_for_each_year(tmp_path):
    text = (
        "Männer;;Frauen; / Geburtsjahr;Verschiebung;Geburtsjahr;Verschiebung / "
        "vor 1918;3;1917-1918;4 / 1918-1920;2;1919;0 / 1921 – 22;-1;1920-1921;-2"
    )
    men = {1917: 3, 1918: 2, 1919: 2, 1920: 2, 1921: -1, 1922: -1}
    assert by_key(table(tmp_path, text, "Männer")) == men
    assert by_key(table(tmp_path, text, "Frauen")) == {1917: 4, 1918: 4, 1919: 0, 1920: -2, 1921: -2}


def test_a_curve_with_months_is_read_by_whole_years(tmp_path):
    figures = table(tmp_path, "Tenor;Zins / 6M;1% / 12M;2% / 18M;3% / 2Y;4% / 10Y;5%")
    assert by_key(figures) == {1: 0.02, 2: 0.04, 10: 0.05}
    assert "6M, 18M" in figures.warnings[0].message


@pytest.mark.parametrize(
    "between", [";Frauen", "Frauen;2. Ordnung", "Frauen / Alter;q(x)", "Frauen / ;2. Ordnung"]
)
def test_an_untitled_first_part_is_read_with_a_warning(tmp_path, between):
    text = f"Alter;qx / 0;0,003 / 1;0,0003 / 2;0,0002 / {between} / 0;0,1 / 1;0,2"
    figures = table(tmp_path, text, "qx")
    assert by_key(figures) == RATES
    assert 'under "Frauen"' in figures.warnings[0].message
    assert table(tmp_path, f"Männer / {text}", "Männer", "qx").warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Alter;qx;Alter;qx / 0;0,1;0;0,3 / 1;0,2;1;0,4", "2 columns"),
        ("Jahr,Zins / 1,1,25 / 2,2,50 / 3,3,10", "row.names = FALSE"),
        ("Jahr;Anzahl / 1;5;0,5 / 2;7;0,6 / 3;8;0,7", "3 cells"),
        ("Geburtsjahr;Jahre / 1918-1921;2 / 1921-1925;1", "1921 is in two rows"),
        ("Zeitraum;Satz / 1918-1921;0,2 / 1922-1925;0,1", "Geburtsjahr"),
        ("Tenor;Zins / 6M;1% / 12M;2%", "'month' or 'year'"),
        ("Alter;qx / 0;0,1 / 1;0,2 / Frauen / 0;0,3 / 1;0,4", "write a title above it"),
    ],
)
def test_what_stays_open_is_refused_with_a_remedy(tmp_path, text, message):
    with pytest.raises(TariffError, match=message):
        table(tmp_path, text)
