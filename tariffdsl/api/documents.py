"""tariffdsl.report and tariffdsl.workbook. Each imports its own machinery, which is large."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from tariffdsl.api.arguments import File, Inputs, read_choice, read_path
from tariffdsl.api.jobs import read_job
from tariffdsl.api.keywords import BASES, command
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.notes import note, tell_all
from tariffdsl.base.overwriting import claim
from tariffdsl.base.writing import deliver


@dataclass(frozen=True)
class Page:
    html: str

    def __repr__(self) -> str:
        return f"<Tarifbeschreibung, {len(self.html):,} characters of HTML>"

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles leave the notebook alone.
        return f'<iframe sandbox srcdoc="{escape(self.html)}" width="100%" height="800"></iframe>'


@command(*BASES)
def report(
    tariff: File, inputs: Inputs = None, *, output: File | None = None, lang: str = "en", **keywords: Any
) -> Page:
    """Makes the Tarifbeschreibung: formulas, checks and a worked contract on one HTML page."""
    from tariffdsl.views.report.describing import describe

    path = read_path(output)
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise error(f"{path} is not the name of an HTML page", "End it in .html. For a PDF, print that page.")
    claim("--output", path)
    html = describe(read_job(tariff, inputs=inputs, **keywords), read_choice("--lang", lang, ("en", "de")))
    if path:
        deliver(html, path)
    return Page(html)


@command(*BASES)
def workbook(tariff: File, inputs: Inputs = None, *, output: File, **keywords: Any) -> Path:
    """Writes a reference calculator for Excel, with live formulas."""
    from tariffdsl.views.workbook.exporting import export

    path = Path(output)
    if path.suffix.lower() != ".xlsx":
        remedy = f"Write --output {path.stem or 'calculator'}.xlsx"
        raise error(f"Excel opens a workbook only if its name ends in .xlsx, and {path} does not", remedy)
    claim("--output", path)
    job = read_job(tariff, inputs=inputs, **keywords)
    made = export(locate_tariff(tariff), job.assignments, job.tables, job.settings)
    deliver(made.content, path)
    if made.specimen.note:
        note(made.specimen.note)
    tell_all(made.warnings)
    return path
