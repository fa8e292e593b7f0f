"""Changes cells of workbooks, recalculates them in LibreOffice, and compares them with the module."""

import math
import shutil
import subprocess
from itertools import zip_longest

import openpyxl
import pytest

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")

needs_libreoffice = pytest.mark.skipif(not SOFFICE, reason="LibreOffice (soffice) is not installed")


def change(source, target, cells):
    """Writes into named cells. openpyxl drops the stored values, so all of them must be calculated anew."""
    book = openpyxl.load_workbook(source)
    for name, value in cells.items():
        ((sheet, address),) = book.defined_names[name].destinations
        if isinstance(value, list):
            for (cell,), entry in zip_longest(book[sheet][address], value):
                cell.value = entry
        elif ":" in address:
            for (cell,) in book[sheet][address]:
                cell.value = value
        else:
            book[sheet][address].value = value
    book.save(target)
    return target


def recalculate(paths, folder):
    """The recalculated copies, from one run of LibreOffice with a profile of its own."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    arguments = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *paths]
    subprocess.run(arguments, check=True, capture_output=True, timeout=1500)
    return [folder / "done" / path.name for path in paths]


def named_values(path):
    """The stored value of each defined name, and for a column the list of them."""
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    sheets, found = {}, {}
    for name, definition in book.defined_names.items():
        ((sheet, address),) = definition.destinations
        if sheet not in sheets:
            sheets[sheet] = dict(enumerate(book[sheet].iter_rows(min_row=1, min_col=1, values_only=True), 1))
        column, first, _, last = openpyxl.utils.range_boundaries(address)
        rows = (sheets[sheet].get(row, ()) for row in range(first, last + 1))
        cells = [row[column - 1] if column <= len(row) else None for row in rows]
        found[name] = cells if sheet in ("Years", "Months") or ":" in address else cells[0]
    book.close()
    return found


def is_error(value):
    return isinstance(value, str) and value.startswith("#")


def differences(values, tariff, inputs, names=None):
    """Where the workbook's results are not those of the compiled tariff: numbers, empty years or errors."""
    found = []
    for name in names or [spec.names[0] for spec in tariff.outputs]:
        evaluation, cells = tariff.evaluate([name], None, inputs), values.get(name, values.get(f"_{name}"))
        cells = cells if isinstance(cells, list) else [cells]
        if evaluation.problems:
            if not any(map(is_error, cells)):
                found.append((name, cells[:3], evaluation.problems))
            continue
        expected = evaluation.values[name].ravel().tolist()
        scale = max((abs(number) for number in expected if not math.isnan(number)), default=0)
        for m, (cell, number) in enumerate(zip_longest(cells, expected)):
            if number is None or math.isnan(number):
                agrees = cell in (None, "")
            else:
                agrees = isinstance(cell, int | float) and abs(cell - number) <= 1e-10 * scale + 1e-9
            if not agrees:
                found.append((name, m, cell, number))
                break
    return found
