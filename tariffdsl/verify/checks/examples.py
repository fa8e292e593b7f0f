"""Compares a tariff with the figures in its examples."""

import datetime
from fractions import Fraction

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.model.tariff import Example
from tariffdsl.verify.checks.findings import Finding, Verdict
from tariffdsl.verify.checks.probes import Probes, reason

# A figure that is rounded from exactly half a unit must not fail on floating-point noise.
_NOISE = 1e-13


class ExampleTest:
    def __init__(self, example: Example, probes: Probes) -> None:
        self.example, self.model = example, probes.model
        self._names = [probes.add(line.actual, line.span) for line in example.expectations]
        dates = {item.name for item in self.model.inputs if item.kind == "date"}
        self.inputs = {name: _as_input(value, name in dates) for name, value in example.inputs}

    def finding(self, tariff: CompiledTariff) -> Finding:
        example = self.example
        title = f"example {example.title}"
        if self.model.settings:
            why = ("its figures are for the tariff without --set",)
            return Finding(title, title, example.span, Verdict.NOT_APPLICABLE, details=why)
        differences = []
        for name, line in zip(self._names, example.expectations, strict=True):
            evaluation = tariff.evaluate([name], None, self.inputs)
            actual, expected = evaluation.values[name][0], float(line.expected)
            if evaluation.problems:
                differences.append(f"{line.label}: {reason(evaluation.problems[0])}")
            elif abs(actual - expected) > line.tolerance + _NOISE * abs(expected):
                wanted = f"{expected:.12g} ± {float(line.tolerance):g}"
                differences.append(f"{line.span}: {line.label} is {actual:.12g}, not {wanted}")
        verdict = Verdict.REFUTED if differences else Verdict.HOLDS
        return Finding(title, title, example.span, verdict, 1, tuple(differences))


def _as_input(value: Fraction | str, is_date: bool) -> float | str | datetime.date:
    if isinstance(value, Fraction):
        return float(value)
    return datetime.date.fromisoformat(value) if is_date else value
