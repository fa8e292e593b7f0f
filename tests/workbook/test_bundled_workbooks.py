"""Bundled tariffs' workbooks, with another contract in their input cells, against the generated module."""

from spreadsheets import change, differences, named_values, needs_libreoffice, recalculate
from support import BUNDLED, LICENSED_TABLES

from tariffdsl import TariffError
from tariffdsl.base.files import TARIFFS
from tariffdsl.verify.checks.specimen import Origin
from tariffdsl.views.workbook.exporting import export

# These have blocks of years by years, and take a minute unless shortened.
SHORTENED = {"endowment_dynamic"}
OTHER_VALUES = {
    "sex": lambda sex: "female" if sex == "male" else "male",
    "age": lambda age: age - 7 if age > 30 else age + 2,
    "term": lambda term: term + 9,
    "deferral": lambda deferral: deferral + 9,
    "last_increase": lambda year: year + 4,
}


def exported(path, folder):
    """None for a tariff whose licensed table is absent."""
    tables = LICENSED_TABLES if LICENSED_TABLES.is_dir() else None
    if path.stem in SHORTENED:
        text = path.read_text(encoding="utf-8").replace(
            "\ncontract\n", '\ncontract\n  require term <= 15 "short"\n'
        )
        path = folder / path.name
        path.write_text(text, encoding="utf-8")
    try:
        return export(path, tables=tables)
    except TariffError as problem:
        if tables or "--tables" not in str(problem):
            raise
        return None


def other_contract(workbook, shown):
    """Changes the amounts, and the sex, age and durations as far as the tariff accepts that."""
    contract, tariff = dict(shown), workbook.tariff
    for spec in tariff.inputs:
        other = OTHER_VALUES.get(spec.name, (lambda amount: amount * 1.37) if spec.kind == "money" else None)
        if other:
            tried = {**contract, spec.name: other(workbook.specimen.inputs[spec.name])}
            contract = contract if tariff.evaluate(tariff.shown, None, tried).problems else tried
    return contract


@needs_libreoffice
def test_bundled_tariffs_recalculate(tmp_path):
    """One test, since each start of LibreOffice takes seconds."""
    (tmp_path / "changed").mkdir()
    jobs, problems = {}, {}
    for path in (TARIFFS / f"{name}.tariff" for name in BUNDLED):
        if workbook := exported(path, tmp_path):
            specimen, file = workbook.specimen, tmp_path / f"{path.stem}.xlsx"
            file.write_bytes(workbook.content)
            shown = {
                name: x for name, x in specimen.inputs.items() if specimen.origins[name] is not Origin.DEFAULT
            }
            contract = other_contract(workbook, shown)
            assert contract != shown, path.stem
            # The warnings would name a value that is inexpressible, or stored differently from the module's.
            problems[path.stem] = list(workbook.warnings)
            jobs[change(file, tmp_path / "changed" / file.name, contract)] = workbook.tariff, contract
    for path, (tariff, contract) in zip(recalculate(list(jobs), tmp_path), jobs.values(), strict=True):
        problems[path.stem] += differences(named_values(path), tariff, contract)
    assert len(jobs) >= len(BUNDLED) - 1
    assert {name: found for name, found in problems.items() if found} == {}
