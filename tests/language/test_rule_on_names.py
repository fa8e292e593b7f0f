"""What the language and the bundled files gain after a release never takes a name from a user's file.

The first tests find the later words by themselves, so they cover whatever is added.
"""

import copy
import warnings
from functools import cache

import pytest
from support import command

from tariffdsl.base.diagnostics import Source, TariffError
from tariffdsl.base.files import TARIFFS, Files
from tariffdsl.frontend import name_rule
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.file_order import FileOrder
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model.variant import UNVARIED
from tariffdsl.syntax import parser, tree

FORESEEN = ["state", "states", "month", "months", "event", "balance", "per", "while", "duration", "becomes"]
HEAD = "contract\n  term : years = 2\nbasis pricing\n  interest = 0%\n  mortality = 0\n"
# In each of these, NAME stands for 7.
ROLES = {
    "value": ("NAME = 7\n", "NAME"),
    "yearly value": ("NAME[m] = 7 * m\n", "NAME[1]"),
    "function": ("NAME(a_) = 7 * a_\n", "NAME(1)"),
    "parameter": ("of_NAME(NAME) = NAME\n", "of_NAME(7)"),
    "input": ("contract\n  NAME : integer = 7\n", "NAME"),
    "symbol": ("long_NAME as NAME = 7\n", "NAME"),
    "choice": ("contract\n  is_NAME : NAME | not_NAME = NAME\n", "(if is_NAME = NAME then 7 else 0)"),
    "member": ("basis of_NAME from pricing\n  NAME = 7\n", "pv(NAME at issue, on of_NAME)"),
    "basis": ("basis NAME from pricing\n", "pv(7 at issue, on NAME)"),
    "flow": ("flows of_NAME\n  first_ 0 at issue\n  NAME 7 at issue\n", "pv(of_NAME.NAME, on pricing)"),
    "group": ("flows NAME\n  first_ 7 at issue\n", "pv(NAME, on pricing)"),
    "unknown": ("solve number NAME: NAME = 7\n", "NAME"),
    "check": ('check NAME "holds": term > 0\n', "7"),
}


def later_names(file, loader):
    """Those that a listed file brings today, and did not bring when it was first released."""
    listed, files = name_rule.first_release(), FileOrder(file, loader, UNVARIED).files
    labels = [file.source.label, "lib/prelude.tariff"]
    for label in labels:
        labels += listed[label].get("uses", [])
    old = {(space, name) for label in labels for space, names in listed[label].items() for name in names}
    return {name for x in files for name in name_rule.declared(x)} - old


@pytest.mark.parametrize("role", ROLES)
def test_later_keywords_built_ins_and_prelude_names_are_free(load, role):
    loader = Loader(Files(), [])
    of_prelude = {name for _, name in later_names(loader.prelude(), loader)}
    keywords = set(parser.keywords()) - parser.FIRST_KEYWORDS
    names = sorted({*FORESEEN, *keywords, *of_prelude, *BUILTINS} - {"table", "pv"})
    declaration, read = ROLES[role]
    lines = [(declaration + f"read_NAME = {read}\n").replace("NAME", name) for name in names]
    results = load(f"tariff old\n{HEAD}{''.join(lines)}").calculate([f"read_{name}" for name in names])
    assert results == dict.fromkeys(results, 7)


def test_every_later_name_of_a_released_file_yields(write):
    for number, label in enumerate(name_rule.first_release()):
        loader = Loader(Files(), [])
        bundled = loader.load(TARIFFS / label)
        if not (names := later_names(bundled, loader)):
            continue
        kinds = {
            "name": "{} = 7\n",
            "flow": "costs\n  {} 7 € at issue\n",
            "check": 'check {} "holds": 1 = 1\n',
        }
        lines = [kinds[space].format(name) for space, name in sorted(names) if name.isidentifier()]
        link = "\nuse" if bundled.header.is_library else " extends"
        file = loader.load(
            write(f'tariff old{link} "{(TARIFFS / label).as_posix()}"\n{"".join(lines)}', f"{number}.tariff")
        )
        namespace = Namespace(file, loader)
        assert [x for x in loader.diagnostics if x.span.source == file.source] == [], label
        own = [namespace.named(name).name.span.source for space, name in names if space == "name"]
        assert set(own) <= {file.source}


def test_what_cannot_yield_has_not_grown():
    assert set(tree.FIXED_NAMES) == {"m", "issue", "valued_at"}
    assert {"if", "then", "else", "and", "or", "not", "with", "in", "at", "on", "as"} == parser.RESERVED
    loader = Loader(Files(), [])
    orders = {
        label: FileOrder(loader.load(TARIFFS / label), loader, UNVARIED)
        for label in name_rule.first_release()
    }
    for label, order in orders.items():
        causes = {
            x.cause.key for file in order.files for x in file.statements if isinstance(x, tree.Decrement)
        }
        assert causes - {"death", "lapse"} <= ({"withdrawal"} if "rereserving" in label else set()), label


def test_a_line_keeps_its_meaning_under_a_larger_grammar(monkeypatch, write):
    grammar = parser.GRAMMAR.read_text(encoding="utf-8")
    grammar = grammar.replace("| waive |", '| waive | [OVERRIDE] "event" "(" NAME ")" |')
    monkeypatch.setattr(parser, "GRAMMAR", write(grammar, "larger.lark"))
    for name in ("_lark", "_later_keywords"):
        monkeypatch.setattr(parser, name, cache(getattr(parser, name).__wrapped__))
    assert "event" in parser.keywords()
    problems = []
    file = parser.parse_file(Source("old", "old", "tariff old\nevent(a) = a\noverride event = 1\n"), problems)
    assert (problems, list(map(type, file.statements))) == ([], [tree.Function, tree.Definition])


@pytest.fixture
def gained(monkeypatch):
    """Lets these names of the libraries count as added after their release."""

    def gained(*names):
        listed = copy.deepcopy(name_rule.first_release())
        for spaces in listed.values():
            spaces |= {space: [x for x in known if x not in names] for space, known in spaces.items()}
        monkeypatch.setattr(name_rule, "first_release", lambda: listed)

    return gained


BILLED = "tariff old\nuse billing\ngross_premium = 100 €\n"


def test_each_side_keeps_its_meaning_and_a_note_says_so(gained, load):
    gained("unit_costs")
    with pytest.warns(UserWarning, match="note: lib/billing.tariff has its own 'unit_costs'"):
        tariff = load(f"{BILLED}unit_costs = 24 €\nmine = 2 * unit_costs\n")
    assert tariff.calculate(["annual_premium", "mine"]) == {"annual_premium": 100, "mine": 48}


def test_override_reaches_a_later_name(gained, load):
    gained("unit_costs")
    assert load(f"{BILLED}override unit_costs = 24 €\n").annual_premium() == 124


def test_a_forgotten_override_of_a_released_name_stays_an_error(load):
    with pytest.raises(TariffError, match="'unit_costs' is already defined"):
        load(f"{BILLED}unit_costs = 24 €\n")


def test_so_it_does_for_a_library_that_no_released_file_can_have_used(load):
    with pytest.raises(TariffError, match="'instalments_are_stated' is already defined"):
        load("tariff new\nuse instalments\ninstalments_are_stated() = 1 = 1\n")


@pytest.mark.parametrize(("word", "dividend"), [("", 0), ("override ", 5)])
def test_a_later_member_or_basis_is_replaced_only_by_override(gained, small, word, dividend):
    gained("fixed_amount", "actual")
    lines = f"""
        use surplus.dividends
        gross_premium = 100 €
        override zillmered_costs = no_flows
        override premium_costs = no_flows
        premiums
          gross_premium in years 1..n
        benefits
          survival S in year n
        costs
          admin 1 € in years 1..n
        basis declared
          {word}fixed_amount = 5 €
        {word}basis actual from pricing
          interest = 50%
        mine = declared.fixed_amount[1]
    """
    with warnings.catch_warnings(action="ignore"):
        found = small(lines).calculate(["mechanical_dividend", "mine", "interest_profit"], at=1)
    assert (found["mechanical_dividend"], found["mine"]) == (dividend, 5)
    assert (found["interest_profit"] > 0) == bool(word)


SAVINGS = """
tariff savings
contract
  term : years = 2
basis pricing
  interest  = 0%
  mortality = 0
premiums
  gross_premium 100 € in years 1..term
reserve[m] = -pv(premiums, on pricing, at m)
"""


def test_the_libraries_of_commands_take_no_names(write):
    names = ["projection_start", "projection_basis", "projected_premiums", "projection_share", "year_share"]
    names += ["completed_years", "at_date", "paid_ahead", "projected_in_force", "projection_chosen"]
    tariff = write(SAVINGS + "".join(f"{name} = 7 €\n" for name in names))
    options = (
        "--contracts",
        write("id,start\nA,2025-10-01\n", "one.csv"),
        "--at",
        "2025-12-31",
        "--format",
        "csv",
    )
    valued = command("run", tariff, *options, "--values", "reserve,unearned_premium,year_share")
    assert [float(x) for x in valued.stdout.split()[1].split(",")[1:]] == [0.25, -175, 75, 7]
    projected = command("project", tariff, *options, "--basis", "pricing", "--values", ",".join(names[:4]))
    assert [float(x) for x in projected.stdout.split()[2].split(",")] == [1, 100, 0, 0, 7, 7, 7, 7]
