"""A file of company figures: a tariff without contracts that uses the libraries under company/."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import error
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.variant import UNVARIED, Variant
from tariffdsl.workflows.valuation.results import Column


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    description: str


@dataclass(frozen=True)
class Company:
    path: Path
    tariff: CompiledTariff
    warnings: tuple[str, ...]

    def calculate(self, names: Sequence[str], inputs: Mapping[str, Any]) -> dict[str, Column]:
        for spec in self.tariff.inputs:
            if spec.name not in inputs and spec.default is None:
                remedy = f"Write it as a value, outside 'contract': {spec.name} = …"
                raise error(f"{self.path} gives no figure for '{spec.name}'", remedy)
        found = self.tariff.evaluate(names, None, inputs)
        if found.problems:
            raise error(f"{self.path}: {next(iter(found.problems.values()))}", "Check the company's figures.")
        return found.values

    def has(self, name: str) -> bool:
        return any(name == spec.name for spec in self.tariff.outputs)

    def figures(self, names: Sequence[str]) -> list[Figure]:
        values, specs = self.calculate(names, {}), {spec.name: spec for spec in self.tariff.outputs}
        return [
            Figure(name, float(values[name][0]), specs[name].unit, specs[name].description) for name in names
        ]


def read_company(path: Path, tables: Path | None, variant: Variant = UNVARIED) -> Company:
    compiled = compiled_source(path, tables, (), variant)
    return Company(path, tariff_of(compiled.source), compiled.warnings)
