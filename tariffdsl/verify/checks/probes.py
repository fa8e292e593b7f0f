"""Compiles the formulas that checks and examples need into the tariff's module, as further values."""

import re
from dataclasses import replace

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation
from tariffdsl.base.diagnostics import Span
from tariffdsl.compiler.driver import executable
from tariffdsl.model import units
from tariffdsl.model.nodes import M, Node
from tariffdsl.model.tariff import Definition, Model


class Probes:
    def __init__(self, solved: Model) -> None:
        self.model = solved
        self._definitions: dict[str, Definition] = {}

    def add(
        self,
        formula: Node,
        span: Span,
        first: Node | None = None,
        last: Node | None = None,
        is_monthly: bool = False,
    ) -> str:
        """The name under which `compile` offers the formula. No tariff's value has a space in its name."""
        name = f"probe {len(self._definitions)}"
        parameters = (M,) if last else ()
        self._definitions[name] = Definition(
            name, name, span, units.NUMBER, parameters, formula, first, last, is_monthly=is_monthly
        )
        return name

    def compile(self) -> CompiledTariff:
        definitions = {**self.model.definitions, **self._definitions}
        model = replace(
            self.model, definitions=definitions, outputs=(*self.model.outputs, *self._definitions)
        )
        return executable(model)


def is_from_probe(problem: str) -> bool:
    return problem.startswith("probe ")


def reason(evaluation: Evaluation, position: int) -> str:
    return re.sub(r"probe \d+", "the claim", evaluation.problems[position])
