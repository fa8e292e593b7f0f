"""The layouts of published tables, with invented figures."""

import gzip

import pytest
import xlsxwriter
from support import command
from table_samples import by_key, read

import tariffdsl
from tariffdsl import TariffError
from tariffdsl.base.files import Files
from tariffdsl.io.tables.catalogue import file_table
from tariffdsl.io.tables.figures import Request
from tariffdsl.io.tables.stated_units import unit_size

GENESIS = """Tabelle: 00000-0001
Sterbetafel (Periodensterbetafel): Deutschland, Jahre,;;;;;;;;
Geschlecht, Vollendetes Alter;;;;;;;;
;männlich;;;;weiblich;;;
;Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];;Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];
2020/22;;;;;;;;
0 Jahre;0,0030;e;100000;e;0,0020;e;100000;e
1 Jahr;0,0003;e;99700;e;0,0002;e;99800;e
{more}__________
© Statistisches Bundesamt (Destatis), 2024
Stand: 01.02.2024 / 10:00:00
"""
TWO_PERIODS = GENESIS.format(
    more="2021/23;;;;;;;;\n0 Jahre;0,0031;e;1;e;0,0021;e;1;e\n1 Jahr;0,0004;e;1;e;0,0005;e;1;e\n"
)
GENESIS_FLAT = """statistics_code;time;1_attribute_label;2_attribute_label;value;value_variable_label
12621;2020/22;männlich;1 Jahr;0,0003;Sterbewahrscheinlichkeit [q(x)]
12621;2020/22;männlich;1 Jahr;99700;Überlebende [l(x)]
12621;2020/22;weiblich;0 Jahre;0,0020;Sterbewahrscheinlichkeit [q(x)]
12621;2020/22;männlich;0 Jahre;0,0030;Sterbewahrscheinlichkeit [q(x)]
"""
REPORT = """Sterbetafel 2020/2022;;;
Vollendetes Alter;Sterbe-;Überlebens-;Überlebende im Alter x
x;qx;px;lx
1;2;3;4
0;0,003;0,997;100 000
1;0,0003;0,9997;99 700
*) Es ist zu beachten;;;
"""
HMD = """Country, Life tables (period 1x1), Males\tLast modified: 03 Jun 2022;  Methods Protocol: v6 (2017)

  Year          Age         mx       qx    ax      lx
  2019         109     0.71000  0.53000  0.50       2
  2019         110+          .        .     .       0
  2020         109     0.70000  0.52000  0.50       3
  2020         110+    0.72000  1.00000  1.30       1
"""
EIOPA = """,Main menu,Euro,Austria
,,EUR_31_12_2022_SWP_LLP_20,AT_31_12_2022_SWP_LLP_20
,Coupon_freq,1,1
,LLP,20,20
,Convergence,40,40
,UFR,3.45,3.45
,alpha,0.120275,0.120275
,CRA,10,10
,VA,,
,1,0.021,0.031
,2,0.022,0.032
"""
EUROSTAT = """freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE
A,PROBDEATH,M,Y1,AT,2021,0.0003
A,PROBDEATH,M,Y_LT1,AT,2021,0.003
A,PROBDEATH,M,Y_LT1,AT,2022,0.004
A,PROBDEATH,F,Y_LT1,AT,2021,0.002
"""
SOA = """Table Name:,Demo,
Table Identity:,1,

Table # ,1,
Scaling Factor:,0,
"Row, Column (if applicable)->AxisName:",Age,Duration
"Row, Column (if applicable)->MinScaleValue:",40,1

Row\\Column,1,2
40,0.001,0.002
41,0.002,0.003

Table # ,2,
Row\\Column,1,
42,0.004,
43,0.005,
"""
MEN = {0: 0.003, 1: 0.0003}
LONG = "age,sex,qx\n0,m,0.003\n1,m,0.0003\n0,f,0.002\n1,f,0.0002\n"
STACKED = "Männer\nAlter;qx\n0;0,003\n1;0,0003\nFrauen\nAlter;qx\n0;0,002\n1;0,0002\n"


@pytest.mark.parametrize(
    ("text", "labels", "expected"),
    [
        (GENESIS.format(more=""), ["männlich", "q(x)"], MEN),
        (GENESIS.format(more=""), ["weiblich", "Überlebende"], {0: 100000, 1: 99800}),
        (TWO_PERIODS, ["2020/22", "männlich", "q(x)"], MEN),
        (TWO_PERIODS, ["2021/23", "weiblich", "q(x)"], {0: 0.0021, 1: 0.0005}),
        (GENESIS_FLAT, ["value", "männlich", "q(x)"], MEN),
        (REPORT, ["qx"], MEN),
        (REPORT, ["lx"], {0: 100000, 1: 99700}),
        (HMD, ["qx", "2020"], {109: 0.52, 110: 1}),
        (HMD, ["qx", "Year=2019"], {109: 0.53}),
        (EIOPA, ["Austria"], {1: 0.031, 2: 0.032}),
        (EUROSTAT, ["OBS_VALUE", "M", "TIME_PERIOD=2021"], MEN),
        (SOA, ["Table 2"], {42: 0.004, 43: 0.005}),
        (SOA, ["2"], {40: 0.002, 41: 0.003}),
        (LONG, ["qx", "m"], MEN),
        (LONG, ["sex=m"], MEN),
        ("sex,age,qx\n1,0,0.003\n1,1,0.0003\n2,0,0.002\n", ["sex=1"], MEN),
        ("age,sex,qx\n0,M,0.003\n1,M,0.0003\n", [], MEN),
        ("Tarif;Alter;qx\nA+;0;0,003\nA+;1;0,0003\nA-;0;0,5\n", ["A+"], MEN),
        ("sex,age,qx\nm,0,0.003\n,1,0.0003\nf,0,0.5\n", ["m"], MEN),
        ("EA,band,qx\n0,0-4,0.003\n1,0-4,0.0003\n", ["qx"], MEN),
        ("Tafel\n2020;m;f\n0;0,003;0,5\n1;0,0003;0,5\n", ["m"], MEN),
        ("qx,year,sex,age\n0.003,2020,m,0\n0.0003,2020,m,1\n0.5,2020,f,0\n", ["m"], MEN),
        (";Überlebende [l(x)];Jahre [L(x)]\n0 Jahre;1000;990\n", ["l(x)"], {0: 1000}),
        ("Geburtsjahr;Verschiebung\nbis 1910;12\n1911;-1\n", [], {1910: 12, 1911: -1}),
        (STACKED, ["Männer"], MEN),
        (STACKED, ["Frauen", "qx"], {0: 0.002, 1: 0.0002}),
        ("Alter;qx\n2020;\n0;0,003\n1;0,0003\n2021;\n0;0,5\n", ["2020"], MEN),
        ("Alter;qx\n0;0,003\nSeite 2\nAlter;qx\n1;0,0003\n", ["qx"], MEN),
        (",F(x),F(y)\n,Trend,\nAlter,Männer,Frauen\n60,0.02,0.03\n", ["Trend", "Frauen"], {60: 0.03}),
        (
            "Tafel,,Jahrgang:,1950,Zins:,4%,0.96\n,Basis,,,,,\nx,M,F,,,,\n60,0.01,0.005,,,,\n",
            ["M"],
            {60: 0.01},
        ),
        ("2020;4 %\nAlter;qx\n0;0,003\n1;0,0003\n", [], MEN),
        ("x,q,y,q2\n,,0,0.003\n1,0.5,1,0.0003\n2,0.5,,\n", ["q2"], MEN),
        ("Alter;qx\nunter 1 Jahr;0,003\n1 bis unter 2 Jahre;0,0003\n", [], MEN),
        ("Alter;qx\n99;0,35\n100+;1\n", [], {99: 0.35, 100: 1}),
        ("Alter;qx\n99;0,35\n100 und älter;1\n", [], {99: 0.35, 100: 1}),
        ("3\n!2,AGE,M,F\n*,40,0.002,0.001\n*,41,0.003,0.002\n", ["M"], {40: 0.002, 41: 0.003}),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else None,
)
def test_a_file_is_read_as_it_was_published(tmp_path, text, labels, expected):
    figures = read(tmp_path, text, *labels)
    assert (by_key(figures), figures.warnings, figures.unit) == (expected, (), None)


@pytest.mark.parametrize(
    ("text", "labels", "message"),
    [
        (LONG, ["qx"], '(?s)line 4: age 0 appears twice.*"sex=m", "sex=f"'),
        (LONG, ["sex=d"], '(?s)no row with "sex=d".*"f", "m"'),
        (HMD, ["qx"], '"Year=2019", "Year=2020"'),
        (TWO_PERIODS, ["männlich", "q(x)"], '"2020/22", "2021/23"'),
        (STACKED, ["qx"], '"Männer", "Frauen"'),
        ("age,q\n0,0.1\n1+,0.2\n2,0.3\n", [], "age 1 stands for all later ones, but 2 follows"),
        ("age,q\n0,0.1\nl,O.2\n2,0.3\n", ["q"], "line 3: the key 'l' is not a whole number"),
        ("age,q\n0,0.1\n1,0.2\n2a,0.3\n", [], "line 4: age '2a' is not a whole number"),
        ("age,a,b,q\n0,m,f,0.1\n0,f,m,0.2\n", ["m"], '"a=m", "b=m"'),
        ("age;q in %\n0;2 %\n1;3\n", [], "others without"),
        ("age," + ",".join(f"q{n}" for n in range(500)) + "\n0" + ",0.1" * 500, [], "and 470 more"),
    ],
    ids=range(11),
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, labels, message):
    with pytest.raises(TariffError, match=message):
        read(tmp_path, text, *labels)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Laufzeit;Zins\n6M;0,01\n1;0,02\n2;0,03\n", 2),
        ("Laufzeit;Zins\n0,5;0,01\n1;0,02\n2;0,03\n", 2),
        ("Laufzeit;Zins\n;0,01\n1;0,02\n2;0,03\n", 2),
        ("Laufzeit;Betrag\nerstes;100\n1;0,02\n2;0,03\n", 2),
        ("l;0,01\n1;0,02\n2;0,03\n", 1),
        ("Laufzeit;Zins\n1;0,02\n2;0,03\ndanach;0,04\n", 4),
        ("Laufzeit;Zins\n1;0,02\n2;0,03\nweitere Jahre\ndanach;0,04\n", 5),
    ],
)
def test_no_row_with_a_value_is_left_out_without_a_warning(tmp_path, text, line):
    figures = read(tmp_path, text)
    assert by_key(figures) == {1: 0.02, 2: 0.03}
    assert [warning.message.split(" is")[0] for warning in figures.warnings] == [f"q.csv, line {line}"]


def test_the_soa_export_of_a_select_table(tmp_path):
    table = read(tmp_path, SOA)
    assert [float(year.get(41)) for year in table.years] + [float(table.ultimate.get(43))] == [
        0.002,
        0.003,
        0.005,
    ]
    assert by_key(read(tmp_path, SOA, number=2)) == {40: 0.001, 41: 0.002}


def test_a_number_is_not_taken_for_a_heading_in_silence(write):
    path = write("Age,0,1,2,3\n40,0.0010,0.0011,0.0012,0.0013\n", "q.csv")
    by_position, by_heading = (command("tables", "show", path, word) for word in ("3", '"3"'))
    assert "0.0011" in by_position.stdout
    assert 'headed "1", and not the column headed "3"' in by_position.stderr
    assert ("0.0013" in by_heading.stdout, by_heading.stderr) == (True, "")


@pytest.mark.parametrize("name", ["q.fac", "q.csv.gz"])
def test_any_file_that_exists_is_shown(tmp_path, name):
    content = b"age,q\n40,0.002\n"
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    assert tariffdsl.tables("show", name, tables=tmp_path).rows() == [(40, 0.002)]


def test_a_workbook_with_merged_headings_and_formats(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "q.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:E1", "Tafel 2004, Rechnungszins 2,75 %")
        sheet.write_row("B2", ["F1", "", "F2", ""])
        sheet.merge_range("B3:E3", "Trend in %")
        sheet.merge_range("A2:A4", "Alter")
        sheet.write_row("B4", ["Männer", "Frauen", "Männer", "Frauen"])
        sheet.write_row("A5", [60, 2, 3])
        sheet.write("D5", 0.04, book.add_format({"num_format": "0.00%"}))
        sheet.write("E5", 5, book.add_format({"num_format": '0.0" ‰"'}))

    def found(*labels):
        figures = file_table(tmp_path / "q.xlsx", Request(("Trend", *labels)), Files())
        return by_key(figures)[60], figures.unit and figures.unit.literal

    assert [found("F1", "Frauen"), found("F2", "Männer"), found("F2", "Frauen")] == [
        (3, "1%"),
        (0.04, None),
        (5, "1‰"),
    ]


UNITS = {
    0.01: [
        "Zins in %",
        "rate (%)",
        "rate%",
        "Prozent",
        "rate_pct",
        "in v. H.",
        "q2020 in %",
        "Zins 2020 [%]",
    ],
    0.001: ["qx (‰)", "1000 qx", "1000*q(x)", "qx x 1.000", "per 1,000", "Promille", "je 1000", "10^3 qx"],
    0.0001: ["spread in bp"],
    0.00001: ["je 100 000"],
    None: ["Zuschlag 34%", "Zins 2,75 %", "percentile", "qx", "q(x) 1999", "x1000000000", "Prozent-Tarif"],
}


@pytest.mark.parametrize(("size", "headings"), UNITS.items())
def test_the_unit_of_a_heading(size, headings):
    sizes = {heading: (found := unit_size(heading)) and float(found) for heading in headings}
    assert sizes == dict.fromkeys(headings, size)


@pytest.mark.parametrize(
    "text", ["Sterblichkeit in ‰\nx;q\n0;3,5\n", "x;q\n;‰\n0;3,5\n", "x;q\n0;3,5\nAlle Angaben in ‰\n"]
)
def test_a_unit_may_stand_in_a_title_a_row_of_its_own_or_a_footnote(tmp_path, text):
    assert read(tmp_path, text).unit.literal == "1‰"
