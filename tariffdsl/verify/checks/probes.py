"""Compiles the formulas that checks and examples need into the tariff's module, as further values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import Span
from tariffdsl.compiler.driver import executable
from tariffdsl.model import units
from tariffdsl.model.nodes import Node
from tariffdsl.model.simplify import only_needed
from tariffdsl.model.tariff import Definition, Model


class Probes:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._definitions: dict[str, Definition] = {}

    def add(self, formula: Node, span: Span) -> str:
        """The name under which `compile` offers the formula. No tariff's value has a space in its name."""
        name = f"probe {len(self._definitions)}"
        self._definitions[name] = Definition(name, name, span, units.NUMBER, (), formula)
        return name

    @property
    def extended(self) -> Model:
        definitions = {**self.model.definitions, **self._definitions}
        outputs = (*self.model.outputs, *self._definitions)
        model = replace(self.model, definitions=definitions, outputs=outputs, checks=(), examples=())
        return only_needed(model)

    def compile(self) -> CompiledTariff:
        return executable(self.extended)


def each_alone(
    tariff: CompiledTariff, names: Sequence[str], inputs: Mapping[str, Any]
) -> dict[str, tuple[Any, dict[int, str]]]:
    """Each scalar probe's values and problems. They share their work, but one's error spoils no other."""
    evaluation = tariff.evaluate(names, None, inputs)
    if len(names) == 1 or not evaluation.problems:
        return {name: (evaluation.values[name], evaluation.problems) for name in names}
    rows = sorted(evaluation.problems)
    again = {name: column[rows] for name, column in inputs.items()}
    results = {}
    for half in (names[: len(names) // 2], names[len(names) // 2 :]):
        for name, (values, problems) in each_alone(tariff, half, again).items():
            merged = np.array(evaluation.values[name])
            merged[rows] = values
            results[name] = merged, {rows[at]: text for at, text in problems.items()}
    return results


def reason(problem: str) -> str:
    return re.sub(r"probe \d+", "the claim", problem)
