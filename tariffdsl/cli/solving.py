"""tariffdsl solve"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tariffdsl.backends.numpy.runtime.inputs import ContractError, match_names
from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.spelling import canonical
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.workflows.goal_seeking import seek, unknown_of


@dataclass(frozen=True)
class Request:
    assignments: Sequence[str]
    unknown: str
    target: str
    at: int | None
    between: str | None
    format: str


def solve(reference: str, request: Request, tables: Path | None, settings: Sequence[str]) -> None:
    name, sign, wanted = request.target.partition("=")
    if not sign:
        raise error(f"--target {request.target} is not VALUE=NUMBER", "Write it like gross_premium=3166.4")
    unknown = unknown_of(request.unknown, locate_tariff(reference), tables, settings)
    tariff = unknown.tariff
    (value,) = match_names([canonical(name.strip())], tariff.outputs, "value")
    if value.last and request.at is None:
        raise error(f"{value.name} changes from year to year", "Give the anniversary with --at M.")
    inputs = read_assignments(request.assignments, tariff.inputs)
    needed = [spec.name for spec in tariff.inputs if spec is not unknown.spec and not spec.default]
    if missing := [name for name in needed if name not in inputs]:
        raise ContractError(f"missing input: {', '.join(missing)}; give each as INPUT=VALUE")
    found = seek(
        unknown, value.name, _number(wanted, "--target"), request.at, inputs, _range(request.between)
    )
    if len(found) > 1:
        say(f"note: no whole {unknown.name} meets the target exactly; these two enclose it")
    if request.format == "json":
        deliver(json.dumps([{unknown.name: trial, value.name: reached} for trial, reached in found]) + "\n")
    elif request.format == "csv":
        deliver("".join(f"{left},{right}\n" for left, right in [(unknown.name, value.name), *found]))
    else:
        rows = [(_shown(trial, unknown.spec.kind), figure(reached, value.unit)) for trial, reached in found]
        deliver(text_table(rows, "rr", [unknown.name, value.name]))


def _shown(value: float, kind: str) -> str:
    return f"{value * 100:.6f}%" if kind == "rate" else figure(value, kind)


def _number(text: str, option: str) -> float:
    try:
        return float(cells.read_number(text.strip(), None))
    except cells.CellError as problem:
        raise ContractError(f"{option}: {problem}") from None


def _range(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    bounds = [_number(bound, "--between") for bound in text.split("..")]
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise error(f"--between {text} is not LOW..HIGH", "Write it like 0%..5%, the smaller first.")
    return bounds[0], bounds[1]
