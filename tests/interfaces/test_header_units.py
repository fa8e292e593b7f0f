"""Units in and above the header of a file of contracts."""

import pytest
from reading_samples import day, read, text_file


@pytest.mark.parametrize(
    ("unit", "rate"), [("in Prozent", 0.02), ("(v. H.)", 0.02), ("(Promille)", 0.002), ("[%o]", 0.002)]
)
def test_a_rate_in_words(tmp_path, unit, rate):
    result = read(text_file(tmp_path, f"S;Satz {unit}\n1;2\n"), columns={"bonus": f"Satz {unit}"})
    assert result.inputs["bonus"] == [rate]
    assert "is read as" in result.notes[0]


@pytest.mark.parametrize("header", ["Satz (bp)", "Basispunkte", "spread_bps", "Satz in Basispunkten"])
def test_basis_points(tmp_path, header):
    result = read(text_file(tmp_path, f"S;{header}\n1;25\n2;12,5\n3;1 %\n"), columns={"bonus": header})
    assert result.inputs["bonus"] == [0.0025, 0.00125, 0.01]
    assert "basis points" in result.notes[0]


@pytest.mark.parametrize("header", ["Prozent", "satz_pct", "Kosten (BP)"])
def test_a_word_that_may_be_a_unit_is_pointed_out(tmp_path, header):
    result = read(text_file(tmp_path, f"S;{header}\n1;0,95\n"), columns={"bonus": header})
    assert result.inputs["bonus"] == [0.95]
    assert "is read as it stands" in result.notes[0]


@pytest.mark.parametrize(
    "header", ["VS (Euro, Cent)", "VS (Cent-genau)", "VS in Euro und Cent", "Satz in Prozent/100"]
)
def test_words_that_do_not_scale(tmp_path, header):
    name = "sum_insured" if header.startswith("VS") else "bonus"
    text = f"id;{header};{'loading' if name == 'sum_insured' else 'S'}\nA;0,95;1\n"
    result = read(text_file(tmp_path, text), columns={name: header})
    assert (result.inputs[name], result.notes) == ([0.95], [])


@pytest.mark.parametrize(("last", "rates"), [("0,03", [0.025, 0.03]), ("0,25", [0.00025, 0.0025])])
def test_fractions_under_a_unit_in_words_stay_fractions(tmp_path, last, rates):
    text = f"S;Zins in Prozent\n1;0,025\n2;{last}\n"
    result = read(text_file(tmp_path, text), size=1, columns={"bonus": "Zins in Prozent"})
    assert result.inputs["bonus"] == rates
    assert ["as fractions" in note for note in result.notes] == [last == "0,03"]


def test_a_percentage_with_three_decimals(tmp_path):
    result = read(text_file(tmp_path, "S;Zins in Prozent\n1;1,125\n"), columns={"bonus": "Zins in Prozent"})
    assert result.inputs["bonus"] == [0.01125]


def test_amounts_with_decimals_are_not_cents(tmp_path):
    result = read(text_file(tmp_path, "id;VS (Cent)\nA;100\nB;1234,56\n"), columns={"S": "VS (Cent)"})
    assert result.inputs["sum_insured"] == [100, 1234.56]
    assert "is read as euros" in result.notes[0]


def test_amounts_in_cents(tmp_path):
    result = read(text_file(tmp_path, "id;VS (Cent)\nA;123456\n"), columns={"S": "VS (Cent)"})
    assert result.inputs["sum_insured"] == [1234.56]


@pytest.mark.parametrize("title", ["Bestand (alle Beträge in TEUR)", ";in TEUR"])
def test_a_unit_above_the_header_is_pointed_out(tmp_path, title):
    result = read(text_file(tmp_path, f"{title}\nid;S\nA;100\n"))
    assert result.inputs["sum_insured"] == [100]
    assert "line 1 says 'in TEUR', which is not applied" in result.notes[0]


def test_a_timestamp_of_db2(tmp_path):
    result = read(text_file(tmp_path, "S;Abschluss\n1;2015-01-31-12.30.00.000000\n"))
    assert result.inputs["concluded"] == [day("2015-01-31")]


@pytest.mark.parametrize(
    ("name", "header"),
    [
        *(
            ("bonus", h)
            for h in ("Zins in BP", "RZ_BP", "Rechnungszins in Proz.", "ZINS_PROZ", "ZinsProzent")
        ),
        *(("S", h) for h in ("Jahresprämie (ct)", "PraemieTEUR", "Prämie (EUR 000)", "Prämie in 1000")),
    ],
)
def test_an_abbreviated_or_joined_unit_is_pointed_out(tmp_path, name, header):
    name, other = ("sum_insured", "loading") if name == "S" else (name, "S")
    result = read(text_file(tmp_path, f"id;{header};{other}\nA;0,95;1\n"), columns={name: header})
    assert result.inputs[name] == [0.95]
    assert "is read as it stands" in result.notes[0]


@pytest.mark.parametrize("header", ["Product", "Summe ab 10.000", "Summe Akteur"])
def test_a_part_of_a_word_or_number_is_no_unit(tmp_path, header):
    result = read(text_file(tmp_path, f"id;{header};loading\nA;5;1\n"), columns={"sum_insured": header})
    assert result.notes == []
