"""Files of contracts, and a reader that needs no compiled tariff."""

import datetime
import re
import textwrap
import zipfile
from dataclasses import dataclass

import numpy as np
import xlsxwriter

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio

SPECS = [
    InputSpec(("sex",), "", "choice", "Geschlecht", {"male": 7, "female": 3}, default=bool),
    InputSpec(("age", "x"), "", "years", "Eintrittsalter", default=bool),
    InputSpec(("sum_insured", "S"), "", "money", "Versicherungssumme"),
    InputSpec(("loading",), "", "number", default=bool),
    InputSpec(("bonus",), "", "rate", default=bool),
    InputSpec(("concluded",), "", "date", "Abschluss", default=bool),
]


@dataclass
class Read:
    ids: list
    lines: list
    inputs: dict
    problems: dict
    notes: list


def read(path, size=1000, **dialect):
    """The whole file, with None for a masked cell, and the problems by line."""
    portfolio = open_portfolio(path, SPECS, Dialect(**dialect))
    columns = portfolio.input_columns(SPECS, {})
    result = Read([], [], {name: [] for name in columns}, {}, portfolio.notes)
    for batch in portfolio.batches(size):
        inputs, problems = batch.inputs(SPECS, columns)
        result.ids += batch.ids.to_list()
        result.lines += batch.lines.tolist()
        result.problems |= {int(batch.lines[at]): str(problem) for at, problem in problems.items()}
        for name, values in inputs.items():
            result.inputs[name] += np.ma.asarray(values).tolist()
    return result


def day(text):
    return datetime.date.fromisoformat(text)


def write_workbook(path, sheets, hidden=(), **options):
    """A cell is a value, (value, number format) or ("=formula", result)."""
    with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yy", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if not isinstance(cell, tuple):
                        sheet.write(row, column, cell)
                    elif isinstance(cell[0], str):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
    return path


# workbooks/export.xls and export.ods are this workbook, saved by LibreOffice.
EXPORT = {
    "Hinweise": [["Bestand der Lebensversicherung"], ["Versicherungssumme", "in Euro"]],
    "Bestand": [
        [],
        [None, "Bestand zum 31.12.2026"],
        [],
        [None, "Vertragsnr.", "Geschlecht", None, "x", "Versicherungssumme", "bonus (%)", "Abschluss"],
        [None, (7, "00000"), "m", None, 40, 100.125, (0.0125, "0.00%"), day("2015-01-31")],
        [None, "008", "weiblich", None, "30", "100.000", 2.5, "1.2.2015"],
        [],
        [None, 123456789012, "W", None, ("=20+5", 25), "2.500,50 €", 1e-5 / 4, None],
        [None, (12, '"LV-"00\\-00'), "m", None, 40, 1, ("=1/0", "#DIV/0!"), None],
        [None, "Summe", None, None, None, 102_601.625],
    ],
}


def write_sheet_xml(path, *pieces, prefix=""):
    """A workbook whose one sheet has these pieces of XML as its rows. Style 1 is 0.00%."""
    write_workbook(path, {"A": [[(1, "0.00%")]]})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    space = f'xmlns{":" * bool(prefix)}{prefix}="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    xml = f"<worksheet {space}><sheetData>{''.join(pieces)}</sheetData></worksheet>"
    parts["xl/worksheets/sheet1.xml"] = re.sub("<(/?)", rf"<\1{prefix}:", xml) if prefix else xml
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def text_file(folder, text, encoding="utf-8"):
    path = folder / "c.txt"
    path.write_bytes(textwrap.dedent(text).lstrip("\n").encode(encoding))
    return path
