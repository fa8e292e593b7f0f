import random
from pathlib import Path

import pytest
from lsp_editor import CURSOR, Editor
from lsprotocol import types as lsp
from pygls.uris import to_fs_path

# The discount factor is 0.8 and nine in ten survive: B = (80 + 57.60 + 518.40) / 1.72.
TOY = """\
tariff toy "Zum Nachrechnen"

contract
  term        as n : years from 1
  sum_insured as S : money        "Summe"
  sex              : male | female = female
  concluded        : date = 2015-01-31

basis pricing
  interest  = 25%
  mortality = 10%
  α         = 0‰   "Abschluss"

basis actual from pricing
  interest = if m = 1 then 1% else 2%

premiums
  gross_premium as B   in years 1..n   "Beitrag"

benefits
  death      S   in years 1..n
  survival   S   in year n

costs
  admin   α * S   at issue

solve B on pricing: pv(premiums) = pv(benefits + costs)

reserve[m] as V = pv(benefits - premiums, on pricing, at m)
twice(amount) = 2 * amount

example "two years" n = 2, S = 1000
  B = 381.40
"""
VARIANT = "tariff variant extends toy\nuse house, toy as other\n"
HOUSE = 'library house "Hausregeln"\nfee = 3 €\n_secret = 1\n'


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Tarife ä").resolve()
    (folder / "toy.tariff").write_text(TOY, encoding="utf-8")
    (folder / "house.tariff").write_text(HOUSE, encoding="utf-16")
    (folder / "tables").mkdir()
    (folder / "tables" / "own.csv").write_text("age,q\n40,0.1\n41,0.2\n", encoding="utf-8")
    editor = Editor(folder, "--stdio", "--tables", str(folder / "tables"))
    yield editor
    assert editor.quit() == 0


@pytest.fixture
def editor(running):
    yield running
    for name in set(running.texts) - {"main.tariff"}:
        running.close(name)


def corners(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def at(text, marked):
    assert marked.replace(CURSOR, "") in text
    return text.replace(marked.replace(CURSOR, ""), marked, 1)


def test_errors_come_and_go_with_the_unsaved_text(editor):
    syntax, name = editor.problems("tariff t\r\na = 1,25%\r\n\r\nfee = 1\r\nb = feee\r\n")
    assert (corners(syntax), corners(name)) == ((1, 4, 9), (4, 4, 8))
    assert "Write 1.25%" in syntax.message
    assert "Did you mean 'fee'?" in name.message
    assert editor.problems(TOY) == []


def test_columns_count_utf16_units_and_invisible_characters(editor):
    (found,) = editor.problems('tariff t # \u2028\n𝛼 = \u200berror("😀", nope)\n')
    assert corners(found) == (1, 18, 22)


def test_warnings_and_errors_of_the_solver(editor):
    warning, *_ = editor.problems(TOY.replace("  α ", "  spare = 1\n  α ", 1))
    assert (warning.severity, corners(warning)) == (lsp.DiagnosticSeverity.Warning, (11, 2, 7))
    equations = " and ".join(f"exp(a) + exp(b) + exp(c) = exp({name}) + 2" for name in "abc")
    (found,) = editor.problems(f"tariff t\nsolve number a, number b, number c: {equations}")
    assert (found.severity, found.range.start.line) == (lsp.DiagnosticSeverity.Error, 1)


def test_quick_typing_is_compiled_once(editor):
    editor.problems("tariff t")
    received = []
    for end in range(20):
        editor.type("tariff t\na = " + "b" * end)
        received += editor.published
    editor.settle()
    editor.diagnostics()
    assert [item.version for item in (*received, *editor.published)][-1] == editor.version
    assert len(received) < 5


def test_an_error_in_a_used_file_shows_at_the_use_and_in_that_file(editor):
    assert editor.problems('tariff t\nuse "sub/../house.tariff"\na = fee') == []
    (inside,) = editor.problems("library house\nfee = 3 € + 1%", "house.tariff")
    (outside,) = editor.diagnostics()
    assert corners(inside) == (1, 6, 14)
    assert "as used by main.tariff" in inside.message
    assert corners(outside) == (1, 4, 25)
    assert outside.message.startswith("house.tariff:2: cannot add money and a rate")
    assert outside.related_information[0].location == lsp.Location(editor.uri("house.tariff"), inside.range)
    editor.close("house.tariff")
    assert editor.diagnostics() == []


def test_a_file_that_appears_on_disk_is_noticed(editor):
    assert len(editor.problems("tariff t\nuse later")) == 1
    (editor.folder / "later.tariff").write_text("library later", encoding="utf-8")
    event = lsp.FileEvent(editor.uri("later.tariff"), lsp.FileChangeType.Created)
    editor.run(
        lambda: editor.client.workspace_did_change_watched_files(lsp.DidChangeWatchedFilesParams([event]))
    )
    editor.settle()
    assert editor.diagnostics() == []


def test_a_library_may_rely_on_its_tariff(editor):
    text = "library own\noverride fee = gross_premium\nremove costs.admin\na = 1\na = 2\n"
    (found,) = editor.problems(text, "own.tariff")
    assert "defined twice" in found.message


def test_a_text_without_a_file(editor):
    (found,) = editor.problems("tariff t\nuse house\na = fee + 1%", "untitled:Untitled-1")
    assert "cannot add money and a rate" in found.message


@pytest.mark.parametrize(
    ("marked", "parts"),
    [
        ("solve ¦B", ["gross_premium", "money", "Beitrag", "= **381.40**", "two years", "term = 2"]),
        ("as V¦", ["yearly value", "| 0 | 0.00 |\n| 1 | 418.60 |\n| 2 | 1,000.00 |"]),
        ("α * ¦S", ["input · money", "Summe", "= **1,000.00**"]),
        ("¦α * S", ["pricing.α", "rate", "Abschluss", "= **0.0000%**"]),
        ("¦interest = if", ["actual.interest", "| 1 | 1.0000% |\n| 2 | 2.0000% |"]),
        ("con¦cluded", ["= **2015-01-31**"]),
        ("se¦x", ["= **female**"]),
        ("= p¦v(", ["pv(benefits, on pricing, at m)"]),
        ("¦admin", ["flow", "at issue"]),
    ],
)
def test_hover(editor, marked, parts):
    text = editor.hover(at(TOY, marked))
    assert [part for part in parts if part not in text] == []


def test_hover_calculates_what_no_result_needs_from_the_given_tables(editor):
    text = 'tariff t\nage = 40\nterm = 2\ntable ¦q = table("own.csv", "q")'
    assert "| 1 | 10.0000% |\n| 2 | 20.0000% |" in editor.hover(text)


def test_hover_in_a_library_uses_an_open_tariff(editor):
    editor.type("tariff t\nuse house\nbase = 10 €")
    assert "= **20.00**" in editor.hover("library house\nf¦ee = 2 * base", "house.tariff")


def test_hover_keeps_the_unit_beside_an_error_and_text_as_text(editor):
    text = editor.hover('tariff t\n¦a = 1 € "[x](y) <b>"\nb = (')
    assert "money" in text
    assert r"\[x\](y) \<b\>" in text
    assert "= **" not in text


@pytest.mark.parametrize("marked", ["in ye¦ars 1", "Nach¦rechnen", "25¦%"])
def test_no_hover_on_keywords_texts_and_numbers(editor, marked):
    assert editor.hover(at(TOY, marked)) is None


@pytest.mark.parametrize(
    ("line", "file", "place"),
    [
        ("a = ¦S", "toy", (4, 2, 13)),
        ("a = V¦[0]", "toy", (28, 0, 7)),
        ("a = ¦gross_premium", "toy", (26, 6, 7)),
        ("a = pricing.¦α", "toy", (11, 2, 3)),
        ("a = actual.al¦pha", "toy", (11, 2, 3)),
        ("a = pri¦cing.α", "toy", (8, 6, 13)),
        ("a[m] on actual = inte¦rest", "toy", (14, 2, 10)),
        ("a = pv(costs.ad¦min, on pricing)", "toy", (24, 2, 7)),
        ("a = other.pricing.¦mortality", "toy", (10, 2, 11)),
        ("a = toy.tw¦ice(1)", "toy", (29, 0, 5)),
        ("a = sex = fem¦ale", "toy", (5, 28, 34)),
        ("a = f¦ee + (", "house", (1, 0, 3)),
        ("a = _sec¦ret", None, None),
        ("use hou¦se", "house", (0, 8, 13)),
        ("f(a, S) = a * ¦S", "main", (2, 5, 6)),
        ("a = sum(n in 1..3: ¦n)", "main", (2, 8, 9)),
        ("a = sum(n in 1..3: n) + ¦n", "toy", (3, 2, 6)),
    ],
)
def test_go_to_definition(editor, line, file, place):
    found = editor.definition_at(*editor.type(VARIANT + line))
    wanted = [(editor.uri(f"{file}.tariff"), place)] if file else []
    assert [(item.uri, corners(item)) for item in found] == wanted


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("tariff t extends t¦oy", "toy"),
        ("tariff t\nuse de.l¦aw", "law"),
        ("tariff t\na = DAV¦1994T", "tables"),
    ],
)
def test_go_to_another_file(editor, text, name):
    (found,) = editor.definition_at(*editor.type(text))
    assert Path(to_fs_path(found.uri)).name == f"{name}.tariff"
    assert Path(to_fs_path(found.uri)).is_file()


@pytest.mark.parametrize(
    ("line", "offered", "withheld"),
    [
        ("a = 2 * (gro¦", "gross_premium B fee pv if DAV1994T male m", "_secret library"),
        ("a = pricing.¦", "interest α", "B pv"),
        ("a = sum(k in 1..actual.¦", "interest mortality", "k"),
        ("a = pv(costs.¦, on pricing)", "admin", "death"),
        ("a = other.¦", "reserve V pricing", "fee"),
        ("f(share) = sum(k in 1..n:\n  ¦", "share k", ""),
        ("use ¦", "house reserves de endowment", "B main"),
        ("use reserves, de.¦", "law", "reserves"),
        ("use nothing\na = ¦", "fee", ""),
        ("be¦", "benefits check", "B then"),
        ("contract\n  age : ¦", "years money", "B"),
        ("basis third\n  ¦", "interest lapse", ""),
        ("a = 1 # ¦", "", "B"),
        ('a = 1 "te¦', "", "B"),
        ("a = 1.¦", "", "B"),
    ],
)
def test_completion_in_an_unfinished_line(editor, line, offered, withheld):
    labels = editor.completion(VARIANT + line)
    assert set(offered.split()) - labels == set()
    assert set(withheld.split()) & labels == set()


def test_completion_in_an_unfinished_header(editor):
    assert "tariff" in editor.completion("¦")
    assert {"toy", "endowment"} <= editor.completion("tariff t extends ¦")


def test_formatting(editor):
    (edit,) = editor.formatting("tariff  t\r\na=1 # 😀")
    assert edit.new_text == "tariff t\r\na = 1   # 😀\r\n"
    assert edit.range == lsp.Range(lsp.Position(0, 0), lsp.Position(1, 8))
    assert editor.formatting("tariff  t\na=") == []


def test_half_typed_text_never_fails(editor):
    """A request that fails in the server raises here."""
    chance = random.Random(9)
    for _ in range(15):
        cut = chance.randrange(len(TOY))
        typed = chance.choice(["", ".", "(", '"', "\n", "\0", " with (", "😀"])
        text = TOY[:cut] + typed + CURSOR + TOY[cut + chance.choice([1, 9, 999]) :]
        editor.completion(text)
        editor.definition_at(*editor.type(text))
        editor.formatting(text)
        editor.hover(text)
    assert editor.problems(TOY) == []
