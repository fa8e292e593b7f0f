"""From a tariff and a request to the module that projects its contracts."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.cache import hold_solved, kept
from tariffdsl.compiler.engines import Origin
from tariffdsl.compiler.execution import Code
from tariffdsl.model import units
from tariffdsl.model.graph import reachable
from tariffdsl.model.history import History
from tariffdsl.model.nodes import ONE, VALUED_AT
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.variant import apart
from tariffdsl.model.walk import referenced_names
from tariffdsl.workflows.projection.program import Program
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.projection.stretches import STAYING

_MEMORYLESS = "projection_forgets_the_past"


def compile_projection(path: Path, tables: Path | None, settings: Sequence[str], request: Request) -> Program:
    def compiled(files: Files) -> Any:
        with deep_recursion():
            program, solved = _compiled(path, files, settings, request)
        hold_solved((path, tables, [*settings], request, files.digests()), solved)
        return asdict(program)

    parts: dict[str, Any] = kept(path, tables, settings, request, compiled)
    parts |= {name: tuple(part) for name, part in parts.items() if isinstance(part, list)}
    parts["history"] = parts["history"] and History.from_json(parts["history"])
    return Program(**{**parts, "code": Code(**parts["code"]), "digests": tuple(map(tuple, parts["digests"]))})


def projection_origin(
    path: Path, tables: Path | None, settings: Sequence[str], request: Request, program: Program
) -> Origin:
    return Origin(path, tables, settings, program.digests, request, partial(_solved, request))


def _solved(request: Request, path: Path, files: Files, settings: Sequence[str]) -> Model:
    return _compiled(path, files, settings, request)[1]


def _compiled(path: Path, files: Files, settings: Sequence[str], request: Request) -> tuple[Program, Model]:
    # A projection that was kept starts without the compiler.
    from tariffdsl.compiler.driver import models_of, module_source
    from tariffdsl.workflows.projection.linearity import Linearity, linearity
    from tariffdsl.workflows.projection.outline import Outline
    from tariffdsl.workflows.projection.overlay import Overlay
    from tariffdsl.workflows.projection.projected_values import Columns

    overlay = Overlay(Outline(path, files, settings), request)
    columns = Columns(overlay)
    wanted = [overlay.years, "projected_in_force", _MEMORYLESS, *columns.found.values()]
    wanted += [STAYING] if request.has_history else []
    _, whole = models_of(path, files, settings, overlay.variant(wanted))
    # The values of the events follow those that are wanted.
    model = replace(whole, outputs=whole.outputs[: len(wanted)])
    outputs = {name: model.definitions[key] for name, key in zip(wanted, model.outputs, strict=True)}
    values = {column: outputs[name] for column, name in columns.found.items()}
    unread = _unread_inputs(model)
    # A changed slice holds its amounts, and need not pass the tests of the formulas that they came from.
    linear = Linearity() if request.has_history else linearity(model, unread)
    names = {item.key: item.name for item in model.inputs}
    added = model.history.added_inputs if model.history else ()
    is_memoryless = outputs[_MEMORYLESS].body is ONE and not _decrements_depend_on_valuation(model)
    notes = (*overlay.notes, *(note.replace("{}", request.basis) for note in model.notes))
    solved = replace(model, outputs=(*whole.outputs, *linear.guards), shown=())
    program = Program(
        code=Code(module_source(solved)),
        columns={column: value.name for column, value in values.items()},
        units={
            column: "money" if value.unit == units.MONEY else "number"
            for column, value in values.items()
            if column not in columns.lacking
        },
        added_inputs=tuple(name for key, name in names.items() if key.startswith(apart("")) or name in added),
        amounts=tuple(names[key] for key in linear.amounts),
        unread=tuple(names[key] for key in unread),
        degrees={column: linear.degrees[value.key] for column, value in values.items() if linear.degrees},
        guards=tuple(model.definitions[key].name for key in linear.guards),
        is_memoryless=is_memoryless and not request.has_history,
        messages=(*map(str, model.warnings), *(f"note: {note}" for note in notes)),
        digests=tuple(files.digests()),
        history=model.history,
        follows_events=overlay.follows_events,
    )
    return program, solved


def _decrements_depend_on_valuation(model: Model) -> bool:
    rates = (value for key, value in model.definitions.items() if key.startswith(apart("projection_basis:")))
    return any(VALUED_AT in rate.parameters for rate in rates)


def _unread_inputs(model: Model) -> list[str]:
    """Those that no result depends on, not even through another input's default or range."""
    inputs = {item.key: referenced_names(*nodes_of(item)) for item in model.inputs}
    read = set(reachable(model.outputs, lambda key: inputs.get(key) or model.names_read(key)))
    return [key for key in inputs if key not in read]
