"""The work of `tariffdsl workbook`."""

from collections.abc import Sequence
from pathlib import Path

from tariffdsl.backends.excel.export import export
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_tariff
from tariffdsl.cli.console import deliver, say


def write_workbook(
    tariff: str, assignments: Sequence[str], output: Path, tables: Path | None, settings: Sequence[str]
) -> None:
    if output.suffix.lower() != ".xlsx":
        remedy = f"Write --output {output.stem or 'calculator'}.xlsx"
        raise error(f"Excel opens a workbook only if its name ends in .xlsx, and {output} does not", remedy)
    workbook = export(locate_tariff(tariff), assignments, tables, settings)
    deliver(workbook.content, output)
    if workbook.specimen.note:
        say(f"note: {workbook.specimen.note}")
    for warning in workbook.warnings:
        say(warning)
