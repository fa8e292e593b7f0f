"""tariffdsl.solve"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tariffdsl.api.arguments import File, Inputs, one_or_more, read_choice, read_settings
from tariffdsl.api.jobs import read_anniversary, read_job
from tariffdsl.api.keywords import BASES, command
from tariffdsl.backends.numpy.runtime.inputs import ContractError, match_names
from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.notes import note
from tariffdsl.base.spelling import canonical
from tariffdsl.base.text_layout import text_table
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.workflows.goal_seeking import seek, unknown_of


@dataclass(frozen=True, repr=False)
class Solution(ShownAsText):
    """`trials` has the solution with the value that it reaches, or two whole numbers that enclose it."""

    trials: list[tuple[float, float]]
    _text: str

    @property
    def value(self) -> float | None:
        """None if no whole number meets the target."""
        return self.trials[0][0] if len(self.trials) == 1 else None

    def as_text(self) -> str:
        return self._text


@command(*BASES)
def solve(
    tariff: File,
    inputs: Inputs = None,
    *,
    for_: str,
    target: str | Mapping[str, float | str],
    at: int | None = None,
    between: str | tuple[float | str, float | str] | None = None,
    format: str = "table",
    **keywords: Any,
) -> Solution:
    """Finds the rate or input `for_` at which a value reaches a target, such as {"gross_premium": 3000}."""
    job, at = read_job(tariff, inputs=inputs, **keywords), read_anniversary(at)
    kind = read_choice("--format", format, ("table", "csv", "json"))
    name, wanted = _target(target)
    unknown = unknown_of(for_, locate_tariff(tariff), job.tables, job.settings)
    specs = unknown.tariff.inputs
    (value,) = match_names([canonical(name)], unknown.tariff.outputs, "value")
    if value.last and at is None:
        raise error(f"{value.name} changes from year to year", "Give the anniversary with --at M.")
    given = read_assignments(job.assignments, specs)
    needed = [spec.name for spec in specs if spec is not unknown.spec and not spec.default]
    if missing := [name for name in needed if name not in given]:
        raise ContractError(f"missing input: {', '.join(missing)}; give each as INPUT=VALUE")
    found = seek(unknown, value.name, wanted, at, given, _range(between))
    if len(found) > 1:
        note(f"no whole {unknown.name} meets the target exactly; these two enclose it")
    if kind == "json":
        text = json.dumps([{unknown.name: trial, value.name: reached} for trial, reached in found]) + "\n"
    elif kind == "csv":
        text = "".join(f"{left},{right}\n" for left, right in [(unknown.name, value.name), *found])
    else:
        rows = [(_shown(trial, unknown.spec.kind), figure(reached, value.unit)) for trial, reached in found]
        text = text_table(rows, "rr", [unknown.name, value.name])
    return Solution(list(found), text)


def _target(target: str | Mapping[str, float | str]) -> tuple[str, float]:
    texts = read_settings(target)
    if len(texts) != 1 or "=" not in texts[0]:
        raise error(f"--target {' '.join(texts)} is not VALUE=NUMBER", "Write it like gross_premium=3166.4")
    name, _, wanted = texts[0].partition("=")
    return name.strip(), _number(wanted, "--target")


def _shown(value: float, kind: str) -> str:
    return f"{value * 100:.6f}%" if kind == "rate" else figure(value, kind)


def _number(text: str, option: str) -> float:
    try:
        return float(cells.read_number(text.strip(), None))
    except cells.CellError as problem:
        raise ContractError(f"{option}: {problem}") from None


def _range(between: str | tuple[float | str, float | str] | None) -> tuple[float, float] | None:
    if between is None:
        return None
    text = "..".join(map(spelled, one_or_more(between)))
    bounds = [_number(bound, "--between") for bound in text.split("..")]
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise error(f"--between {text} is not LOW..HIGH", "Write it like 0%..5%, the smaller first.")
    return bounds[0], bounds[1]
