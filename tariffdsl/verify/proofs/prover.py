"""Proves that a difference is 0: stretch by stretch, and by induction over m where that is not enough."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.model import build
from tariffdsl.model.build import add, op, sub
from tariffdsl.model.nodes import ONE, ZERO, M, Node, Op, PresentValue
from tariffdsl.model.tariff import Check, Claim, Model, rewritten, with_nodes
from tariffdsl.model.walk import substitute
from tariffdsl.verify.proofs.inexact import marking, unmarked
from tariffdsl.verify.proofs.normalising import Context, Depth, Normaliser, UndecidedError
from tariffdsl.verify.proofs.quotients import Quotients, TooHardError
from tariffdsl.verify.proofs.stepping import merged, stepped, symbols_in, unfolded
from tariffdsl.verify.proofs.stretch import Bound, Stretch, at_most

# Steps of algebra and not seconds, so that every machine gives the same verdicts.
STEPS_PER_CHECK = 400_000


class OutOfStepsError(Exception):
    pass


class _UnprovedError(Exception):
    pass


@dataclass(frozen=True)
class Case:
    """One stretch, with the one-year steps that made the difference vanish there."""

    cuts: tuple[Bound | Node, ...]
    steps: dict[Node, Node]
    depth: Depth
    stretch: Stretch


@dataclass(frozen=True)
class Proof:
    """For an induction, `start` is its first year and `start_cases` prove that year."""

    claim: Claim
    cases: list[Case]
    start: Node | None = None
    start_cases: tuple[Case, ...] = ()
    forward: bool = True


class Prover:
    def __init__(self, solved: Model) -> None:
        analysis = Analysis(solved)
        recursions = find_recursions(solved, analysis)
        self._marked, self._steps_left = marking(analysis), math.inf
        analysis = Analysis(rewritten(replace(solved, checks=(), examples=()), self._marked))
        self.context = Context(analysis, recursions, self._spend)
        self.valid_inputs = Stretch()
        for fact in analysis.facts.known:
            self._learn(fact)

    def _learn(self, fact: Node) -> None:
        if isinstance(fact, Op) and fact.operator == "and":
            for part in fact.operands:
                self._learn(part)
            return
        is_bound = isinstance(fact, Op) and fact.operator in ("<", "<=", ">", ">=")
        if isinstance(fact, Op) and is_bound and all(map(self.context.analysis.is_whole, fact.operands)):
            normaliser = Normaliser(self.context, Stretch(), Depth.ALL_FORMULAS, lenient=True)
            small, large = map(normaliser, fact.operands if "<" in fact.operator else fact.operands[::-1])
            bound = at_most(small, large if "=" in fact.operator else sub(large, ONE))
            if self.valid_inputs.decide(bound) is None:
                self.valid_inputs = self.valid_inputs.given(bound)

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise OutOfStepsError

    def prove(self, check: Check) -> list[Proof] | None:
        """A proof of each claim, which must all be equations, or None. Raises OutOfStepsError."""
        self._steps_left = STEPS_PER_CHECK
        check = with_nodes(check, self._marked)
        try:
            return [self._prove_claim(claim, check.first, check.last) for claim in check.claims]
        except _UnprovedError:
            return None

    def _prove_claim(self, claim: Claim, first: Node | None, last: Node | None) -> Proof:
        difference = _difference(claim)
        if first is None or last is None:
            return Proof(claim, self._cases(ONE, difference))
        reached = self.context.analysis.reached(difference)
        directions = [
            self.context.recursions[key].forward for key in reached if key in self.context.recursions
        ]
        try:
            return Proof(claim, self._cases(build.between(M, first, last), difference))
        except _UnprovedError:
            pass
        following = substitute(difference, {M: add(M, ONE)})
        for forward in dict.fromkeys([*directions, False, True]):
            start = first if forward else last
            goal, hypothesis = (following, difference) if forward else (difference, following)
            try:
                start_cases = self._cases(op("<=", first, last), substitute(difference, {M: start}))
                cases = self._cases(build.between(M, first, sub(last, ONE)), goal, hypothesis)
            except _UnprovedError:
                continue
            return Proof(claim, cases, start, tuple(start_cases), forward)
        raise _UnprovedError

    def _cases(self, years: Node, goal: Node, hypothesis: Node = ZERO) -> list[Case]:
        cases = []
        pending: list[tuple[Stretch, tuple[Bound | Node, ...]]] = [(self.valid_inputs, ())]
        while pending:
            stretch, cuts = pending.pop()
            try:
                if Normaliser(self.context, stretch, Depth.YEARLY_FORMULAS).holds(years):
                    cases.append(Case(cuts, *self._settle(stretch, goal, hypothesis), stretch))
            except UndecidedError as open_question:
                halves = _halves(stretch, open_question.condition)
                pending += reversed([(half, (*cuts, cut)) for half, cut in halves])
        return cases

    def _settle(self, stretch: Stretch, goal: Node, hypothesis: Node) -> tuple[dict[Node, Node], Depth]:
        tails: list[PresentValue] = []
        for depth in Depth:
            normaliser = Normaliser(self.context, stretch, depth)
            formulas, steps = stepped([normaliser(goal), normaliser(hypothesis)], normaliser)
            try:
                if self._follows(formulas):
                    return steps, depth
                formulas, twins = merged(formulas, normaliser)
                if twins and self._follows(formulas):
                    return steps | twins, depth
                for simpler, members in unfolded(formulas, normaliser):
                    if self._follows(simpler):
                        return steps | twins | members, depth
            except TooHardError:
                continue
            if depth is Depth.ALL_FORMULAS:
                tails = [symbol for symbol in symbols_in(*formulas) if isinstance(symbol, PresentValue)]
        for tail in tails:  # It may matter that one of them has nothing left to pay.
            normaliser.is_at_most(tail.at, tail.last)
        raise _UnprovedError

    def _follows(self, formulas: list[Node]) -> bool:
        return Quotients(formulas, self._spend).follows_from(*formulas)

    def sides(self, claim: Claim, case: Case, year: Node) -> list[Node] | None:
        """The claim's sides in that year, as the case begins with them. None if it claims nothing there."""
        self._steps_left = math.inf
        normaliser = Normaliser(self.context, case.stretch, case.depth)
        premise, *sides = (substitute(part, {M: year}) for part in (claim.premise, claim.left, claim.right))
        if normaliser.lenient(premise) is ZERO:
            return None
        return [normaliser.lenient(side) for side in sides]

    def residual(self, claim: Claim, holds: Callable[[Node], bool], name_of: Callable[[Node], str]) -> str:
        """Left minus right, simplified, in the stretch of the contract and year that `holds` speaks of."""
        self._steps_left = STEPS_PER_CHECK
        texts, stretch, claim = [], self.valid_inputs, with_nodes(claim, self._marked)
        for depth in (Depth.YEARLY_FORMULAS, Depth.ALL_FORMULAS, Depth.CLOSED_FORMS):
            while True:
                try:
                    normaliser = Normaliser(self.context, stretch, depth)
                    formulas, _ = stepped([normaliser(_difference(claim))], normaliser)
                    texts.append(Quotients(formulas, self._spend).simplified(formulas[0], name_of))
                    break
                except UndecidedError as open_question:
                    halves = _halves(stretch, open_question.condition)
                    stretch = next(half for half, cut in halves if holds(unmarked(condition_of(cut))))
                except (TooHardError, OutOfStepsError):
                    break
        # It is 0 where the claim fails by floating-point noise, or only in the contract's own numbers.
        return min((text for text in texts if text != "0"), key=len, default="")


def _difference(claim: Claim) -> Node:
    return build.if_(claim.premise, ZERO if claim.left is claim.right else sub(claim.left, claim.right), ZERO)


def condition_of(cut: Bound | Node) -> Node:
    return cut.condition if isinstance(cut, Bound) else cut


def _halves(stretch: Stretch, condition: Bound | Node) -> Iterator[tuple[Stretch, Bound | Node]]:
    if isinstance(condition, Bound):
        yield from ((stretch.given(bound), bound) for bound in (condition, condition.opposite))
    else:
        yield stretch.assuming(condition, True), condition
        yield stretch.assuming(condition, False), op("not", condition)
