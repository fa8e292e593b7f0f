"""Small tariffs, changed through their named cells and recalculated in LibreOffice."""

import datetime
from pathlib import Path

import pytest
from spreadsheets import change, differences, is_error, named_values, needs_libreoffice, recalculate
from support import thorough

from tariffdsl.views.workbook.exporting import export

pytestmark = needs_libreoffice

SAMPLES = Path(__file__).parent / "samples"
SHOWN = {"age": 0, "term": 2, "sum_insured": 1000}
CHANGES = {
    "unchanged": {},
    "longest": {"term": 8},
    "other": {"age": 2, "term": 4, "premium_term": 3, "sum_insured": 777.5, "count": 400},
}
VALID = {
    "no interest": {"pricing.interest": 0},
    "costs": {"pricing.α": 0.172, "fee": 10},
    "capital": {"plan": "Basic", "frequency": 12},
    "umlaut": {"plan": "größer", "concluded": datetime.date(2014, 12, 31)},
    "one year": {"term": 1},
    "past the table": {"age": 5, "term": 4},
}
INVALID = [
    {"age": 1.5},
    {"age": None},
    {"age": "1"},
    {"term": 9},
    {"premium_term": 3},
    {"sum_insured": 499},
    {"plan": "BASIC"},
    {"frequency": 3},
    {"frequency": 2, "sum_insured": 999},
    {"begins": datetime.date(2015, 1, 30)},
    {"pricing.interest": None},
]


@thorough
def test_small_tariffs_follow_their_cells(tmp_path):
    """One test, since each start of LibreOffice takes seconds."""
    small, constructs = tmp_path / "small.xlsx", tmp_path / "constructs.xlsx"
    small.write_bytes(export(SAMPLES / "small.tariff").content)
    exported = export(SAMPLES / "constructs.tariff", [f"{name}={value}" for name, value in SHOWN.items()])
    constructs.write_bytes(exported.content)
    jobs = [(constructs, cells) for cells in CHANGES.values()]
    jobs += [(small, cells) for cells in (*VALID.values(), *INVALID)]
    paths = [change(source, tmp_path / f"{at}.xlsx", cells) for at, (source, cells) in enumerate(jobs)]
    found = map(named_values, recalculate(paths, tmp_path))
    changed, valid = ({title: next(found) for title in titles} for titles in (CHANGES, VALID))

    assert differences(named_values(constructs), exported.tariff, SHOWN) == []
    for title, cells in CHANGES.items():
        assert differences(changed[title], exported.tariff, {**SHOWN, **cells}) == [], title
    check_constructs_by_hand(changed["unchanged"])
    check_valid_contracts(valid)
    for cells, values in zip(INVALID, found, strict=True):
        results = [values["gross_premium"], values["charge"], values["vintage"], *values["reserve"]]
        assert all(map(is_error, results)), cells
        assert values["contract_is_valid"] == 0, cells


def check_constructs_by_hand(values):
    expected = {
        "gross_premium": 656 / 1.72,
        "arrears": 2 * 0.72**2,
        "covered": 8,
        "squares": 15,
        "far_off": 15,
        "rounded": 0.01 - 3 + 1300,
        "whole": 3 - 1,
        "signs": -4 + 0.25 + 16 + 1 / 6 + 1,
        "below": -(2**0.5),
        "nearer": -0.9,
        "at_start": 0,
        "first": -50 + 102_500**0.5,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-12)
    assert values["pile"][:4] == [1, 2, 4, None]
    assert all(is_error(values[name]) for name in ("tied", "jumping", "past_the_end"))


def check_valid_contracts(found):
    assert found["no interest"]["gross_premium"] == pytest.approx(1000 / 1.9)
    assert found["costs"]["gross_premium"] == pytest.approx((656 + 172) / 1.72)
    assert [found[title]["charge"] for title in ("costs", "capital", "umlaut")] == [10, 576, 72]
    assert [found[title]["vintage"] for title in ("costs", "umlaut")] == [2015, 2014.5]
    assert found["one year"]["premium_term"] == 1
    assert found["one year"]["reserve"][:3] == [0, 1000, None]
    # MAX alone would pass over the empty cell of year 2, and give 0.
    assert is_error(found["one year"]["floored"])
    assert is_error(found["past the table"]["gross_premium"])
    assert is_error(found["past the table"]["reserve"][1])
