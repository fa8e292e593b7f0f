"""The bundled tariffs against figures from elsewhere; cases/README.md says from where."""

import csv
import io

import pytest
from support import LICENSED_TABLES, ROOT, command, needs_licensed_tables

CASES = [
    pytest.param(folder, id=folder.name, marks=[needs_licensed_tables] if (folder / "options").exists() else [])
    for folder in sorted((ROOT / "tests" / "cases").iterdir())
    if folder.is_dir()
]


@pytest.mark.parametrize("reference", ["expected.csv", "expected_yearly.csv"])
@pytest.mark.parametrize("folder", CASES)
def test_tariff_matches_its_case(folder, reference):
    expected = list(csv.DictReader(io.StringIO((folder / reference).read_text())))
    keys = [name for name in expected[0] if name in ("id", "m")]
    values = [name for name in expected[0] if name not in keys]
    options = []
    if (folder / "options").exists():
        options = ["--tables", LICENSED_TABLES, *(folder / "options").read_text().split()]

    outcome = command(
        *("run", ROOT / "tariffs" / f"{folder.name}.tariff", "--contracts", folder / "contracts.csv"),
        *("--values", ",".join(values), "--format", "csv", *options),
    )

    assert (outcome.status, outcome.stderr) == (0, "")
    actual = list(csv.DictReader(io.StringIO(outcome.stdout)))
    assert list(actual[0]) == [*keys, *values]
    assert [[row[key] for key in keys] for row in actual] == [[row[key] for key in keys] for row in expected]
    for found, wanted in zip(actual, expected, strict=True):
        for name in (name for name in values if wanted[name]):
            assert float(found[name]) == pytest.approx(float(wanted[name]), rel=1e-8, abs=1e-5), (name, wanted)
