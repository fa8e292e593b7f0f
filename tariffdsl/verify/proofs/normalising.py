"""Rewrites a formula, within one stretch of years, as plain arithmetic on symbols.

Every present value becomes a difference of *tails*: tail(at, last) is the value at anniversary `at` of a
payment at each anniversary from then to `last`. A tail is a PresentValue from anniversary 0 whose
`discount` includes survival.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache, reduce
from itertools import count

from tariffdsl.analysis.factoring import weighted_terms
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.spelling import canonical
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add, const, mul, op, scaled, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Node
from tariffdsl.model.states import StateValue
from tariffdsl.model.tariff import Definition, Recursion
from tariffdsl.model.walk import Rewriter, abstract, apply, substitute
from tariffdsl.verify.proofs.inexact import INEXACT, decided
from tariffdsl.verify.proofs.states import as_symbols
from tariffdsl.verify.proofs.stretch import Bound, Stretch, at_most

ARITHMETIC = ("+", "-", "*", "/", "neg")
_STEPS_OF_A_REWRITE = 10
_LATER = n.Var("m#later", True)


class Depth(IntEnum):
    """How much is filled in. The less, the smaller the algebra and the more general the proof."""

    YEARLY_FORMULAS = 0
    ALL_FORMULAS = 1
    CLOSED_FORMS = 2
    RATES = 3


class UndecidedError(Exception):
    """The stretch must be cut in two at this condition."""

    def __init__(self, condition: Bound | Node) -> None:
        self.condition = condition


@dataclass(frozen=True)
class Context:
    analysis: Analysis
    recursions: Mapping[str, Recursion]
    spend: Callable[[int], None]


class Normaliser(Rewriter):
    """A lenient one leaves open conditions standing, as it must inside a sum or a present value."""

    def __init__(self, context: Context, stretch: Stretch, depth: Depth, lenient: bool = False) -> None:
        super().__init__()
        self.context, self.stretch, self.depth = context, stretch, depth
        self.definitions = context.analysis.model.definitions
        self.lenient: Normaliser = self if lenient else Normaliser(context, stretch, depth, lenient=True)
        self._tails: dict[tuple[Node, Node], tuple[str, str]] = {} if lenient else self.lenient._tails

    def rewrite(self, node: Node) -> Node:
        self.context.spend(_STEPS_OF_A_REWRITE)
        try:
            return self._normal(node)
        except UndecidedError:
            if self.lenient is not self:
                raise
            return self.descend(node)

    def _normal(self, node: Node) -> Node:
        match node:
            case n.Ref():
                return self._reference(node)
            case n.Var():
                return self.stretch.representative(node)
            case n.Cases((_,), (value,), n.Fail()) | n.Cases((_,), (n.Fail(),), value):
                return self(value)  # An identity is claimed only where its sides can be calculated.
            case n.Cases(conditions, values, otherwise):
                return self(
                    next(
                        (v for test, v in zip(conditions, values, strict=True) if self.holds(test)), otherwise
                    )
                )
            case n.Op(operator, _) if operator in (*COMPARISONS, *INEXACT, "and", "or", "not"):
                return ONE if self.holds(node) else ZERO
            case n.Op("min" | "max" as operator, (left, right)) if self.context.analysis.is_whole(node):
                return self(
                    left if self.is_at_most(self(left), self(right)) == (operator == "min") else right
                )
            case n.Op("*", (left, right)):
                return scaled(self(left), self(right))
            case n.Op("^", (base, exponent)) if self.context.analysis.is_whole(exponent):
                return self._power(self(base), self(exponent))
            case n.Op(operator, _) if operator in ARITHMETIC:
                return self.descend(node)
            case n.PresentValue(at=at, last=last) if node.is_tail:
                return self.tail(node, self.year(at), self.year(last))
            case n.PresentValue():
                return self._present_value(node)
            case StateValue():
                return as_symbols(node, self)
            case n.Over(operation, first, last, _):
                term = self.lenient.descend(node).contents[3]
                return self.over(n.Over(operation, self.year(first), self.year(last), term))
            case n.LastYear():
                # Its value is where the errors begin, so nothing inside may be taken as free of them.
                return self.stretch.representative(node)
            case n.Root():
                return node  # A search passes over the trials that are errors.
            case n.Lookup(table, key):
                return n.Lookup(table, self.year(key))
        return self.lenient.descend(node)

    def year(self, node: Node) -> Node:
        return tidy(self(node))

    def is_at_most(self, left: Node, right: Node) -> bool:
        bound = at_most(left, right)
        if (decision := self.stretch.decide(bound)) is None:
            raise UndecidedError(bound)
        return decision

    def holds(self, condition: Node) -> bool:
        match condition:
            case n.Op("and", (left, right)):
                return self.holds(left) and self.holds(right)
            case n.Op("or", (left, right)):
                return self.holds(left) or self.holds(right)
            case n.Op("not", (inner,)):
                return not self.holds(inner)
            case n.Op(sign, (left, right)) if sign in COMPARISONS:
                condition = op(sign, self(left), self(right))
                if isinstance(condition, n.Op) and all(map(self._is_count, (left, right))):
                    return self._compare(sign, *condition.operands)
            case n.Op(name, (left, right)) if name in INEXACT:
                is_zero = self(left) is ZERO is right and not isinstance(left, n.Const)
                condition = decided(
                    condition, self(left), self(right), is_zero and self._is_written(left, {})
                )
            case _:
                condition = self(condition)
        if isinstance(condition, n.Const):
            return bool(condition.value)
        if condition not in self.stretch.assumed:
            raise UndecidedError(condition)
        return self.stretch.assumed[condition]

    def _is_written(self, node: Node, values: dict[n.Var, Node]) -> bool:
        """Whether the formula only picks a figure, and so is free of noise. `values` are its parameters'."""
        match node:
            case n.Ref(name, arguments) if name in self.definitions:
                definition, given = self.definitions[name], (substitute(x, values) for x in arguments)
                return self._is_written(definition.body, dict(zip(definition.parameters, given, strict=True)))
            case n.Cases(conditions, branches, otherwise):
                pairs = zip(conditions, branches, strict=True)
                taken = (branch for test, branch in pairs if self.holds(substitute(test, values)))
                return self._is_written(next(taken, otherwise), values)
        return isinstance(node, n.Const)

    def _is_count(self, node: Node) -> bool:
        """Choices are whole numbers to the generated code, but have no order to reason with."""
        analysis, normal = self.context.analysis, self(node)
        item = analysis.inputs.get(normal.name) if isinstance(normal, n.Ref) else None
        return analysis.is_whole(node) and not isinstance(normal, n.Label) and not (item and item.choices)

    def _compare(self, sign: str, left: Node, right: Node) -> bool:
        if sign in ("=", "<>"):
            return (self.is_at_most(left, right) and self.is_at_most(right, left)) == (sign == "=")
        return (
            self.is_at_most(left, right) == (sign == "<=")
            if sign in ("<=", ">")
            else self.is_at_most(right, left) == (sign == ">=")
        )

    def _reference(self, node: n.Ref) -> Node:
        definition = self.definitions.get(node.name)
        if definition is None and (label := self._known_choice(node)):
            return label
        arguments = tuple(self.year(argument) for argument in node.arguments)
        if definition is None or self._stays_a_symbol(definition):
            return self.stretch.representative(n.Ref(node.name, arguments))
        return self.body(definition, arguments)

    def _known_choice(self, choice: n.Ref) -> n.Label | None:
        """The alternative that an input must be here, since it is that or none of the others."""
        item, assumed = self.context.analysis.inputs.get(choice.name), self.stretch.assumed
        possible = []
        for label in (n.Label(canonical(name)) for name in (item.choices if item and assumed else ())):
            pairs = (choice, label), (label, choice)
            tests = ((n.Op(sign, pair), sign == "=") for sign in ("=", "<>") for pair in pairs)
            is_it = {assumed[test] == means_it for test, means_it in tests if test in assumed}
            if True in is_it:
                return label
            possible += [] if is_it else [label]
        return possible[0] if len(possible) == 1 else None

    def body(self, definition: Definition, arguments: tuple[Node, ...]) -> Node:
        values = dict(zip(definition.parameters, arguments, strict=True))
        return self(_filled_in(definition.formula or definition.body, tuple(values.items())))

    def _stays_a_symbol(self, definition: Definition) -> bool:
        if definition.key in self.context.recursions:
            return True
        if definition.is_transition:
            return self.depth < Depth.RATES
        if definition.is_member:
            return self.depth < Depth.RATES and not self._passes_on(definition.body)
        if definition.is_solved:
            return self.depth < Depth.CLOSED_FORMS
        is_plain = (
            ":" in definition.key
            or definition.parameters
            or self.context.analysis.is_whole(n.Ref(definition.key, ()))
        )
        return self.depth < Depth.ALL_FORMULAS and not is_plain

    def _passes_on(self, body: Node) -> bool:
        """Whether a member has no rate of its own: it is another member, or 0 or 1 in some of the years."""
        rates = [branch for branch in _branches(body) if branch not in (ZERO, ONE)]
        return bool(rates) and all(
            isinstance(rate, n.Ref)
            and rate.name in self.definitions
            and self.definitions[rate.name].is_member
            for rate in rates
        )

    def _power(self, base: Node, exponent: Node) -> Node:
        """v^(n - m) as v^n / v^m, so that the powers of neighbouring years share their symbols."""
        form = linear_form(exponent)
        if any(abs(power) > 30 or power.denominator != 1 for power in form.values()):
            return op("^", base, tidy(exponent))
        result: Node = ONE
        for atom, power in form.items():
            factor = reduce(mul, [base if atom is ONE else op("^", base, atom)] * abs(int(power)))
            result = op("*" if power > 0 else "/", result, factor)
        return result

    def _present_value(self, value: n.PresentValue) -> Node:
        shift = ZERO if value.payday is n.Payday.END else ONE
        before, last = self.year(sub(sub(value.first, shift), ONE)), self.year(sub(value.last, shift))
        if not self.is_at_most(before, last):
            return ZERO
        # The same variable each time, so that the basis's rates are normalised only once.
        time = next(
            index for number in count() if (index := n.Var(f"m#tail{number}", True)) not in value.free
        )
        at = self.year(value.at)
        year = add(time, shift)
        if last is ZERO and value.payday is not n.Payday.EXIT:
            return self(
                build.if_(
                    op("and", op("=", at, ZERO), op("<", before, ZERO)), apply(value.amount, shift), ZERO
                )
            )
        carry = abstract(time, self.lenient(mul(apply(value.discount, time), apply(value.staying, time))))
        chance = (
            mul(apply(value.discount, year), apply(value.leaving, year))
            if value.payday is n.Payday.EXIT
            else ONE
        )
        terms = []
        for weight, factor in weighted_terms(self.lenient(apply(value.amount, year)), time).items():
            payment = abstract(time, scaled(self.lenient(chance), weight))
            names = self._tails.setdefault((payment, carry), (value.basis, value.event))
            tail = n.PresentValue(
                *names, n.Payday.END, ZERO, last, at, payment, carry, n.Lambda(ONE), n.Lambda(ZERO)
            )
            terms.append(scaled(self(factor), sub(self.tail(tail, at, last), self.tail(tail, at, before))))
        return build.total(terms)

    def tail(self, like: n.PresentValue, at: Node, last: Node) -> Node:
        is_over = like.amount is n.Lambda(ZERO) or self.stretch.decide(at_most(at, last)) is False
        # Anniversaries start at 0, so nothing is due up to -1.
        return (
            ZERO if is_over or self.stretch.decide(at_most(last, const(-1))) else like.during(ZERO, last, at)
        )

    def years_ahead(self, tail: n.PresentValue) -> tuple[Node, Node]:
        """A tail's payment and discount, without the cases for years that lie before it."""

        def from_on(first: Node, formula: n.Lambda) -> Node:
            later = self.stretch.given(at_most(first, _LATER))
            return Normaliser(self.context, later, self.depth, lenient=True)(apply(formula, _LATER))

        return from_on(tail.at, tail.amount), from_on(add(tail.at, ONE), tail.discount)

    def over(self, node: n.Over) -> Node:
        if (
            node.operation in ("sum", "product")
            and self.stretch.decide(at_most(node.first, node.last)) is False
        ):
            return ZERO if node.operation == "sum" else ONE
        return node


@lru_cache(maxsize=10_000)
def _filled_in(formula: Node, values: tuple[tuple[n.Var, Node], ...]) -> Node:
    return substitute(formula, dict(values))


def _branches(node: Node) -> list[Node]:
    if isinstance(node, n.Cases):
        return [leaf for branch in (*node.values, node.otherwise) for leaf in _branches(branch)]
    return [node]


@lru_cache(maxsize=10_000)
def tidy(node: Node) -> Node:
    """A linear formula with like terms joined and the constant last."""
    terms = sorted(linear_form(node).items(), key=lambda term: (term[0] is ONE, term[1] < 0, _name(term[0])))
    return build.total(mul(const(factor), atom) for atom, factor in terms)


def _name(node: Node) -> str:
    return node.name if isinstance(node, n.Ref | n.Var) else ""
