"""The bundled tariffs against figures from elsewhere; cases/README.md says from where."""

import csv
import io
from itertools import pairwise

import pytest
from support import LICENSED_TABLES, ROOT, command, needs_licensed_tables

import tariffdsl


def options_of(folder):
    words = (folder / "options").read_text().split() if (folder / "options").exists() else []
    return [folder / word if (folder / word).is_file() else word for word in words]


CASES = [
    pytest.param(
        folder,
        reference,
        id=f"{folder.name}-{reference}",
        marks=[needs_licensed_tables] if "--set" in options_of(folder) else [],
    )
    for folder in sorted((ROOT / "tests" / "cases").iterdir())
    for reference in ("expected.csv", "expected_yearly.csv")
    if folder.is_dir() and (folder / reference).exists()
]


@pytest.mark.parametrize(("folder", "reference"), CASES)
def test_tariff_matches_its_case(folder, reference):
    expected = list(csv.DictReader(io.StringIO((folder / reference).read_text())))
    keys = [name for name in expected[0] if name in ("id", "scenario", "m")]
    values = [name for name in expected[0] if name not in keys]
    tariff, options = ROOT / "tariffs" / f"{folder.name}.tariff", options_of(folder)
    tables = LICENSED_TABLES if "--set" in options else None

    outcome = command(
        *("run", tariff, "--contracts", folder / "contracts.csv", "--values", ",".join(values)),
        *("--format", "csv", *(["--tables", tables] if tables else []), *options),
    )

    assert (outcome.status, outcome.stderr) == (0, "")
    actual = list(csv.DictReader(io.StringIO(outcome.stdout)))
    assert list(actual[0]) == [*keys, *values]
    assert [[row[key] for key in keys] for row in actual] == [[row[key] for key in keys] for row in expected]
    settings = [word for before, word in pairwise(options) if before == "--set"]
    outputs = tariffdsl.load(tariff, tables=tables, settings=settings).TARIFF.outputs
    rates = {name for spec in outputs if spec.unit == "rate" for name in spec.names}
    for found, wanted in zip(actual, expected, strict=True):
        for name in (name for name in values if wanted[name]):
            tolerance = {"rel": 0, "abs": 1e-9} if name in rates else {"rel": 1e-8, "abs": 1e-5}
            assert float(found[name]) == pytest.approx(float(wanted[name]), **tolerance), (name, wanted)
