"""What the page says."""

import ast
import hashlib
import re

import pytest
from report_reading import formulas, parsed, part, rows, text_of, unchecked_page
from support import ROOT, command

from tariffdsl.base.files import LIBRARY, TARIFFS, Files
from tariffdsl.frontend.loading import Loader
from tariffdsl.syntax import tree
from tariffdsl.version import __version__
from tariffdsl.views.report.language import german
from tariffdsl.views.report.legend import MEANINGS

# The discount factor is 0.8, and nine in ten survive a year: B = (80 + 57.60 + 518.40) / 1.72.
TOY = """
    tariff toy "Zum Nachrechnen"
    contract
      age          as x : years in 40..41
      term         as n : years in 2..3 = 2
      sum_insured  as S : money in 1000..10_000
      concluded         : date = 2020-01-01
    basis pricing
      interest  = 25%
      mortality = 10%
    premiums
      gross_premium as B   in years 1..n
    benefits
      death      S   in years 1..n
      survival   S   in year n
    solve B on pricing: pv(premiums) = pv(benefits)
    reserve[m] as V = pv(benefits - premiums, on pricing, at m)
    check "concluded in time": concluded < 2025-01-01 cites "§ 7 AVB"
    example "by hand" x = 40, S = 10_000
      B = 3813.95
"""


@pytest.fixture(scope="module")
def pages(many_forms_page):
    return {language: parsed(many_forms_page(language)) for language in ("en", "de")}


def report(path, *arguments):
    output = path.with_suffix(".html")
    return command("report", path, *arguments, "--output", output), output


def test_the_worked_contract_of_the_first_example(write):
    path = write(TOY)
    outcome, output = report(path)
    assert (outcome.status, outcome.stdout) == (0, "")
    assert outcome.stderr == 'note: age, sum_insured taken from the example "by hand"\n'
    page = parsed(output.read_text("utf-8"))
    contract = part(page, "contract")
    assert "first example, “by hand”" in text_of(contract)
    assert {
        *("sum_insured S 10,000.00 from the example", "term n 2 default", "gross_premium B 3,813.95"),
        *("benefits.death 1,376.00", "benefits.survival 5,184.00", "Premiums in all 6,560.00", "1 4,186.05"),
    } <= set(rows(contract))
    assert "A_{x:n⌉} = 0.656 ä_{x:n⌉} = 1.72" in text_of(contract)
    assert "B={S·A_{x:n⌉}}/{ä_{x:n⌉}}" in formulas(page)
    # Its 25% are no usual rate of interest.
    assert "No check fails, but there are warnings." in text_of(page.find(".//header"))
    assert rows(part(page, "sources"))[0] == f"sample.tariff {hashlib.sha256(path.read_bytes()).hexdigest()}"
    assert f"tariffdsl {__version__}" in text_of(part(page, "sources"))


def test_a_failed_check_heads_the_page_and_the_bytes_do_not_depend_on_the_folder(write):
    wrong = TOY.replace("3813.95", "3000.50")
    arguments = ("concluded=2026-02-01", "--lang", "de")
    (outcome, output), (_, other) = (report(write(wrong, f"{x}/toy.tariff"), *arguments) for x in "ab")
    assert outcome.status == 0
    assert "failed check: concluded in time" in outcome.stderr
    assert output.read_bytes() == other.read_bytes()
    page = parsed(output.read_text("utf-8"))
    header, checks = text_of(page.find(".//header")), text_of(part(page, "checks"))
    assert "Der Tarif besteht seine Prüfungen nicht." in header
    assert "nicht bestanden concluded in time (§ 7 AVB)" in header
    assert "angegeben: concluded = 01.02.2026" in checks
    assert re.search(r"Zeile 19: B ist 3813,953\d+, nicht 3000,5 ± 0,005", checks)


def test_a_setting_shows_on_the_first_page_in_the_basis_and_in_the_figures(write):
    page = unchecked_page(write(TOY), settings=["pricing.interest=0%"])
    assert "Changed by --set pricing.interest=0%" in text_of(page.find(".//dl"))
    assert "i=0%" in formulas(part(page, "bases"))
    assert "gross_premium B 5,263.16" in rows(part(page, "contract"))  # 10,000 / 1.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--output", "toy.tariff"), "is not the name of an HTML page"),
        (("age=20", "--output", "toy.html"), "age = 20 must be at least 40"),
        (("aeg=40", "--output", "toy.html"), "did you mean 'age'"),
        (("--lang", "fr", "--output", "toy.html"), "'en', 'de'"),
    ],
)
def test_unusable_input_writes_nothing(write, monkeypatch, arguments, message):
    path = write(TOY, "toy.tariff")
    before = path.read_bytes()
    monkeypatch.chdir(path.parent)
    outcome = command("report", path, *arguments)
    assert outcome.status == 2
    assert message in outcome.stderr
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    ("language", "formula"),
    [
        ("en", "B·ä_{x:t⌉}=S·A_{x:n⌉}+α·t·B+γ_{1}·S·_{t|}ä_{x:n−t⌉}"),
        ("en", "B={S·(γ_{1}·_{t|}ä_{x:n−t⌉}+A_{x:n⌉})}/{ä_{x:t⌉}−α·t}"),
        ("en", "_{m}V_{x}=PV_{m}(benefits+costs−premiums)"),
        ("en", "on_lapsing_{m}=PV_{m}^{lapsing}(forms)"),
        ("en", "q_{x+m−1}=1%+0.2%·(x+m−31)"),
        ("en", "brackets={−(n−(t−1))^{2}}/{x−(−3)}+|⌊1.5·t⌋|·round(1234.5678,2)"),
        ("en", "what_if=B|_{i=0%,S=2·S}+(_{m}V_{x}+surrender_value_{m})|_{m=1}"),
        ("de", "α=12,5‰"),
        ("de", "surrender_value_{m}=max(0;_{m}V_{x}−150,25€)"),
        (
            "de",
            "rebate=({0,5‰falls10.000≤S<20.0001‰falls20.000≤S0‰sonst)+({0%fallssmoker=ja0,125%fallssmoker=nein)",
        ),
    ],
)
def test_formulas(pages, language, formula):
    assert formula in formulas(pages[language])


def test_german_numbers_dates_and_verdicts(pages):
    page = pages["de"]
    assert {"sum_insured S 12.345,50 Vorgabe", "start 01.03.2024 Vorgabe", "share 24,0000 %"} <= set(
        rows(page)
    )
    assert "10.000" in map(text_of, part(page, "chart-reserves").iter("text"))
    checks = text_of(part(page, "checks"))
    assert "gross_premium erfüllt seine Gleichung" in checks
    assert "verletzt bei 40 von 300 Verträgen" in checks
    assert "<u>Lower</u> it by 1,000.50." in checks  # The user's own words.
    assert not re.search(r"\b(contracts?|holds|fails|against|gap)\b", checks)


def test_a_result_that_cannot_be_calculated_is_named_with_its_cause(pages):
    assert "rare cannot be calculated: no value for <b>5</b>" in text_of(part(pages["en"], "contract"))


def test_a_label_in_a_chart_is_not_read_as_mathematics(pages):
    labels = set(map(text_of, part(pages["de"], "chart-reserves").iter("text")))
    assert {'$x^2$ </text><a href="x">', "Rückkauf $1 $2 保険"} <= labels


def test_a_name_keeps_its_own_letter_and_a_function_shows_its_basis(write):
    path = write("""
        tariff letters
        contract
          i : rate = 1%
          term : years in 1..9 = 2
          n : integer = 3
        basis pricing
          interest = 2 * i
          mortality = 0
        basis other from pricing
          interest = 5%
        grown() = (1 + interest)^n / (1 + pricing.interest)
        factor on other = grown()
    """)
    assert {
        *("interest=2·i", "factor=grown^{other}()", "grown()={(1+interest)^{n}}/{1+interest^{pricing}}"),
    } <= set(formulas(unchecked_page(path)))


def test_a_premium_that_no_short_formula_gives_is_not_misstated(write):
    path = write("""
        tariff saving
        horizon = 2
        account[0] = 0 €
        account[m] = 2 * (account[m - 1] + B)
        solve B: account[2] = 600 €
    """)
    page = unchecked_page(path)
    assert "B={Δ(0)}/{Δ(0)−Δ(1)}" in formulas(page)
    assert "B 100.00" in rows(part(page, "contract"))
    assert part(page, "chart-years") is not None


@pytest.mark.parametrize(("text", "charts"), [("", []), ("fee = 24 €", ["chart-amounts"])])
def test_a_tariff_with_next_to_nothing(write, text, charts):
    page = unchecked_page(write(f"tariff bare\n{text}"))
    assert [figure.get("id") for figure in page.iter("figure")] == charts
    assert part(page, "bases") is None


@pytest.mark.parametrize(
    ("name", "charts", "figure"),
    [
        ("commission_front_loaded", ["reserves", "loading"], "3.166,40"),
        ("endowment_with_profits", ["reserves", "premium", "profit"], "272,76"),
        ("reference_calculator", ["reserves"], "371,88"),
        ("endowment_dynamic", ["reserves"], "11.000,00"),
    ],
)
def test_bundled_tariffs_show_their_charts_and_their_examples_figures(name, charts, figure):
    page = unchecked_page(TARIFFS / f"{name}.tariff", language="de")
    assert [x.get("id") for x in page.iter("figure")] == [f"chart-{chart}" for chart in charts]
    assert figure in text_of(part(page, "contract"))
    assert any(re.match(r"B=\{.*ä_", formula) for formula in formulas(page))
    identities = [element.get("id") for element in page.iter() if element.get("id")]
    assert len(identities) == len(set(identities))


def test_every_phrase_of_the_report_has_its_german():
    phrases, folder = set(MEANINGS.values()), ROOT / "tariffdsl" / "views" / "report"
    for path in folder.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("phrase"):
                given = node.args[0]
                options = (given.body, given.orelse) if isinstance(given, ast.IfExp) else (given,)
                phrases.update(option.value for option in options if isinstance(option, ast.Constant))
    for path in folder.glob("templates/*.jinja"):
        phrases.update(re.findall(r'\b_\("([^"]*)"', path.read_text("utf-8")))
    assert len(phrases) > 100
    assert phrases - set(german("phrases")) == set()
    for english, translation in german("phrases").items():
        assert sorted(re.findall(r"{\w+}", english)) == sorted(re.findall(r"{\w+}", translation))


def test_every_check_of_the_standard_library_has_its_german():
    """A text that is missing belongs in tariffdsl/report/german/texts.toml."""
    loader, texts = Loader(Files(), []), set()
    for path in LIBRARY.rglob("*.tariff"):
        for check in (x for x in loader.load(path).statements if isinstance(x, tree.Check)):
            texts.update([check.title, check.advice, *(exemption.reason for exemption in check.exemptions)])
    assert texts - {"", *german("texts")} == set()
