"""Each check as one number per contract, so that the engine runs over the years and little comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import Span
from tariffdsl.model import build
from tariffdsl.model.build import const, if_, mul, op, sub
from tariffdsl.model.nodes import ONE, ZERO, M, Node, Over, Ref
from tariffdsl.model.tariff import Check, Claim, Model
from tariffdsl.model.walk import abstract
from tariffdsl.verify.checks.findings import Verdict
from tariffdsl.verify.checks.tolerance import Tolerance, for_all

# An outcome above 0 is the largest gap of a broken claim. Exemption number k has the outcome EXEMPT - k.
HOLDS, UNTESTED, EXEMPT = 0, -1, -2
NO_GAP = 2.0**-100


@dataclass(frozen=True)
class Question:
    """`exempt` and `holds` are conditions. `values` is 0, or an error where a side cannot be calculated."""

    span: Span
    outcome: Node
    exempt: Node
    holds: Node
    values: Node
    is_calculable: bool = False
    # What the sample and the prover have found.
    verdict: Verdict = Verdict.HOLDS

    @property
    def needs_values_only(self) -> bool:
        """Whether it passes wherever `values` is no error."""
        return self.is_calculable or self.verdict is Verdict.PROVED


class Questions:
    def __init__(self, solved: Model, premiums: Sequence[Node]) -> None:
        self._solved, self._tolerance = solved, Tolerance(Analysis(solved))
        self.calculable = self._calculable(premiums)
        self.of_checks = [self._of_check(check) for check in solved.checks]

    @property
    def model(self) -> Model:
        """The tariff with all that the questions read."""
        return replace(self._solved, definitions={**self._solved.definitions, **self._tolerance.definitions})

    def is_broken(self, claim: Claim, check: Check) -> Node:
        holds = self._tolerance.claim_among_years(claim, check)
        return op("and", self._tolerance.condition(claim.premise), op("not", holds))

    def _of_check(self, check: Check) -> Question:
        exemptions = [self._tolerance.condition(item.condition) for item in check.exemptions]
        outcomes, conditions, values = [], [], []
        for claim in check.claims:
            premise, holds = self._tolerance.condition(claim.premise), self._tolerance.claim(claim)
            gap = op("abs", sub(claim.left, claim.right)) if claim.unit.is_numeric else ZERO
            miss = op("max", gap, const(Fraction(NO_GAP)))
            passes = self._tolerance.claim_among_years(claim, check)
            outcomes.append(if_(premise, if_(passes, const(HOLDS), miss), const(UNTESTED)))
            # This asks a little more than `passes` does, and spares the bounds a loop over the years.
            conditions.append(op("or", op("not", premise), holds))
            values.append(if_(premise, _calculated(claim.left, claim.right), ZERO))
        outcome, holds, sides = (
            reduce(partial(op, "max"), outcomes),
            build.all_of(conditions),
            build.total(values),
        )
        if check.first and check.last:
            years = check.first, check.last
            outcome = if_(op("<=", *years), Over("max", *years, abstract(M, outcome)), const(UNTESTED))
            holds, sides = for_all(*years, abstract(M, holds)), Over("sum", *years, abstract(M, sides))
        codes = [const(EXEMPT - number) for number in range(len(exemptions))]
        exempt = reduce(partial(op, "or"), exemptions) if exemptions else ZERO
        return Question(check.span, build.cases(exemptions, codes, outcome), exempt, holds, sides)

    def _calculable(self, premiums: Sequence[Node]) -> Question:
        by_years: dict[tuple[Node | None, Node | None], list[Node]] = {(None, None): list(premiums)}
        for definition in map(self._solved.definitions.__getitem__, self._solved.outputs):
            value = Ref(definition.key, (M,) if definition.is_yearly else ())
            by_years.setdefault((definition.first, definition.last), []).append(value)
        values = build.total(
            Over("sum", op("max", first, ZERO), last, abstract(M, _calculated(*read)))
            if first and last
            else _calculated(*read)
            for (first, last), read in by_years.items()
        )
        return Question(self._solved.span, values, ZERO, ONE, values, is_calculable=True)


def _calculated(*values: Node) -> Node:
    return build.total(mul(ZERO, value) for value in values)
