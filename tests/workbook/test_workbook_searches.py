"""The workbook finds the root that the module finds."""

import math
from pathlib import Path

import pytest
from spreadsheets import change, differences, is_error, named_values, needs_libreoffice, recalculate
from support import thorough

from tariffdsl.backends.excel import searching
from tariffdsl.views.workbook.exporting import export

SEARCHES = Path(__file__).parent / "samples" / "searches.tariff"
NESTED = """
    tariff nested
    contract
      a : number = 1
    solve number u in 0..0.2, number v in 0..0.2: u^2 + v^3 = 0.000408 * a and v^2 - u^3 = 0.000392 * a
"""


@pytest.fixture(scope="module")
def searches(tmp_path_factory):
    exported, path = export(SEARCHES), tmp_path_factory.mktemp("searches") / "searches.xlsx"
    path.write_bytes(exported.content)
    return path, exported.tariff


def test_stored_roots(searches):
    path, tariff = searches
    values = named_values(path)
    expected = {"pair": 1.01, "below": -1.01, "behind": 3, "beyond": 7, "late": 2 + math.e, "gap": 9}
    expected |= {"wide": 1e18, "flat": 1 / 3, "plateau": 1, "start": 1, "inside": 0}
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-11)
    assert differences(values, tariff, {}) == []


@needs_libreoffice
@thorough
def test_roots_follow_their_cells(searches, write, tmp_path, monkeypatch):
    monkeypatch.setattr(searching, "MOST_NESTED_ROWS", 20)
    nested, path = export(write(NESTED)), tmp_path / "nested.xlsx"
    path.write_bytes(nested.content)
    jobs = [(*searches, a) for a in (1, 0.77, 1.9)] + [(path, nested.tariff, a) for a in (1, 2)]
    paths = [change(source, tmp_path / f"{at}.xlsx", {"a": a}) for at, (source, _, a) in enumerate(jobs)]
    found = list(map(named_values, recalculate(paths, tmp_path)))
    for values, (_, tariff, a) in zip(found, jobs, strict=True):
        assert differences(values, tariff, {"a": a}) == [], a
    assert is_error(found[2]["inside"])
    assert (found[3]["u"], found[3]["v"]) == pytest.approx((0.02, 0.02), rel=1e-10)
