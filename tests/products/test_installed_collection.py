"""Every XTbML file that pymort ships, against a reading by regular expressions."""

import re
from collections import Counter
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import ROOT, command, thorough

from tariffdsl import ContractError, TariffError
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.io.tables.xtbml import read_xtbml

FOLDER = Path(find_spec("pymort").origin).parent / "table_xml"
FILLED_CELL = re.compile(r'<Y t="\s*(-?\d+)\s*">\s*([^<\s]+)\s*</Y>')
REASONS = {
    "table(s)": "several",
    "do not continue": "joint",
}


def parts_of(identity):
    return (FOLDER / f"t{identity}.xml").read_text("utf-8-sig").split("<Values>")[1:]


def select_rows(part):
    rows = re.split(r'<Axis t="\s*(\d+)\s*">', part)[1:]
    return {int(age): FILLED_CELL.findall(row) for age, row in zip(rows[::2], rows[1::2], strict=True)}


def ends(keys):
    return min(map(int, keys)), max(map(int, keys))


@thorough
def test_each_file_loads_with_its_first_and_last_age_or_is_refused_with_a_reason():
    counts = Counter()
    for path in FOLDER.glob("t*.xml"):
        try:
            table = read_xtbml(path.read_bytes(), path.name).table()
        except TariffError as refusal:
            (reason,) = (name for words, name in REASONS.items() if words in refusal.diagnostics[0].message)
            counts[reason] += 1
            continue
        parts = parts_of(path.stem[1:])
        if isinstance(table, SelectTable):
            count = sum(rate is not None for year in table.years for rate in year.values)
            assert count == len(FILLED_CELL.findall(parts[0])), path.name
            counts["select"] += 1
            table = table.ultimate
        elif len(table.axes) > 1 or table.is_abridged:
            assert len(table.values) == len(FILLED_CELL.findall("".join(parts))), path.name
            counts["abridged" if table.is_abridged else "grid"] += 1
            continue
        else:
            counts["plain"] += 1
            table = table.column()
        if table:
            assert (table.first, table.last) == ends(dict(FILLED_CELL.findall(parts[-1]))), path.name
    assert counts["plain"] > 1000
    if version("pymort") == "2.0.1":
        manual = (ROOT / "docs" / "reference" / "tables.md").read_text(encoding="utf-8")
        assert [name for name, count in counts.items() if f"| {count:,} |" not in manual] == [], counts


def rates(load, table):
    return load(f"tariff select\ncontract\n  age : years\n  term : years\nq[m in 1..term] = {table}\n").q


@pytest.mark.parametrize(("identity", "period"), [(3301, 25), (1449, 15)])
def test_select_years_and_then_the_ultimate_rates(load, identity, period):
    select, ultimate = parts_of(identity)
    later = dict(FILLED_CELL.findall(ultimate))

    expected = [
        *(rate for _, rate in select_rows(select)[40]),
        later[str(40 + period)],
        later[str(41 + period)],
    ]
    assert rates(load, f"table({identity})")(age=40, term=period + 2)[1:].tolist() == list(
        map(float, expected)
    )
    assert rates(load, f"shifted(table({identity}), 5)")(age=35, term=3)[3] == float(expected[2])


def test_a_blank_select_cell_is_an_error(load):
    with pytest.raises(ContractError, match="age at entry 0 is not in the table"):
        rates(load, "table(1076)")(age=0, term=1)


def test_ultimate_rates_listed_by_entry_age_are_refused(load):
    with pytest.raises(TariffError, match="do not continue its select rates"):
        rates(load, "table(3602)")


def test_a_select_table_is_shown_with_its_ultimate_rates():
    shown = command("tables", "show", "3301").stdout
    assert re.search(r"18 +0\.00094 +0\.00097", shown)
    assert "Ultimate rates" in shown
