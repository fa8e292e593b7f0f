"""Rows of totals are known by their sums, and contracts that equal a sum by chance are kept."""

import random

import polars as pl
import pytest
from reading_samples import read, text_file, write_workbook
from support import command


def rows_of(folder, text, **options):
    return read(text_file(folder, text.replace(" / ", "\n")), size=2, **options)


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("VSNR;S / 001;100.000,00 / 002;2.500,50 / ;102.500,50", [2, 3]),
        ("VSNR;S / 001;100 / 002;250 / Bestand;350", [2, 3]),
        ("VSNR;S / LV-1;100 / LV-2;250 / Tarif 1;350", [2, 3]),
        ("VSNR;x;S / 001;40;100 / 002;29;250 / ;69;350", [2, 3]),
        ("VSNR;sex;x;S / 001;m;40;100 / 002;w;29;250 / 2 Verträge;;34,5;350", [2, 3]),
        ("sex;x;S / m;40;100 / w;29;250 / ;;350", [2, 3]),
        ("id;S / Müller;100,40 / Meier;250,30 / Gesamtbestand;351", [2, 3]),
        ("VSNR;S / Gesamtbestand;350 / 001;100 / 002;250", [3, 4]),
        ("VSNR;S / 1;100 / 2;250 / K Ergebnis;350 / 3;7 / R Ergebnis;7 / Gesamtergebnis;357", [2, 3, 5]),
        ("VSNR;x;S / 1;40;100 / 2;40;250 / ;;350 / 3;30;7 / ;;7 / ;;357 / Stand: 31.12.2026", [2, 3, 5]),
        ("VSNR,sex,x,S / 1,m,40,100 / 2,m,30,250 / NULL,m,NULL,350 / NULL,NULL,NULL,350", [2, 3]),
        ("VSNR;x;S / Tarif K;;350 / 1;40;100 / 2;30;250 / Tarif R;;150 / 3;20;100 / 4;20;50", [3, 4, 6, 7]),
        ("VSNR;S / Summe K;350 / 1;100 / 2;250 / Summe R;7 / 3;7 / 4;0 / Bestand;357", [3, 4, 6, 7]),
        ("VSNR;S / Gesamt;357 / Summe K;350 / 1;100 / 2;250 / Summe R;7 / 3;7 / 4;0", [4, 5, 7, 8]),
        ("VSNR;sex;S / 1;m;100 / 2;m;250 / ;m;350 / 3;w;70 / ;w;70 / ;;420", [2, 3, 5]),
        ("VSNR;sex;S / 1;m;100 / 2;m;250 / Summe m;m;350 / 3;w;70 / Summe Frauen;w;70", [2, 3, 5]),
        ("VSNR;sex;S / ;m;350 / 1;m;100 / 2;m;250 / ;w;90 / 3;w;70 / 4;w;20", [3, 4, 6, 7]),
        ("VSNR;sex;x;S / 1;m;40;100 / 2;m;40;250 / ;m;40;350 / 3;w;30;70", [2, 3, 5]),
    ],
)
def test_a_total_is_left_out_with_a_note(tmp_path, text, kept):
    result = rows_of(tmp_path, text)
    assert (result.lines, result.problems) == (kept, {})
    assert "is taken for the total of other rows" in result.notes[-1]
    assert len(rows_of(tmp_path, text, sum_rows="keep").lines) > len(kept)


@pytest.mark.parametrize(
    "text",
    [
        "VSNR;S / 001;100 / 002;200 / 003;300",
        "id;S / A;100 / B;200 / C;300",
        "VSNR;S / 001;100 / 002;200 / ;250",
        "VSNR;sex;x;S / 001;m;40;100 / 002;w;29;200 / ;m;35;300",
        "id;sex;S / Müller;m;100 / Meier;w;200 / Gesamtschule;w;300",
        "id;S / Max Müller;100 / Min Li;200 / Øre;250",
        "id;sex;x;S / base;m;40;100 / T1;m;40;50 / T2;m;40;50",
        "id;x;S / young;20;100 / average;40;100 / old;60;100",
        "VSNR;sex;S / 1;m;100 / ;m;50 / 2;w;70",
        "VSNR;x;S / 9997;40;100 / 9998;30;200 / 9999;2;250",
        "VSNR;x;S / 1;40;0 / 2;30;125 / 3;20;125",
    ],
)
def test_a_contract_is_kept_without_ado(tmp_path, text):
    result = rows_of(tmp_path, text)
    assert (result.lines, result.problems) == ([2, 3, 4], {})
    assert not any("--sum-rows" in note for note in result.notes)


@pytest.mark.parametrize("text", ["S / 100 / 200 / 300", "id;S / Müller;100 / Meier;200 / Schulz;300"])
def test_a_row_in_doubt_is_kept_with_a_note(tmp_path, text):
    result = rows_of(tmp_path, text)
    assert result.lines == [2, 3, 4]
    assert "--sum-rows skip leaves it out" in result.notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 3]


@pytest.mark.parametrize("row", ["Durchschnitt;150", "Ø;150", "davon Frauen;250", "Tarif K;200", ";1400"])
def test_a_summary_that_equals_no_sum_is_pointed_out(tmp_path, row):
    text = f"VSNR;S / 1;100 / 2;250 / 3;100 / {row}"
    assert "line 5" in rows_of(tmp_path, text).notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "VSNR;S / 1001;100 / 1002;250 / 1003;70 / 1004;420",
        "VSNR;S / 1001;100,10 / 1002;250,25 / 1003;350,35",
        "VSNR;S / LV-1001;100 / LV-1002;200 / LV-9999;300",
        "VSNR;sex;x;S / 001;m;40;100 / 002;w;29;200 / 003;;;300",
        "VSNR;sex;x;S / 1;m;40;10 / 2;m;41;20 / 3;w;42;30 / 4;m;43;40 / 5;w;44;50 / 6;m;45;150",
        "VSNR;S / 1001;1000 / 1002;2500 / 1003;700 / 1004;3",
        "VSNR;S / 1001;10 / 1002;25 / 1003;7 / 9999;5",
        "VSNR;x;S / 1001;40;1000 / 1002;30;2500 / 9999;2;0",
        "VSNR;sex;x;S / 1001;m;40;1000 / 1002;w;30;2500 / EOF;m;1;3500",
        "VSNR;x;S / 1001;40;1000 / 1002;30;2500 / 0000;2;3500",
    ],
)
def test_a_trailer_record_is_pointed_out(tmp_path, text):
    last = text.count(" / ") + 1
    result = rows_of(tmp_path, text)
    assert result.lines[-1] == last
    assert f"line {last} " in result.notes[-1] and "the sum or the count" in result.notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == list(range(2, last))


def test_a_trailer_is_found_far_below_the_first_rows(tmp_path):
    text = "\n".join(["VSNR;sex;S", *(f"{n};m;{n}" for n in range(1, 1001)), "1001;m;500500"])
    assert "line 1002 " in read(text_file(tmp_path, text), size=500).notes[-1]


def test_the_subtotal_of_a_single_first_row_is_pointed_out(tmp_path):
    text = "VSNR;sex;S / 1;m;100 / ;m;100 / 2;w;50 / 3;w;60 / ;w;110"
    assert "line 3 equals the sum" in rows_of(tmp_path, text).notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 4, 5]


@pytest.mark.parametrize(("first", "second"), [("1", "2"), ("Müller", "Meier")])
def test_a_mean_is_pointed_out_where_half_the_rows_are_summaries(tmp_path, first, second):
    text = f"id;S / {first};100 / {second};250 / Summe;350 / Mittelwert;175"
    assert "line 5 ('Mittelwert')" in rows_of(tmp_path, text).notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "VSNR;sex;S / 1;m;100 / 2;w;250 / 3;m;50 / ;m;150 / ;w;250",
        "VSNR;S / 1;100 / 2;250 / 3;50 / Min;50 / Max;250",
        "VSNR;sex;x;S / 1;m;40;100 / 2;m;30;250 / 3;w;9;50 / Mittelwert;m;35;175 / Mittelwert;w;9;50",
    ],
)
def test_summaries_by_group_below_the_list_are_pointed_out(tmp_path, text):
    assert "like 6" in rows_of(tmp_path, text).notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 3, 4]


def test_a_named_row_that_equals_the_sum_of_its_sex_is_pointed_out(tmp_path):
    text = "VSNR;sex;S / 1;m;100 / 2;m;250 / Männer;m;350 / 3;w;70 / 4;w;20 / Frauen;w;90"
    assert "line 4 ('Männer'; like 7) equals the sum" in rows_of(tmp_path, text).notes[-1]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 3, 5, 6]


def test_a_company_called_total_is_read(tmp_path):
    assert rows_of(tmp_path, "id;sex;S / Müller;m;100 / Total GmbH;m;100 / Meier;w;5").lines == [2, 3, 4]


def test_a_total_that_does_not_add_up_is_a_bad_row(tmp_path):
    text = "VSNR;x;S / 001;40;100 / Summe Tarif K;;500 / 002;30;200"
    assert "is not the sum of other rows" in rows_of(tmp_path, text).problems[3]
    assert rows_of(tmp_path, text, sum_rows="skip").lines == [2, 4]


def test_a_list_of_one_row_has_no_total(tmp_path):
    result = rows_of(tmp_path, "id;S / Gesamtbestand;100")
    assert (result.ids, result.problems) == (["Gesamtbestand"], {})


def test_totals_in_a_workbook_and_a_frame(tmp_path):
    rows = [["id", "S"], [1, 0.1], [2, 0.2], [None, 0.1 + 0.2]]
    assert read(write_workbook(tmp_path / "c.xlsx", {"A": rows})).ids == ["1", "2"]
    assert read(pl.DataFrame(rows[1:], rows[0], orient="row")).ids == ["1", "2"]


@pytest.mark.parametrize("seed", range(10))
def test_random_subtotals_leave_exactly_the_contracts(tmp_path, seed):
    chance, lines, amounts = random.Random(seed), ["VSNR;sex;x;S"], []
    label = chance.choice(["", "Zwischensumme", "Tarif K", "*"])
    for _ in range(chance.randint(1, 6)):
        group = [chance.randint(1, 4) * 1000 for _ in range(chance.randint(2, 9))]
        lines += [f"{len(amounts) + at};m;40;{amount}" for at, amount in enumerate(group)]
        lines.append(f"{label};;;{sum(group)}")
        amounts += group
    lines.append(f"{label};;;{sum(amounts)}")
    result = read(text_file(tmp_path, "\n".join(lines)), size=chance.randint(3, 20))
    assert (result.inputs["sum_insured"], result.problems) == (amounts, {})


@pytest.mark.parametrize("label", ["Summe Abrechnungsverbände", "Gesamtbestand", "", "Leben"])
def test_a_total_gets_no_share_of_an_allocation(tmp_path, label):
    text = f"Abrechnungsverband;Ergebnis\nKapital;3.000,00\nRente;1.000,00\n{label};4.000,00"
    arguments = [
        "allocate",
        "examples/company",
        "--contributions",
        text_file(tmp_path, text),
        "--format",
        "csv",
    ]
    if label == "Leben":
        assert "may be their total" in command(*arguments).stderr
        arguments += ["--sum-rows", "skip"]
    assert command(*arguments).stdout.splitlines()[1:] == [
        "Kapital,3000.0,0.75,41250.0",
        "Rente,1000.0,0.25,13750.0",
    ]
