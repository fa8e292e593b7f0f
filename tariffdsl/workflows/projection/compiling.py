"""From a tariff and a request to the module that projects its contracts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tariffdsl.backends.numpy.generator import generate
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.model import build, units
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, VALUED_AT, ZERO, M, Ref
from tariffdsl.model.simplify import only_needed
from tariffdsl.model.tariff import Definition, Model, nodes_of
from tariffdsl.model.walk import referenced_names
from tariffdsl.solver.solve import solve
from tariffdsl.workflows.projection.layering import PARENT, layered_model
from tariffdsl.workflows.projection.linearity import linearity
from tariffdsl.workflows.projection.outline import Outline
from tariffdsl.workflows.projection.overlay import Overlay
from tariffdsl.workflows.projection.program import IN_FORCE, YEARS, Program
from tariffdsl.workflows.projection.projected_values import Columns, TariffValue
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.valuation.loading import COMPLETED_YEARS

# By these endings the libraries name what a year yields for each contract in force at its start.
_OF_A_YEAR = ("profit", "dividend", "allotment", "surplus")


def compile_projection(path: Path, tables: Path | None, settings: Sequence[str], request: Request) -> Program:
    with deep_recursion():
        outline = Outline(path, Files(tables), list(settings))
        overlay = Overlay(outline, request)
        columns = Columns(overlay, outline, request)
        model = layered_model(path, overlay.text(PARENT), tables, settings)
        values = {name: x for name, x in columns.found.items() if isinstance(x, TariffValue)}
        totals = {
            name: _total(model, name, value, position)
            for position, (name, value) in enumerate(values.items())
        }
        guessed = [
            f"{name} is summed over the contracts in force at the start of each year; "
            f"write {name}:year to confirm that, or {name}:anniversary for those in force at its end"
            for name, value in values.items()
            if not value.belongs_to
            and _is_of_a_year(model, value)
            and (value.is_own or not value.key.endswith(_OF_A_YEAR))
        ]
        keys = {name: x if isinstance(x, str) else totals[name].key for name, x in columns.found.items()}
        definitions = {**model.definitions, **{total.key: total for total in totals.values()}}
        outputs = tuple(dict.fromkeys([YEARS, IN_FORCE, *keys.values()]))
        # The engine calculates up to the horizon, but the projection counts its years from the valuation.
        model = solve(
            only_needed(replace(model, definitions=definitions, outputs=outputs, shown=(), horizon=ZERO))
        )
        unread = _unread_inputs(model)
        linear = linearity(model, unread)
        source = generate(replace(model, outputs=(*outputs, *linear.guards)), [])
    names = {item.key: str(item.name) for item in model.inputs}
    return Program(
        source=source,
        basis=request.basis,
        columns={name: str(key) for name, key in keys.items()},
        units={
            name: _unit(model.definitions[key]) for name, key in keys.items() if name not in columns.lacking
        },
        added_inputs=tuple(name for key, name in names.items() if not outline.entry(key)),
        amounts=tuple(names[key] for key in linear.amounts),
        unread=tuple(names[key] for key in unread),
        degrees={name: linear.degrees[key] for name, key in keys.items() if linear.degrees},
        guards=tuple(str(model.definitions[key].name) for key in linear.guards),
        is_memoryless=overlay.is_memoryless and not _decrements_depend_on_valuation(model),
        messages=(*map(str, model.warnings), *(f"note: {note}" for note in (*overlay.notes, *guessed))),
    )


def _unit(definition: Definition) -> str:
    return "money" if definition.unit == units.MONEY else "number"


def _decrements_depend_on_valuation(model: Model) -> bool:
    rates = (value for key, value in model.definitions.items() if key.startswith("projection_basis:"))
    return any(VALUED_AT in rate.parameters for rate in rates)


def _unread_inputs(model: Model) -> list[str]:
    """Those that no result depends on, not even through another input's default or range."""
    inputs = {item.key: referenced_names(*nodes_of(item)) for item in model.inputs}
    read = set(reachable(model.outputs, lambda key: inputs.get(key) or model.names_read(key)))
    return [key for key in inputs if key not in read]


def _is_of_a_year(model: Model, wanted: TariffValue) -> bool:
    value = model.definitions.get(wanted.key)
    return bool(value and value.is_yearly and (value.first is ONE or value.name.endswith(_OF_A_YEAR)))


def _total(model: Model, name: str, wanted: TariffValue, position: int) -> Definition:
    """The value times the contracts in force, and 0 outside its years. The language cannot ask for those."""
    value = model.definitions.get(wanted.key) if wanted.key in model.outputs else None
    given = next((item for item in model.inputs if item.key == wanted.key and item.unit.is_numeric), None)
    if not (summed := value or given):
        remedy = "Name a number that the tariff has per contract, or for a closed range of years."
        raise error(f"'{name}' cannot be summed over the contracts", remedy)
    if COMPLETED_YEARS in reachable([wanted.key], model.names_read):
        remedy = "Project the yearly values that it is made of, or use 'run --at DATE' for one date."
        raise error(f"'{name}' belongs to one date, and cannot be projected", remedy)
    if summed.unit == units.RATE:
        raise error(f"'{name}' is a rate, and has no total", "Name an amount that it applies to.")
    of_year = wanted.belongs_to == "year" if wanted.belongs_to else _is_of_a_year(model, wanted)
    weight, amount = Ref("projected_in_year" if of_year else IN_FORCE, (M,)), Ref(wanted.key, ())
    counts = build.op(">", weight, ZERO)
    if value and value.first and value.last:
        year = build.add(Ref("projection_known", ()), M)
        counts = build.op("and", counts, build.between(year, value.first, value.last))
        amount = Ref(wanted.source, (year,))
    key, body = f"projected_total_{position}", build.if_(counts, build.mul(weight, amount), ZERO)
    return Definition(key, key, summed.span, summed.unit, (M,), body, ZERO, Ref(YEARS, ()))
