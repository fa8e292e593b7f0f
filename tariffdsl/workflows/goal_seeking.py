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
from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import Span, error
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.compiler.driver import executable
from tariffdsl.frontend.builder import build_model
from tariffdsl.model.nodes import Ref
from tariffdsl.solver.solve import solve

_TRIAL = "value_being_sought"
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


class _WithTrialInput(Files):
    def __init__(self, tables: Path | None, tariff: Path, kind: str) -> None:
        super().__init__(tables)
        bounds = f" from -{_WIDEST[kind]:.0f}" if kind == "money" else ""
        self._tariff, self._addition = tariff, f"\ncontract\n{' ' * 20}{_TRIAL} : {kind}{bounds} = 0\n"

    def read(self, path: Path, limit: int, span: Span | None = None) -> bytes:
        content = super().read(path, limit, span)
        return (decode(content, str(path)) + self._addition).encode() if path == self._tariff else content


def unknown_of(name: str, path: Path, tables: Path | None, settings: Sequence[str]) -> Unknown:
    with deep_recursion():
        model = build_model(path, Files(tables), settings)
        members = {
            value.name: value for value in model.definitions.values() if value.is_member and not value.origin
        }
        member = next((members[known] for known in members if canonical(known) == canonical(name)), None)
        if member is None:
            tariff = executable(solve(model))
            numeric = [spec for spec in tariff.inputs if spec.kind not in ("choice", "date")]
            if spec := next((spec for spec in numeric if canonical(name) in spec.names), None):
                return Unknown(spec.name, tariff, spec)
            known = [*(spec.name for spec in numeric), *members]
            remedy = suggestion(name, known, f"Name one of: {', '.join(known)}.")
            raise error(
                f"'{name}' is neither a numeric input nor a member of a basis that the tariff uses", remedy
            )
        kind = member.unit.kind if member.unit.kind in _WIDEST else "number"
        others = [text for text in settings if canonical(text.partition("=")[0].strip()) != canonical(name)]
        varied = build_model(path, _WithTrialInput(tables, path, kind), [*others, f"{member.name}={_TRIAL}"])
        tariff, current = executable(solve(varied)), Analysis(model).constant(Ref(member.key, ()))
    return Unknown(member.name, tariff, tariff.inputs[-1], float(current.value) if current else None)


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
