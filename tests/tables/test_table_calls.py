"""What table(…) gives in a tariff, and that each remedy in its messages leads to the right figure."""

import re
import warnings

import pytest
from support import command

import tariffdsl
from tariffdsl import ContractError, TariffError, TariffWarning

pytestmark = pytest.mark.filterwarnings("error::tariffdsl.TariffWarning")

CONTRACT = "tariff t\ncontract\n  age : years\n  sex : male | female = male\n  d : years = 1\n"
PER_MILLE = "x;qx in ‰\n40;2,5\n41;3,0\n"
SURVIVORS = "x,lx\n40,1000\n41,990\n42,970\n"
CURVE = "Laufzeit;Zins\n1;1,0 %\n2;2,0 %\n4;3,0 %\n"


@pytest.fixture
def tariff(load, write):
    def tariff(body, table=""):
        write(table, "q.csv")
        return load(CONTRACT + body)

    return tariff


@pytest.fixture
def risk(tariff):
    """1000 times the mortality at age 40."""

    def risk(mortality, table="", more=""):
        basis = f"term = 1\nbasis pricing\n  interest = 0%\n  mortality = {mortality}\n"
        return tariff(f"{basis}risk on pricing = pv(1000 € on death in year 1)\n{more}", table).risk(age=40)

    return risk


@pytest.mark.parametrize(
    ("table", "refused", "advice", "mended", "expected"),
    [
        (PER_MILLE, 'table("q.csv")', "unit: 1‰", 'table("q.csv", unit: 1‰)', 2.5),
        (PER_MILLE, 'min(1, 80% * table("q.csv"))', "unit: 1‰", 'min(1, 80% * table("q.csv", unit: 1‰))', 2),
        ("x;q\n40;2,5\n41;3\n", 'min(1, table("q.csv"))', "unit: 1‰", 'table("q.csv", unit: 1‰)', 2.5),
        (SURVIVORS, 'table("q.csv")', "from_survivors(table(…))", 'from_survivors(table("q.csv"))', 10),
        (SURVIVORS, 'min(1, table("q.csv"))', "from_survivors", 'closed(from_survivors(table("q.csv")))', 10),
        (
            "Row\\Column,1\n1,0.001\n40,0.0025\n",
            'table("q.csv")',
            "ages, write table(…, at table_age)",
            'table("q.csv", at table_age)',
            2.5,
        ),
        ("Eintrittsalter,q\n40,0.0025\n", 'table("q.csv")', "at age)", 'table("q.csv", at age)', 2.5),
        (
            "Dauer,q\n0,0.0025\n1,0.5\n",
            'table("q.csv")',
            "at m - 1) if row 0",
            'table("q.csv", at m - 1)',
            2.5,
        ),
        ("age,sex,q\n40,f,0.001\n40,m,0.002\n", 'table("q.csv")', '"sex=m"', 'table("q.csv", "sex=m")', 2),
        (
            "",
            "table(2975, 2)",
            "between: abridged",
            "table(2975, 2, between: abridged)",
            1000 * (1 - (1 - 0.04541) ** 0.2),
        ),
        (
            "age,q\n38-39,0.1\n40-42,0.271\n43+,1\n",
            'table("q.csv")',
            "between: abridged",
            'table("q.csv", between: abridged)',
            100,
        ),
    ],
    ids=range(11),
)
def test_following_the_remedy_gives_the_right_figure(risk, table, refused, advice, mended, expected):
    with pytest.raises(TariffError, match=re.escape(advice)):
        risk(refused, table)
    assert risk(mended, table) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("heading", ["x/y", "age (ANB)", "Age exact x"])
def test_an_age_is_known_under_other_headings(risk, heading):
    assert risk('table("q.csv")', f"{heading};qx\n1;0,0010\n40;0,0025\n") == 2.5


@pytest.mark.parametrize(
    ("heading", "advice"),
    [("Laufzeit (Monate)", "in which month"), ("Alter in Monaten", "in which month"), ("[x]", "at age")],
)
def test_the_advice_fits_the_keys(risk, heading, advice):
    with pytest.raises(TariffError, match=advice):
        risk('table("q.csv")', f"{heading};qx\n12;0,0010\n40;0,0025\n")


def test_reading_ages_at_the_year_is_warned_of(risk):
    with pytest.warns(TariffWarning, match="runs by age, and is read at the year m"):
        risk('table("q.csv", at m)', "x;qx\n1;0,0010\n40;0,0025\n")


@pytest.mark.parametrize(
    ("mortality", "more"),
    [
        ('table("q.csv") / 1000', ""),
        ("raw * factor", 'table raw = by_sex(table("q.csv"), 2 * table("q.csv"))\nfactor = 1‰'),
        ("scaled(raw, 0.1%)", 'raw[m in 1..term] = table("q.csv")'),
    ],
)
def test_a_tariff_that_applies_the_unit_itself_keeps_its_value(risk, mortality, more):
    assert risk(mortality, PER_MILLE, more) == pytest.approx(2.5)


def test_interest_in_percent(tariff):
    body = "term = 1\nbasis b\n  interest = {}\n  mortality = 0\nvalue on b = 1% * pv(10200 € at 1)\n"
    curve = "Laufzeit;Zins in %\n1;2,00\n"
    with pytest.raises(TariffError, match=r"(?s)says 'Zins in %'.*unit: 1%"):
        tariff(body.format('table("q.csv", at m)'), curve)
    with pytest.raises(TariffError, match="Write unit: 1%"):
        tariff(body.format('table("q.csv", at m, unit: 1‰)'), curve)
    assert tariff(body.format('table("q.csv", at m, unit: 1%)'), curve).value(age=0) == pytest.approx(100)


def test_a_unit_counts_in_a_table_with_groups_too(tariff):
    table = "scenario;year;Zins in %\n7;1;2,5\n"
    with pytest.raises(TariffError, match="unit: 1%"):
        tariff('i = table("q.csv", on 7, at d)', table)
    assert tariff('i = table("q.csv", on 7, at d, unit: 1%)', table).i(age=0) == 0.025


def test_the_rules_for_gaps(tariff):
    rules = ["linear", "stepwise", "log_linear", "constant_forward"]
    body = "".join(f'by_{rule} = table("q.csv", at age / 2, between: {rule})\n' for rule in rules)
    curve = tariff(body + 'own(x, x0, y0, x1, y1) = y1\nlater = table("q.csv", at age, between: own)', CURVE)
    found = curve.calculate([f"by_{rule}" for rule in rules], age=[2, 6, 8])
    forward = (1.03**4 / 1.02**2) ** 0.5
    middle = [0.025, 0.02, 0.0006**0.5, (1.02**2 * forward) ** (1 / 3) - 1]
    assert [list(rates) for rates in found.values()] == [pytest.approx([0.01, rate, 0.03]) for rate in middle]
    assert (curve.by_linear(age=5), curve.later(age=3)) == (pytest.approx(0.0225), 0.03)
    with pytest.raises(ContractError, match=r"Laufzeit 4\.5 is not in the table"):
        curve.by_linear(age=9)


def test_a_gap_names_the_way_to_fill_it(tariff):
    with pytest.raises(TariffError, match="between: linear"):
        tariff('rate = table("q.csv", at 3)', CURVE)


def test_a_leading_key_may_stand_only_in_the_first_row_of_its_group(tariff):
    rows = "entry,span,rate\n40,10,0.1\n,15,0.2\n41,10,0.3\n,15,0.4\n"
    assert tariff('rate = table("q.csv", entry: age, span: d)', rows).rate(age=41, d=15) == pytest.approx(0.4)


def test_select_tables_of_the_cmi(tariff):
    """The annuities are those of AM92 at 4 % in the profession's Formulae and Tables."""
    select = tariff(
        "term = 121 - age\nbasis b\n  interest = 4%\n  mortality = table(2360)\n"
        "annuity on b = pv(1 € in years 1..term)\n"
        "am92 = table(2360, 1)[2]\nultimate = table(2360, 2)[1]\namc00 = table(2319)[2]\n"
        "af92 = table(2361, age: age, year: d)"
    )
    assert select.annuity(age=[40, 60]).round(3).tolist() == [20.009, 14.167]
    found = select.calculate(["am92", "ultimate", "amc00"], age=40)
    assert found == {"am92": 0.000962, "ultimate": 0.000937, "amc00": 0.000873}
    assert select.af92(age=40, d=[1, 2, 3]).tolist() == [0.000424, 0.000616, 0.000892]


def test_claim_terminations_by_age_and_duration(tariff):
    claims = tariff("weekly = table(1170, 1, age: age, week: d)\nyearly = table(1170, 3, year: d, age: age)")
    assert claims.weekly(age=[20, 21], d=5).tolist() == [0.05357, 0.05275]
    assert claims.yearly(age=22, d=3) == 0.27786
    for inputs, message in [
        ({"age": 66, "d": 3}, "age 66 .* 20 to 65"),
        ({"age": 20, "d": 2}, "year 2 .* 3 to 80"),
    ]:
        with pytest.raises(ContractError, match=message):
            claims.yearly(**inputs)
    with pytest.raises(TariffError, match="year: …, age: …"):
        tariff("q = table(1170, 3, year: d)[1]")


@pytest.mark.parametrize(
    "table",
    [
        "Alter;Dauer;r\n30;1;0,1\n30;2+;0,2\n31;1;0,3\n",
        "Dauer;Alter;r\n1;31;0,3\n2+;30;0,2\n1;30;0,1\n",
        "Reaktivierung\nAlter;1. Jahr;2+\n30;0,1;0,2\n31;0,3;\n",
    ],
)
def test_a_file_by_age_and_duration(tariff, table):
    rate = tariff('r = table("q.csv", age: age, duration: d)', table).r
    assert rate(age=[30, 30, 30, 31], d=[1, 2, 9, 1]).tolist() == [0.1, 0.2, 0.2, 0.3]
    with pytest.raises(ContractError, match=r"is not in the table q\.csv for this"):
        rate(age=31, d=2)


def test_rows_by_sex_and_calendar_year(tariff):
    table = "Year,Age,sex,qx\n2020,40,male,0.004\n2021,40,male,0.003\n"
    table += "2020,40,female,0.002\n2021,40,female,0.001\n"
    rates = tariff(
        'q = table("q.csv", sex: sex, year: 2020 + d)[1]\nq20 = table("q.csv", "male", year: 2020)[1]', table
    )
    assert rates.q(age=40, sex=["male", "female", "female"], d=[1, 0, 1]).tolist() == [0.003, 0.002, 0.001]
    assert rates.q20(age=40) == 0.004


def test_a_calendar_year_as_the_group(risk):
    table = "Year,Age,qx\n2020,40,0.002\n2021,40,0.001\n2021,41+,1\n"
    assert risk('table("q.csv", "qx", on 2021, at table_age)', table) == 1


def test_an_improvement_scale(tariff):
    scale = "Scale\n,2020,2021,2022+\n≤ 40,10%,20%,50%\n41,0%,30%,40%\n"
    body = (
        'birth_year = 1979 + d\nq[m in 1..2] = improved(1%, table("q.csv", year: table_year), 2020)\nterm = 2'
    )
    rates = tariff(body, scale).q(age=40, d=[0, 1, 3])[:, 1:]
    expected = [[0.01 / 0.9, 0.01], [0.01, 0.007], [0.01 * 0.8 * 0.5, 0.01 * 0.7 * 0.6 * 0.6]]
    assert rates.tolist() == [pytest.approx(row) for row in expected]
    with pytest.raises(
        TariffError, match=re.escape("improved(RATES, table(…, year: table_year), BASE_YEAR)")
    ):
        tariff("q = table(3610)[1]")


def test_the_tables_for_disability_and_care(tariff, write):
    write("age,male,female\n40,0.01,0.02\n", "DAV1997I.csv")
    write("age,claim_year,male,female\n40,1,0.1,0.2\n40,2+,0.3,0.4\n", "DAV1997RI.csv")
    write("age,level,male,female\n40,1,0.5,0.6\n40,2,0.7,0.8\n", "DAV2008P.csv")
    write(
        "age,level,claim_year,male,female\n40,1,1,0,0\n40,2,1,0,0\n40,2,2+,0.9,0.95\n",
        "DAV2008P_mortality.csv",
    )
    named = tariff(
        "i = DAV1997I[1]\nr = DAV1997RI(d)[1]\np = DAV2008P(2)[1]\nq = DAV2008P_mortality(2, d)[1]"
    )
    assert named.calculate(list("irpq"), age=40, sex="female", d=5) == {
        "i": 0.02,
        "r": 0.4,
        "p": 0.8,
        "q": 0.95,
    }
    assert "DAV1997TI(claim_year)" in tariffdsl.tables()["in a tariff"]


def test_a_table_outside_the_tariffs_folder_is_noted_each_time(write, tmp_path):
    write("age,q\n40,0.5\n", "elsewhere/q.csv")
    path = write('tariff t\nq = table("../elsewhere/q.csv", at 40)\n', "own/t.tariff")
    for _ in ("compiled", "from the cache"):
        assert "lies outside the tariff's folder" in command("run", path).stderr
    with warnings.catch_warnings(action="error"):
        assert tariffdsl.load(path, tables=tmp_path / "elsewhere").q() == 0.5


def test_the_librarys_rules_take_no_name_from_a_tariff(load, write):
    write("tariff stepwise\nfee = 3\n", "stepwise.tariff")
    tariff = load(
        "tariff t extends stepwise\ncontract\n  kind : linear | abridged\n"
        "v = if kind = linear then stepwise.fee else 2\n"
    )
    assert tariff.v(kind=["linear", "abridged"]).tolist() == [3, 2]
