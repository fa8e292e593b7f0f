"""tariffdsl.tables: searches the tables, and shows one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tariffdsl.api.arguments import File, read_tables
from tariffdsl.api.loading import load
from tariffdsl.base.diagnostics import Diagnostic, Source, Span, TariffError, error
from tariffdsl.base.files import LIBRARY, PACKAGE, Files, is_file
from tariffdsl.base.notes import inform, note, tell_all
from tariffdsl.base.spelling import folded
from tariffdsl.frontend.loading import Loader
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.io.tables.catalogue import file_table, find_table_file, installed_table, installed_titles
from tariffdsl.io.tables.figures import Figures, Request
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model.table import NOT_IN_TABLE, Table
from tariffdsl.syntax import tree

if TYPE_CHECKING:
    import polars as pl

_AGES = np.arange(151)
_FILE_SUFFIXES = (".csv", ".txt", ".tsv", ".xml", ".xtbml", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_VIEW = PACKAGE / "api" / "templates" / "table_view.tariff"
_SETTING = "shown.rates="

Cell = str | int | float | Decimal | None


@dataclass(frozen=True)
class Listing:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def tables(*words: str | int, tables: File | None = None) -> "pl.DataFrame":
    """Takes the command's words: tables("Austria", "annuity"), or tables("show", "DAV1994T").

    The ultimate rates of a select table follow its select rates, in columns of their own.
    """
    import polars as pl

    frames = []
    for listing in listings([str(word) for word in words], tables):
        rows = [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in listing.rows]
        frames.append(pl.DataFrame(rows, list(listing.headers), orient="row", infer_schema_length=None))
    return pl.concat(frames, how="diagonal")


def listings(words: Sequence[str], folder: File | None) -> list[Listing]:
    first, *rest = words or ["search"]
    if first == "show":
        return _show(rest, read_tables(folder))
    return [_search(rest if first == "search" else words)]


def _search(words: Sequence[str]) -> Listing:
    rows = []
    for named in Loader(Files(), []).load(LIBRARY / "tables.tariff").statements:
        if isinstance(named, tree.Definition) and named.is_table and not named.name.text.startswith("_"):
            rows.append((named.name.text, named.description))
        # A function of rates adjusts a table. A described one of plain values is a table itself.
        elif isinstance(named, tree.Function) and not any(given.yearly for given in named.parameters):
            parameters = ", ".join(parameter.name.text for parameter in named.parameters)
            rows += [(f"{named.name.text}({parameters})", named.description)] if named.description else []
    if words:
        rows += [(f"table({number})", f"{title} [{kind}]") for number, title, kind in installed_titles()]
    else:
        inform("To search the installed SOA tables too, add words: tariffdsl tables Austria annuity")
    # The SOA files say "annuitant".
    stems = [re.sub("annuit(y|ies)", "annuit", folded(word)) for word in " ".join(words).split()]
    found = [row for row in rows if all(stem in folded(" ".join(row)) for stem in stems)]
    if not found:
        inform(f"No table fits '{' '.join(words)}'. Try fewer words, or a country's English name.")
    return Listing("", ["in a tariff", "table"], found)


def _show(arguments: Sequence[str], folder: Path | None) -> list[Listing]:
    if not arguments or not arguments[0].strip():
        raise error("no table is named", "Write: tariffdsl tables show DAV1994T")
    name, *rest = arguments
    # A year such as 2020 is a heading, and not a column's number.
    numbers = [word for word in rest if word.isdecimal() and len(word) < 4]
    labels = tuple(word.strip('"') for word in rest if word not in numbers)
    number = int(numbers[0]) if numbers else None
    if len(numbers) > 1 or (name.isdecimal() and labels):
        raise error(
            f"too many words after {name}", "Write: show SOA_ID [PART], or show FILE [HEADING...] [COLUMN]"
        )
    files, suffix = Files(folder), Path(name).suffix.lower()
    if name.isdecimal():
        table = installed_table(int(name), number, files)
    elif suffix in _FILE_SUFFIXES or (suffix and (is_file(Path(name)) or is_file((folder or Path()) / name))):
        table = file_table(find_table_file(name, Path(), files, labels), Request(labels, number), files)
    else:
        return [_formula(name, rest, folder)]
    return _select(table) if isinstance(table, SelectTable) else [_figures(table)]


def _figures(figures: Figures) -> Listing:
    tell_all(figures.warnings)
    if figures.unit:
        note(
            f"the file says '{figures.unit.words}'; in a tariff, write table(…, unit: {figures.unit.literal})"
        )
    if figures.is_abridged:
        note("each row stands for several ages; in a tariff, say how to read it with table(…, between: RULE)")
    if len(figures.axes) == 1:
        return _column(figures.column())
    across = figures.keys(1)
    rows = [[key, *(figures.values.get((key, other)) for other in across)] for key in figures.keys(0)]
    down, along = (axis.name for axis in figures.axes)
    return Listing(figures.title, [down, *(f"{along} {key}" for key in across)], rows)


def _column(table: Table) -> Listing:
    key = "key" if table.key_name == "value" else table.key_name
    return Listing(table.title, [key, "value"], list(enumerate(table.values, table.first)))


def _select(table: SelectTable) -> list[Listing]:
    ages = range(min(year.first for year in table.years), max(year.last for year in table.years) + 1)
    rows = [[age, *(year.get(age) for year in table.years)] for age in ages]
    headers = ["age at entry", *(f"year {number}" for number in range(1, len(table.years) + 1))]
    ultimate = [_column(replace(table.ultimate, title="Ultimate rates"))] if table.ultimate else []
    return [Listing(table.title, headers, rows), *ultimate]


def _in_formula(diagnostic: Diagnostic, formula: str) -> Diagnostic:
    """Marks the formula as it was typed, and not the setting or the tariff that carry it."""
    span, source = diagnostic.span, Source("TABLE", "TABLE", formula)
    if span is None or span.source.place != "--set":
        return replace(diagnostic, span=None) if span and span.source.label == _VIEW.name else diagnostic
    start, end = (max(0, offset - len(_SETTING)) for offset in (span.start, span.end))
    return replace(diagnostic, span=Span(source, 1, start + 1, start, end))


def _formula(formula: str, assignments: Sequence[str], folder: Path | None) -> Listing:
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
        [int(age), *(None if np.isnan(rate) else float(rate) for rate in pair)]
        for age, pair in zip(_AGES, rates, strict=True)
        if not np.isnan(pair).all()
    ]
    return Listing(" ".join([formula, *assignments]), ["age", "male", "female"], rows)
