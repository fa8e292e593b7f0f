"""Tests a check on the sample, and looks for its smallest counter-example."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.checks.findings import Counterexample, Finding, Verdict
from tariffdsl.checks.probes import Probes, reason
from tariffdsl.checks.sampling import Sample
from tariffdsl.ir import build
from tariffdsl.ir.build import if_, op
from tariffdsl.ir.nodes import ONE, ZERO, Node
from tariffdsl.model.tariff import Check, Claim
from tariffdsl.runtime.engine import CompiledTariff
from tariffdsl.tables.table import NOT_IN_TABLE

# Room for floating-point noise: relative to the larger side, and absolute near 0.
_RELATIVE_NOISE = 1e-10
_MONEY_NOISE = 1e-6
_OTHER_NOISE = 1e-11


def count_of(number: int) -> str:
    return f"{number:,} contract{'s' * (number != 1)}"


@dataclass(frozen=True)
class _Breach:
    contract: int
    m: int
    counterexample: Counterexample
    claim: Claim | None = None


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
                    if_(op("and", applies, claim.premise), side, ZERO), claim.span, check.first, check.last
                )
                for side in (ONE, claim.left, claim.right)
            ]
            for claim in check.claims
        ]

    def finding(self, tariff: CompiledTariff, sample: Sample) -> Finding:
        check = self.check
        names = [*self._exemptions, *(name for sides in self._sides for name in sides)]
        evaluation = tariff.evaluate(names, None, sample.inputs())
        values = {name: column.reshape(sample.size, -1) for name, column in evaluation.values.items()}
        faults = [row for row in sorted(evaluation.problems) if NOT_IN_TABLE not in evaluation.problems[row]]
        breaches = [
            _Breach(row, 0, Counterexample(sample.contract(row), None, reason(evaluation, row)))
            for row in faults[:1]
        ]
        broken = np.isin(np.arange(sample.size), faults)
        tested, gap = broken.copy(), 0.0
        for claim, (active, left, right) in zip(check.claims, self._sides, strict=True):
            tested |= (values[active] == 1).any(axis=1)
            misses = (values[active] == 1) & ~_holds(claim, values[left], values[right])
            broken |= misses.any(axis=1)
            if misses.any():
                row, m = map(int, np.argwhere(misses)[0])
                breaches.append(
                    self._breach(claim, sample, row, m, values[left][row, m], values[right][row, m])
                )
                gap = max(gap, np.abs(values[left] - values[right])[misses].max() * claim.unit.is_numeric)
        details = []
        for exemption, name in zip(check.exemptions, self._exemptions, strict=True):
            if (exempt := values[name][:, 0] == 1).any():
                tested |= exempt & exemption.accepts
                prefix = "" if exemption.accepts or exempt.all() else "not applicable: "
                details.append(
                    prefix + exemption.reason + ("" if exempt.all() else f" ({_share(exempt, sample)})")
                )
        finding = Finding(
            check.name,
            check.title,
            check.span,
            Verdict.HOLDS,
            int(tested.sum()),
            tuple(details),
            citation=check.citation,
            only_warns=check.only_warns,
            waiver=check.waiver,
        )
        if breaches:
            smallest = min(breaches, key=lambda breach: (breach.contract, breach.m))
            self.broken_claim = smallest.claim
            extent = f"fails on {_share(broken, sample)}"
            if gap and smallest.claim:
                extent += f"; the largest gap is {_amount(gap, smallest.claim)}"
            details = [*details, extent, *filter(None, [check.advice])]
            return replace(
                finding,
                verdict=Verdict.REFUTED,
                details=tuple(details),
                counterexample=smallest.counterexample,
            )
        if not tested.any():
            unmet = (
                reason(evaluation, min(evaluation.problems))
                if evaluation.problems
                else "no contract meets its condition"
            )
            return replace(finding, verdict=Verdict.NOT_APPLICABLE, details=tuple(details or [unmet]))
        return finding

    def _breach(self, claim: Claim, sample: Sample, row: int, m: int, left: float, right: float) -> _Breach:
        explanation = f"{' '.join(claim.span.text.split())} does not hold"
        gap = float(left - right) if claim.unit.is_numeric else None
        if gap is not None:
            explanation += f": {_amount(left, claim)} against {_amount(right, claim)}, a gap of {_amount(abs(gap), claim)}"
        return _Breach(
            row,
            m,
            Counterexample(sample.contract(row), m if self.check.last else None, explanation, gap),
            claim,
        )


def _holds(claim: Claim, left: Any, right: Any) -> Any:
    floor = _MONEY_NOISE if claim.unit.money_power else _OTHER_NOISE
    with np.errstate(invalid="ignore"):
        is_level = np.abs(left - right) <= floor + _RELATIVE_NOISE * np.maximum(np.abs(left), np.abs(right))
        return build.COMPARISONS[claim.operator](np.where(is_level, right, left), right)


def _share(chosen: Any, sample: Sample) -> str:
    if chosen.all():
        return f"all {count_of(sample.size)}" if sample.size > 1 else "this contract"
    return ", ".join(filter(None, [f"{chosen.sum():,} of {count_of(sample.size)}", sample.extent(chosen)]))


def _amount(value: float, claim: Claim) -> str:
    if claim.unit.kind == "rate":
        return f"{value * 100:.6g}%"
    if claim.unit.money_power and not _MONEY_NOISE < abs(value) < 0.01:
        return f"{round(value, 2) + 0.0:,.2f}"
    return f"{value:.8g}"
