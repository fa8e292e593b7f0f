"""The sheet for the auditor: what the workbook was made from, and the tariff's formulas as written."""

from collections.abc import Sequence

from tariffdsl.backends.excel.blocks import Role
from tariffdsl.backends.excel.sheet_writer import Pages
from tariffdsl.backends.excel.value_sheets import written
from tariffdsl.model.tariff import Model
from tariffdsl.version import __version__

_WIDTHS = (36, 110, 30)
_LINE_HEIGHT = 15
_MOST_LINES = 25


def write_sources(
    pages: Pages, model: Model, digests: Sequence[tuple[str, str]], notes: Sequence[str]
) -> None:
    sheet, layout = pages.sheet("Sources", _WIDTHS), pages.layout
    made = [("Tariff", model.name), ("Written by", f"tariffdsl {__version__}")]
    named = (block for block in layout.used if block.role in (Role.RESULT, Role.MEMBER, Role.VALUE))
    formulas = {block.span: block for block in reversed(list(named)) if block.span}
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Origin": [*made, *(("--set", setting) for setting in model.settings)],
        "Notes": [("", note) for note in notes],
        "Files, with their SHA-256": digests,
        "Formulas, as the tariff writes them": [
            (layout.names[block], written(block), span.label) for span, block in reversed(formulas.items())
        ],
    }
    pages.texts(sheet, 0, 0, ["Sources"], "title")
    row = 1
    for title, lines in sections.items():
        if lines:
            pages.texts(sheet, row + 1, 0, [title, "", ""], "section")
            row += 2
        for line in lines:
            sheet.set_row(row, _LINE_HEIGHT * min(1 + len(line[1]) // _WIDTHS[1], _MOST_LINES))
            pages.texts(sheet, row, 0, line, "wrapped")
            row += 1
