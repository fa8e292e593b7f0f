"""tariffdsl tables"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tariffdsl.api.loading import load
from tariffdsl.base.diagnostics import Diagnostic, Source, Span, TariffError, error
from tariffdsl.base.files import LIBRARY, PACKAGE, Files
from tariffdsl.base.spelling import folded
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.frontend.loading import Loader
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.io.tables.catalogue import file_table, installed_table, installed_titles
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model.table import NOT_IN_TABLE, Table
from tariffdsl.syntax import tree

_AGES = np.arange(151)
_FILE_SUFFIXES = (".csv", ".txt", ".tsv", ".xml", ".xtbml", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_VIEW = PACKAGE / "cli" / "templates" / "table_view.tariff"
_SETTING = "shown.rates="


def search(words: Sequence[str]) -> None:
    statements = Loader(Files(), []).load(LIBRARY / "tables.tariff").statements
    named = [
        (s.name.text, s.description) for s in statements if isinstance(s, tree.Definition) and s.is_table
    ]
    rows = [row for row in named if not row[0].startswith("_")]
    if words:
        rows += [
            (f"table({number})", f"{title} [{keywords}]") for number, title, keywords in installed_titles()
        ]
    else:
        say("To search the installed SOA tables too, add words: tariffdsl tables Austria annuity")
    # The SOA files say "annuitant".
    stems = [re.sub("annuit(y|ies)", "annuit", folded(word)) for word in " ".join(words).split()]
    if found := [row for row in rows if all(stem in folded(" ".join(row)) for stem in stems)]:
        deliver(text_table(found, "ll", ["in a tariff", "table"]))
    else:
        say(f"No table fits '{' '.join(words)}'. Try fewer words, or a country's English name.")


def show(arguments: Sequence[str], folder: Path | None) -> None:
    if not arguments or not arguments[0].strip():
        raise error("no table is named", "Write: tariffdsl tables show DAV1994T")
    name, *rest = arguments
    # A year such as 2020 is a heading, and not a column's number.
    numbers = [word for word in rest if word.isdecimal() and len(word) < 4]
    headings = [word for word in rest if word not in numbers]
    number = int(numbers[0]) if numbers else None
    if len(numbers) > 1 or (name.isdecimal() and headings):
        raise error(
            f"too many words after {name}", "Write: show SOA_ID [PART], or show FILE [HEADING...] [COLUMN]"
        )
    if name.isdecimal():
        _show_column(installed_table(int(name), number, Files()))
    elif Path(name).suffix.lower() in _FILE_SUFFIXES:
        _show_column(file_table(name, headings, number, Path(), Files(folder)))
    else:
        _show_formula(name, rest, folder)


def _show_column(table: Table | SelectTable) -> None:
    if isinstance(table, SelectTable):
        _show_select(table)
        return
    rows = [
        (str(key), "" if value is None else f"{value:f}")
        for key, value in enumerate(table.values, table.first)
    ]
    deliver(f"{table.title}\n\n{text_table(rows, 'rl', [table.key_name, 'value'])}")


def _show_select(table: SelectTable) -> None:
    ages = range(min(year.first for year in table.years), max(year.last for year in table.years) + 1)
    cells = ((age, [year.get(age) for year in table.years]) for age in ages)
    rows = [[str(age), *("" if rate is None else f"{rate:f}" for rate in rates)] for age, rates in cells]
    headers = ["age at entry", *(f"year {number}" for number in range(1, len(table.years) + 1))]
    deliver(f"{table.title}\n\n{text_table(rows, 'r' * len(headers), headers)}\n")
    if table.ultimate:
        _show_column(replace(table.ultimate, title="Ultimate rates"))


def _in_formula(diagnostic: Diagnostic, formula: str) -> Diagnostic:
    """Marks the formula as it was typed, and not the setting or the tariff that carry it."""
    span, source = diagnostic.span, Source("TABLE", "TABLE", formula)
    if span is None or span.source.place != "--set":
        return replace(diagnostic, span=None) if span and span.source.label == _VIEW.name else diagnostic
    start, end = (max(0, offset - len(_SETTING)) for offset in (span.start, span.end))
    return replace(diagnostic, span=Span(source, 1, start + 1, start, end))


def _show_formula(formula: str, assignments: Sequence[str], folder: Path | None) -> None:
    try:
        tariff = load(_VIEW, tables=folder or Path(), settings=[_SETTING + formula]).TARIFF
    except TariffError as problem:
        raise TariffError(_in_formula(item, formula) for item in problem.diagnostics) from None
    year = read_assignments(assignments, tariff.inputs[2:]).get("birth_year")
    # Two generations tell whether the year of birth matters.
    generations = np.array([1950, 2000] if year is None else [year, year])[:, None, None]
    result = tariff.evaluate(
        ["rate"], None, {"sex": [0, 1], "age": _AGES[:, None], "birth_year": generations}
    )
    if fault := next((text for text in result.problems.values() if NOT_IN_TABLE not in text), None):
        raise error(fault, "Correct the formula.")
    rates, other = result.values["rate"].reshape(result.shape)
    if not np.array_equal(rates, other, equal_nan=True):
        raise error(f"{formula} is a generation table", "Add the year of birth: birth_year=1970")
    rows = [
        (str(age), *("" if np.isnan(rate) else f"{rate:.9f}" for rate in pair))
        for age, pair in zip(_AGES, rates, strict=True)
        if not np.isnan(pair).all()
    ]
    deliver(f"{' '.join([formula, *assignments])}\n\n{text_table(rows, 'rrr', ['age', 'male', 'female'])}")
