"""Finds the input or the member of a basis at which a value reaches a target (Zielwertsuche)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.backends.numpy.runtime.roots import find_root
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files
from tariffdsl.base.notes import tell_all
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.compiler.cache import compiled_source, kept
from tariffdsl.compiler.driver import models_of
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.nodes import Ref
from tariffdsl.model.variant import UNVARIED, NewInput, Own, Variant

_FIRST_STEPS = {"money": 1.0, "rate": 0.0002, "number": 0.0002}
_WIDEST = {"money": 1e12, "rate": 10.0, "number": 1e9}
_WHOLE_NUMBERS = 3000


@dataclass(frozen=True)
class Unknown:
    """A member of a basis is sought as an extra input of the tariff."""

    name: str
    tariff: CompiledTariff
    spec: InputSpec
    current: float | None = None

    @property
    def is_whole(self) -> bool:
        return self.spec.kind in ("years", "integer") or bool(self.spec.listed)


def unknown_of(name: str, path: Path, tables: Path | None, settings: Sequence[str]) -> Unknown:
    compiled = compiled_source(path, tables, settings)
    tell_all(compiled.warnings)
    tariff = tariff_of(compiled.source)
    numeric = [spec for spec in tariff.inputs if spec.kind not in ("choice", "date") and not spec.series]
    if spec := next((spec for spec in numeric if canonical(name) in spec.names), None):
        return Unknown(spec.name, tariff, spec)
    members = kept(path, tables, settings, "members", lambda files: _members(path, files, settings))
    if canonical(name) not in members:
        known = [*(spec.name for spec in numeric), *(member[0] for member in members.values())]
        remedy = suggestion(name, known, f"Name one of: {', '.join(known)}.")
        raise error(
            f"'{name}' is neither a numeric input nor a member of a basis that the tariff uses", remedy
        )
    member, unit, current = members[canonical(name)]
    trial = NewInput(f"the sought {member}", unit if unit in _WIDEST else "number")
    varied = tariff_of(
        compiled_source(path, tables, settings, Variant(members=((Own(member), trial),))).source
    )
    return Unknown(member, varied, varied.inputs[-1], current)


def _members(path: Path, files: Files, settings: Sequence[str]) -> dict[str, tuple[str, str, float | None]]:
    """The name and unit of each member of a basis, and its value if that is fixed."""
    model, _ = models_of(path, files, settings, UNVARIED)
    constant = Analysis(model).constant
    return {
        canonical(x.name): (
            x.name,
            x.unit.kind,
            float(fixed.value) if (fixed := constant(Ref(key, ()))) else None,
        )
        for key, x in model.definitions.items()
        if x.is_member and not x.origin
    }


def seek(
    unknown: Unknown,
    value: str,
    target: float,
    at: int | None,
    inputs: Mapping[str, Any],
    between: tuple[float, float] | None,
) -> list[tuple[float, float]]:
    """The solution nearest to today's setting, with what it yields; for a whole number, maybe two."""
    spec = unknown.spec
    problems: list[str] = []
    seen: list[float] = []

    def reached(trial: Any) -> Any:
        evaluation = unknown.tariff.evaluate([value], at, {**inputs, spec.name: trial})
        problems.extend(list(evaluation.problems.values())[:1])
        seen.extend(evaluation.values[value][~np.isnan(evaluation.values[value])].tolist())
        return evaluation.values[value].reshape(evaluation.shape)

    low, high = between or _own_range(spec, unknown.tariff)
    start = min(max(inputs.get(spec.name, unknown.current or 0.0), low), high)
    with np.errstate(all="ignore"):
        if unknown.is_whole:
            found = _whole_neighbours(reached, target, start, low, min(high, low + _WHOLE_NUMBERS))
        else:
            step = _FIRST_STEPS[spec.kind]
            root = start + find_root(
                lambda move: reached(start + move) - target, low - start, high - start, step, ""
            )
            found = [float(root)] if np.isfinite(root) else []
    if found:
        return [(trial, float(reached(trial))) for trial in found]
    if not seen:
        why = problems[0] if problems else f"{value} has no value in that year"
        raise error(f"no {unknown.name} gives a value for this contract: {why}", "Correct the inputs.")
    raise error(
        f"no {unknown.name} was found at which {value} is {target:.10g}; "
        f"the values tried gave {min(seen):.10g} to {max(seen):.10g}",
        "Check the target, give a range with --between, or aim at a value that is not rounded.",
    )


def _own_range(spec: InputSpec, tariff: CompiledTariff) -> tuple[float, float]:
    def fixed(rule: Callable[[Any], Any] | None, otherwise: float) -> float:
        try:
            return float(rule(tariff.formulas({}))) if rule else otherwise
        except AttributeError:  # It depends on other inputs; validation applies it to each trial.
            return otherwise

    widest = _WIDEST.get(spec.kind, _WHOLE_NUMBERS)
    return fixed(spec.low, -widest if spec.kind in _WIDEST else 0), fixed(spec.high, widest)


def _whole_neighbours(
    reached: Callable[[Any], Any], target: float, start: float, low: float, high: float
) -> list[float]:
    trials = np.arange(np.ceil(low), high + 1)
    gaps = reached(trials) - target
    trials, gaps = trials[~np.isnan(gaps)], gaps[~np.isnan(gaps)]
    exact = [[trial] for trial in trials[np.abs(gaps) <= 1e-9 * abs(target)].tolist()]
    crossings = [trials[at : at + 2].tolist() for at in np.flatnonzero(gaps[:-1] * gaps[1:] < 0)]
    nearest: list[float] = min(exact or crossings, key=lambda pair: abs(pair[0] - start), default=[])
    return nearest
