"""Series inputs as columns to type into, and recursions that read their own present values."""

from pathlib import Path

import openpyxl
import pytest
from spreadsheets import change, differences, is_error, named_values, needs_libreoffice, recalculate
from support import thorough

from tariffdsl.views.workbook.exporting import export

SERIES = Path(__file__).parent / "samples" / "series.tariff"
VALID = [
    {"paid": [100, 10, 1], "fund_return": [0.1, -0.5], "lag": [0, 0, 1]},
    {"term": 4, "paid": [5, 0, 0, 7, 1]},
    # Each lacks the entry of year 2.
    {"paid": [100, 10]},
    {"paid": [100, 10, 1], "fund_return": [0.1]},
]
INVALID = [
    {"paid": []},
    {"paid": [100, "10", 1]},
    {"paid": [100, 10, 1, -1]},
    {"fund_return": [0.1, 1.5]},
    {"lag": [0, 0.5, 0]},
    {"born": 2024},
]


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    exported, path = export(SERIES, ["paid=100"]), tmp_path_factory.mktemp("series") / "series.xlsx"
    path.write_bytes(exported.content)
    return path, exported


def test_one_number_fills_the_column_and_an_empty_one_has_its_default(series):
    path, exported = series
    values = named_values(path)
    assert exported.warnings == ()
    assert (set(values["paid"]), set(values["fund_return"])) == ({100}, {None})
    assert values["final"] == pytest.approx((100 * 1.01 + 100) * 1.02 + 100)


def test_recursions_read_present_values_of_their_later_years(series):
    values = named_values(series[0])
    assert values["revalued"][:3] == pytest.approx([1 + 0.1 * 1.1 + 0.9 * 0.08, 1.1, 1])
    assert values["claims"][:3] == pytest.approx([1 + 0.08 * 1.08 + 0.72 * 0.08 * 2 + 0.08, 1.08, 1])
    assert values["new_claim"][:3] == pytest.approx([1 + 0.08 * (2 + 0.08 * 3) + 0.72 * 0.08 * 3, 1.16, 1])


@needs_libreoffice
def test_months_have_sheets_of_their_own(tmp_path):
    exported, path = export(SERIES.with_name("monthly.tariff")), tmp_path / "monthly.xlsx"
    path.write_bytes(exported.content)
    book, cells = openpyxl.load_workbook(path), {"term": 3, "paid": list(range(1, 37))}
    sheets = [next(book.defined_names[name].destinations)[0] for name in ("reserve", "running", "paid")]
    assert (sheets, book["Months"]["A3"].value) == (["Years", "Months", "Monthly_series"], "month")
    assert exported.warnings == ()
    values = named_values(*recalculate([change(path, tmp_path / "changed.xlsx", cells)], tmp_path))
    assert differences(values, exported.tariff, cells) == []
    assert values["fund"][36] == pytest.approx(666 + 7.8 + 30.78)


@needs_libreoffice
@thorough
def test_results_follow_the_columns(series, tmp_path):
    path, exported = series
    paths = [change(path, tmp_path / f"{at}.xlsx", cells) for at, cells in enumerate(VALID + INVALID)]
    found = list(map(named_values, recalculate(paths, tmp_path)))
    for cells, values in zip(VALID, found, strict=False):
        assert differences(values, exported.tariff, cells) == [], cells
    assert [found[0][name] for name in ("final", "flat", "lagged")] == pytest.approx([61, 111, 120])
    assert all(is_error(values["final"]) for values in found[2:])
    assert [values["contract_is_valid"] for values in found] == [1] * len(VALID) + [0] * len(INVALID)
