"""Turns the outcomes of a check into a finding, with its smallest counter-example."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.model.tariff import Check, Claim
from tariffdsl.verify.checks.findings import Counterexample, Finding, Verdict
from tariffdsl.verify.checks.outcomes import BROKEN, LACKS_RATES, RUNS_PAST_TABLE, Judge, Outcomes
from tariffdsl.verify.checks.probes import Probes, reason
from tariffdsl.verify.checks.questions import EXEMPT, HOLDS, Question, Questions
from tariffdsl.verify.checks.ranges import Contracts
from tariffdsl.verify.checks.tolerance import MONEY_NOISE


class Measurement:
    """Registers its question when it is made, and reads the outcomes once the probes are compiled."""

    def __init__(self, check: Check, question: Question, questions: Questions, probes: Probes) -> None:
        self.check, self.question, self._questions = check, question, questions
        self.name = probes.add(question.outcome, check.span)
        self.broken_claim: Claim | None = None

    def finding(
        self, outcomes: Outcomes, tariff: CompiledTariff, judge: Judge, examples: Mapping[str, Any]
    ) -> Finding:
        """`examples` holds the inputs of the tariff's examples by title, to say where each of them falls."""
        check, marks = self.check, outcomes.marks
        accepted = [EXEMPT - number for number, item in enumerate(check.exemptions) if item.accepts]
        tested = np.isin(marks, [HOLDS, BROKEN, *accepted])
        details = list(self._exemptions(outcomes, tariff, examples))
        if (is_past := np.isin(marks, (RUNS_PAST_TABLE, LACKS_RATES))).any():
            details.append(f"not tested where it runs past a table ({outcomes.share(is_past)})")
        verdict, counterexample = Verdict.HOLDS, None
        if (broken := marks == BROKEN).any():
            verdict, failing = Verdict.REFUTED, outcomes.contracts[broken]
            counterexample = self._smallest(failing[failing.smallest_first()[:1]], tariff, judge)
            claim, gap = self.broken_claim, outcomes.largest_gap
            largest = f"; the largest gap is {_amount(gap, claim)}" if gap and claim else ""
            details += [outcomes.failures(broken) + largest, *filter(None, [check.advice])]
        elif not tested.any():
            verdict, details = Verdict.NOT_APPLICABLE, details or ["no contract meets its condition"]
            if self.question.is_calculable and is_past.all():
                verdict, counterexample = Verdict.REFUTED, self._explained(outcomes.contracts[:1], tariff)
        return Finding(
            name=str(check.name),
            title=check.title,
            span=check.span,
            verdict=verdict,
            contracts=outcomes.count(tested),
            details=tuple(details),
            counterexample=counterexample,
            citation=check.citation,
            only_warns=check.only_warns,
            waiver=check.waiver,
        )

    def _exemptions(
        self, outcomes: Outcomes, tariff: CompiledTariff, examples: Mapping[str, Any]
    ) -> Iterator[str]:
        for number, exemption in enumerate(self.check.exemptions):
            exempt = outcomes.marks == EXEMPT - number
            if not exempt.any():
                continue
            if (exempt | (outcomes.marks < RUNS_PAST_TABLE)).all():
                yield exemption.reason
                continue
            here = [
                f"example {title}"
                for title, inputs in examples.items()
                if tariff.evaluate([self.name], None, inputs).values[self.name][0] == EXEMPT - number
            ]
            extent = "; ".join([outcomes.share(exempt), *here])
            yield f"{'' if exemption.accepts else 'not applicable: '}{exemption.reason} ({extent})"

    def _smallest(self, box: Contracts, tariff: CompiledTariff, judge: Judge) -> Counterexample:
        """The box's upper corner is known to fail. The lower one is shown if it fails too."""
        if box.lows:
            lowest = replace(box, columns={**box.columns, **box.lows})
            result = tariff.evaluate([self.name], None, lowest.inputs())
            if (
                judge.outcomes(self.question, lowest, result.values[self.name], result.problems).marks[0]
                == BROKEN
            ):
                box = lowest
        return self._explained(box, tariff)

    def _explained(self, single: Contracts, tariff: CompiledTariff) -> Counterexample:
        inputs, model = single.contract(0), self._questions.model
        outputs = (
            [model.definitions[key].name for key in model.outputs] if self.question.is_calculable else []
        )
        self.broken_claim = None
        if problems := tariff.evaluate([*outputs, self.name], None, single.inputs()).problems:
            return Counterexample(inputs, None, reason(problems[0]))
        try:
            contract, check = Contract(model, inputs), self.check
            ends = [int(contract.evaluate(year)) for year in (check.first, check.last) if year]
            for m in range(ends[0], ends[1] + 1) if ends else [None]:
                for claim in check.claims:
                    if contract.evaluate(self._questions.is_broken(claim, check), m):
                        self.broken_claim = claim
                        return replace(
                            _counterexample(claim, contract, inputs, m), is_monthly=check.is_monthly
                        )
        except UndefinedError as problem:
            return Counterexample(inputs, None, f"the claim cannot be calculated: {problem}")
        return Counterexample(
            inputs, None, "it fails by the last digit of a number; the interpreter lets it pass"
        )


def _counterexample(
    claim: Claim, contract: Contract, inputs: dict[str, str], m: int | None
) -> Counterexample:
    text = f"{' '.join(claim.span.text.split())} does not hold"
    if not claim.unit.is_numeric:
        return Counterexample(inputs, m, text)
    left, right = contract.evaluate(claim.left, m), contract.evaluate(claim.right, m)
    sides = f"{_amount(left, claim)} against {_amount(right, claim)}"
    return Counterexample(
        inputs, m, f"{text}: {sides}, a gap of {_amount(abs(left - right), claim)}", left - right
    )


def _amount(value: float, claim: Claim) -> str:
    if claim.unit.kind == "rate":
        return f"{value * 100:.6g}%"
    if claim.unit.money_power and not MONEY_NOISE < abs(value) < 0.01:
        return f"{round(value, 2) + 0.0:,.2f}"
    return f"{value:.8g}"
