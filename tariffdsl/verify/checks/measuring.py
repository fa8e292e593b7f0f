"""Tests a check on the sample, and looks for its smallest counter-example."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation
from tariffdsl.backends.numpy.runtime.series import BEYOND_LAST_YEAR, _on_grid
from tariffdsl.model import build
from tariffdsl.model.build import if_, op
from tariffdsl.model.nodes import ONE, ZERO, Node
from tariffdsl.model.table import NOT_IN_TABLE
from tariffdsl.model.tariff import Check, Claim
from tariffdsl.verify.checks.findings import Counterexample, Finding, Verdict
from tariffdsl.verify.checks.probes import Probes, reason
from tariffdsl.verify.checks.sampling import Sample

# Room for floating-point noise: relative to the larger side, and absolute near 0.
_RELATIVE_NOISE = 1e-10
_CARRIED_NOISE = 1e-13
_MONEY_NOISE = 1e-6
_OTHER_NOISE = 1e-11


@dataclass(frozen=True)
class _Breach:
    contract: int
    m: int
    counterexample: Counterexample
    claim: Claim | None = None
    largest_gap: float = 0.0


class Measurement:
    """Registers its formulas when it is made, and tests them once the probes are compiled."""

    def __init__(self, check: Check, probes: Probes) -> None:
        self.check = check
        self.broken_claim: Claim | None = None
        self._exemptions: list[str] = []
        applies: Node = ONE
        for exemption in check.exemptions:
            self._exemptions.append(
                probes.add(if_(op("and", applies, exemption.condition), ONE, ZERO), check.span)
            )
            applies = op("and", applies, op("not", exemption.condition))
        self._sides = [
            [
                probes.add(
                    if_(op("and", applies, claim.premise), side, ZERO),
                    claim.span,
                    check.first,
                    check.last,
                    check.is_monthly,
                )
                for side in (ONE, claim.left, claim.right)
            ]
            for claim in check.claims
        ]

    @property
    def names(self) -> list[str]:
        return [*self._exemptions, *(name for sides in self._sides for name in sides)]

    def finding(
        self, evaluation: Evaluation, tariff: CompiledTariff, sample: Sample, examples: Mapping[str, Any]
    ) -> Finding:
        """`examples` holds the inputs of the tariff's examples by title, to say where each of them falls."""
        check = self.check
        values = {name: evaluation.values[name].reshape(sample.size, -1) for name in self.names}
        tested, broken, breaches = self._test(evaluation, values, sample)
        details = []
        for exemption, name in zip(check.exemptions, self._exemptions, strict=True):
            exempt = values[name][:, 0] == 1
            tested |= exempt & exemption.accepts
            if exempt.all():
                details.append(exemption.reason)
            elif exempt.any():
                here = [
                    title
                    for title in examples
                    if tariff.evaluate([name], None, examples[title]).values[name][0] == 1
                ]
                extent = "; ".join([sample.share(exempt), *(f"example {title}" for title in here)])
                details.append(
                    f"{'' if exemption.accepts else 'not applicable: '}{exemption.reason} ({extent})"
                )
        verdict, counterexample = Verdict.HOLDS, None
        if breaches:
            smallest = min(breaches, key=lambda breach: (breach.contract, breach.m))
            verdict, counterexample, self.broken_claim = (
                Verdict.REFUTED,
                smallest.counterexample,
                smallest.claim,
            )
            gap = max(breach.largest_gap for breach in breaches)
            largest = f"; the largest gap is {_amount(gap, smallest.claim)}" if gap and smallest.claim else ""
            details += [f"fails on {sample.share(broken)}{largest}", *filter(None, [check.advice])]
        elif not tested.any():
            verdict = Verdict.NOT_APPLICABLE
            reasons = [reason(evaluation, row) for row in sorted(evaluation.problems)[:1]]
            details = details or reasons or ["no contract meets its condition"]
        return Finding(
            name=check.name,
            title=check.title,
            span=check.span,
            verdict=verdict,
            contracts=int(tested.sum()),
            details=tuple(details),
            counterexample=counterexample,
            citation=check.citation,
            only_warns=check.only_warns,
            waiver=check.waiver,
        )

    def _test(
        self, evaluation: Evaluation, values: dict[str, Any], sample: Sample
    ) -> tuple[Any, Any, list[_Breach]]:
        """The contracts that were tested, those that failed, and the smallest failure of each claim."""
        faults = faults_among(evaluation.problems)
        breaches = [
            _Breach(row, 0, Counterexample(sample.contract(row), None, reason(evaluation, row)))
            for row in faults[:1]
        ]
        broken = np.isin(np.arange(sample.size), faults)
        tested = broken.copy()
        for claim, names in zip(self.check.claims, self._sides, strict=True):
            active, left, right = (values[name] for name in names)
            misses = (active == 1) & ~_holds(claim, left, right)
            tested |= (active == 1).any(axis=1)
            broken |= misses.any(axis=1)
            if misses.any():
                row, m = map(int, np.argwhere(misses)[0])
                year = m if self.check.last else None
                counterexample = _counterexample(
                    claim, sample.contract(row), year, left[row, m], right[row, m]
                )
                counterexample = replace(counterexample, is_monthly=self.check.is_monthly)
                largest = np.abs(left - right)[misses].max() if claim.unit.is_numeric else 0.0
                breaches.append(_Breach(row, m, counterexample, claim, largest))
        return tested, broken, breaches


def _counterexample(
    claim: Claim, inputs: dict[str, str], m: int | None, left: float, right: float
) -> Counterexample:
    text = f"{' '.join(claim.span.text.split())} does not hold"
    if not claim.unit.is_numeric:
        return Counterexample(inputs, m, text)
    sides = f"{_amount(left, claim)} against {_amount(right, claim)}"
    return Counterexample(
        inputs, m, f"{text}: {sides}, a gap of {_amount(abs(left - right), claim)}", float(left - right)
    )


def _holds(claim: Claim, left: Any, right: Any) -> Any:
    floor: Any = _MONEY_NOISE if claim.unit.money_power else _OTHER_NOISE
    # A year's value may be the small difference of the contract's largest amounts.
    floor += _CARRIED_NOISE * np.nan_to_num(np.abs(left)).max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        is_level = np.abs(left - right) <= floor + _RELATIVE_NOISE * np.maximum(np.abs(left), np.abs(right))
        return build.COMPARISONS[claim.operator](np.where(is_level, right, left), right)


def _amount(value: float, claim: Claim) -> str:
    if claim.unit.kind == "rate":
        return f"{value * 100:.6g}%"
    if claim.unit.money_power and not _MONEY_NOISE < abs(value) < 0.01:
        return f"{round(value, 2) + 0.0:,.2f}"
    return f"{value:.8g}"


def faults_among(problems: dict[int, str]) -> list[int]:
    """An open range reaches past the table or the last possible year, which is no fault of the tariff."""
    limits = (NOT_IN_TABLE, *(_on_grid(BEYOND_LAST_YEAR, x).partition("{}")[2] for x in (False, True)))
    return sorted(row for row, text in problems.items() if not any(limit in text for limit in limits))
