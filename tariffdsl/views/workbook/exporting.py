"""Reads a tariff, chooses a contract, and makes the workbook for the two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.backends.excel.assembly import assemble
from tariffdsl.backends.excel.writing import Calculator
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import executable
from tariffdsl.frontend.builder import read_tariff
from tariffdsl.model.simplify import only_needed
from tariffdsl.solver.solve import solve
from tariffdsl.verify.checks.specimen import Origin, Specimen, choose_specimen
from tariffdsl.views.workbook.deviations import deviations
from tariffdsl.views.workbook.open_figures import with_open_figures


@dataclass(frozen=True)
class Export:
    """`tariff` is the generated module, with which the cells were compared for the specimen."""

    content: bytes
    specimen: Specimen
    tariff: CompiledTariff
    warnings: tuple[str, ...]


def export(
    path: Path, assignments: Sequence[str] = (), tables: Path | None = None, settings: Sequence[str] = ()
) -> Export:
    files = Files(tables)
    with deep_recursion():
        reading = read_tariff(path, files, settings)
        tariff = executable(solve(only_needed(replace(reading.model, checks=(), examples=()))))
        specimen = choose_specimen(reading.model, tariff, assignments)
        given = {
            name: x for name, x in specimen.inputs.items() if specimen.origins[name] is not Origin.DEFAULT
        }
        calculator = Calculator(assemble(*with_open_figures(reading.written), given))
        notes = [*calculator.notes(), *deviations(calculator.layout, tariff, given)]
        members = [member.name for member in reading.written.definitions.values() if member.is_member]
        content = calculator.content(members, files.digests(), notes)
    warnings = (*map(str, reading.model.warnings), *(f"warning: {note}" for note in notes))
    return Export(content, specimen, tariff, warnings)
