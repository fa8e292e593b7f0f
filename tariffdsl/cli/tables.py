"""tariffdsl tables"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.cli.running import load_compiled
from tariffdsl.diagnostics import error
from tariffdsl.files import LIBRARY, PACKAGE, Files
from tariffdsl.model.loading import Loader
from tariffdsl.portfolio.values import read_assignments
from tariffdsl.syntax import tree
from tariffdsl.tables.catalogue import file_table, installed_table, installed_titles
from tariffdsl.tables.table import NOT_IN_TABLE, Table
from tariffdsl.text.spelling import folded

_AGES = np.arange(151)


def search(words: Sequence[str]) -> None:
    statements = Loader(Files(), []).load(LIBRARY / "tables.tariff").statements
    named = [
        (s.name.text, s.description) for s in statements if isinstance(s, tree.Definition) and s.is_table
    ]
    rows = [row for row in named if not row[0].startswith("_")]
    if words:
        rows += [(f"table({number})", f"{title} [{nation}]") for number, title, nation in installed_titles()]
    else:
        say("To search the installed SOA tables too, add words: tariffdsl tables Austria annuity")
    if found := [row for row in rows if all(folded(word) in folded(" ".join(row)) for word in words)]:
        deliver(text_table(found, "ll", ["in a tariff", "table"]))
    else:
        say(f"No table fits '{' '.join(words)}'. Try fewer words, or a country's English name.")


def show(arguments: Sequence[str], folder: Path | None) -> None:
    if not arguments:
        raise error("no table is named", "Write: tariffdsl tables show DAV1994T")
    name, *rest = arguments
    number = next((int(word) for word in rest if word.isdecimal()), None)
    if name.isdecimal():
        _show_column(installed_table(int(name), number, Files()))
    elif Path(name).suffix.lower() in (".csv", ".txt", ".tsv", ".xml", ".xtbml"):
        _show_column(
            file_table(name, [word for word in rest if not word.isdecimal()], number, Path(), Files(folder))
        )
    else:
        _show_formula(name, rest, folder)


def _show_column(table: Table) -> None:
    rows = [
        (str(key), "" if value is None else f"{value:f}")
        for key, value in enumerate(table.values, table.first)
    ]
    deliver(f"{table.title}\n\n{text_table(rows, 'rl', [table.key_name, 'value'])}")


def _show_formula(formula: str, assignments: Sequence[str], folder: Path | None) -> None:
    view = PACKAGE / "cli" / "templates" / "table_view.tariff"
    tariff = load_compiled(str(view), folder or Path(), [f"shown.rates={formula}"])
    year = read_assignments(assignments, tariff.inputs[2:]).get("birth_year")
    # Two generations tell whether the year of birth matters.
    generations = np.array([1950, 2000] if year is None else [year, year])[:, None, None]
    result = tariff.evaluate(
        ["rate"], None, {"sex": [0, 1], "age": _AGES[:, None], "birth_year": generations}
    )
    if problem := next((text for text in result.problems.values() if NOT_IN_TABLE not in text), None):
        raise error(problem, "Correct the formula.")
    rates, other = result.values["rate"].reshape(result.shape)
    if not np.array_equal(rates, other, equal_nan=True):
        raise error(f"{formula} is a generation table", "Add the year of birth: birth_year=1970")
    rows = [
        (str(age), *("" if np.isnan(rate) else f"{rate:.9f}" for rate in pair))
        for age, pair in zip(_AGES, rates, strict=True)
        if not np.isnan(pair).all()
    ]
    deliver(f"{' '.join([formula, *assignments])}\n\n{text_table(rows, 'rrr', ['age', 'male', 'female'])}")
