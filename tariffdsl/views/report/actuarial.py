"""Rewrites present values in actuarial notation: as ä, a, A or E where that is exact, and else as a sum."""

from collections import Counter
from collections.abc import Container
from enum import Enum
from functools import cache

from tariffdsl.analysis.factoring import weighted_terms
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model import build
from tariffdsl.model.build import add, if_, mul, op, scaled, sub
from tariffdsl.model.inequalities import Facts
from tariffdsl.model.nodes import ONE, ZERO, Cases, Fail, Node, Op, Over, Payday, PresentValue, Ref, Var
from tariffdsl.model.tariff import Model
from tariffdsl.model.walk import Rewriter, abstract, apply, descendants, fresh, substitute
from tariffdsl.syntax import tree
from tariffdsl.views.report.terms import Term, cancelled, factors_of, sum_of, terms_of, tidied

_MOST_FACTORS = 2


class Kind(Enum):
    ANNUITY_DUE = "ä"
    ANNUITY_IN_ARREARS = "a"
    TERM_COVER = "A¹"
    PURE_ENDOWMENT = "E"
    ENDOWMENT = "A"


class Standard(Node):
    """The value at anniversary `at` of payments of 1, which are certain unless `is_life`."""

    kind: Kind
    basis: str
    is_life: bool
    at: Node
    deferral: Node
    duration: Node

    def of_kind(self, kind: Kind) -> "Standard":
        return Standard(kind, *self.contents[1:])

    def formula(self, model: Model) -> Node:
        """What the symbol stands for, in a form that can be calculated."""
        if self.kind is Kind.ENDOWMENT:
            return add(*(self.of_kind(x).formula(model) for x in (Kind.TERM_COVER, Kind.PURE_ENDOWMENT)))
        year, begin, key = fresh("m"), add(self.at, self.deferral), f"{self.basis}:death_probability"
        death = Ref(key, (year,) * len(model.definitions[key].parameters)) if self.is_life else ZERO
        last = add(begin, self.duration)
        first = last if self.kind is Kind.PURE_ENDOWMENT else add(begin, ONE)
        payday = {Kind.ANNUITY_DUE: Payday.START, Kind.TERM_COVER: Payday.EXIT}.get(self.kind, Payday.END)
        event, leaving = ("death", death) if payday is Payday.EXIT else ("survival", ZERO)
        parts = (
            abstract(year, x) for x in (ONE, Ref(f"{self.basis}:discount", ()), sub(ONE, death), leaving)
        )
        return PresentValue(self.basis, event, payday, first, last, self.at, *parts)  # type: ignore[arg-type]


class Lives:
    """Knows the bases whose mortality is that of one person, of the tariff's `age`."""

    def __init__(self, analysis: Analysis, namespace: Namespace) -> None:
        self.analysis, age = analysis, namespace.named("age")
        is_number = isinstance(age, e.InputEntry | e.ValueEntry) and not (
            isinstance(age, e.ValueEntry) and age.declaration.yearly
        )
        self.age = Ref(age.key, ()) if age and is_number else None
        # A further input in years may be a second person's age, unless it is known as a duration.
        timings = (part for flow in namespace.flows() for part in flow.payment.timing.walk())
        durations = (namespace.find(part) for part in timings if isinstance(part, tree.Name))
        self._harmless = {entry.key.removeprefix(namespace.prefix) for entry in durations if entry}
        self._harmless.update(analysis.inputs_read(self.age) if self.age else ())
        self.is_single = cache(self._is_single)

    def _is_single(self, basis: str) -> bool:
        mortality = self.analysis.model.definitions.get(f"{basis}.mortality")
        if not (self.age and mortality and len(mortality.parameters) < 2):
            return False
        reached, definitions = self.analysis.reached(mortality.body), self.analysis.model.definitions
        if any(definitions[key].origin.endswith("table_age") for key in reached if key in definitions):
            return False  # A table is read with another age.
        others = set(self.analysis.inputs_read(mortality.body)) - self._harmless
        return all(self.analysis.inputs[key].kind != "years" for key in others)


class Actuarial(Rewriter):
    """`facts` hold wherever the formula is read. The `replaceable` values may give way to their formulas."""

    def __init__(self, lives: Lives, facts: Facts, replaceable: Container[str] = ()) -> None:
        super().__init__()
        self.replaceable = replaceable
        self._open: set[str] = set()
        self.lives, self.analysis, self.facts = lives, lives.analysis, facts

    def rewrite(self, node: Node) -> Node:
        match node:
            # A guard only refuses contracts. For all others the formula is what it guards.
            case Cases((_,), (value,), Fail()) | Cases((_,), (Fail(),), value):
                return self(value)
            case Ref() if (short := self._short_form(node)) is not None:
                return short
            case PresentValue():
                year = fresh("m")
                terms = weighted_terms(apply(node.amount, year), year).items()
                parts = (scaled(self(factor), self._value(node, year, weight)) for weight, factor in terms)
                return build.total(parts)
        match node := self.descend(node):
            case Op("max" | "min" as name, (left, right)) if all(map(self.analysis.is_whole, (left, right))):
                return self._extreme(name, left, right)
            case Op("+" | "-", _):
                return _with_endowments(node)
            case Op("*", operands) if ZERO in operands:
                return ZERO
            case Op("*" | "/", _):
                return cancelled(node)
        return node

    def _short_form(self, reference: Ref) -> Node | None:
        """S · A in place of a value's name, if its formula is no longer than that."""
        if reference.name not in self.replaceable or reference.name in self._open:
            return None
        definition = self.analysis.model.definitions[reference.name]
        if not any(isinstance(node, PresentValue) for node in descendants(definition.body)):
            return None
        self._open.add(reference.name)
        short = self(
            substitute(definition.body, dict(zip(definition.parameters, reference.arguments, strict=True)))
        )
        self._open.remove(reference.name)
        factors = factors_of(short)
        symbols = [x for x in factors if isinstance(x, Standard) or (isinstance(x, Op) and x.operator == "^")]
        is_plain = all(isinstance(factor, Ref) or factor in symbols for factor in factors)
        return short if symbols and is_plain and len(factors) <= _MOST_FACTORS else None

    def _holds(self, left: Node, operator: str, right: Node) -> bool:
        return self.facts.implies(op(operator, left, right))

    def _extreme(self, name: str, left: Node, right: Node) -> Node:
        sign = ">=" if name == "max" else "<="
        if self._holds(left, sign, right):
            return left
        return right if self._holds(right, sign, left) else op(name, left, right)

    def _value(self, value: PresentValue, year: Var, weight: Node) -> Node:
        first, last, at = map(self, (value.first, value.last, value.at))
        is_life = self._is_life(value, year)
        # A payment at the end of year k is one at the start of year k + 1.
        shift = ONE if value.payday is Payday.END else ZERO
        start, end = tidied(sub(add(first, shift), ONE)), tidied(add(last, shift))
        if first is last and value.payday is not Payday.EXIT:
            amount = self(apply(abstract(year, weight), last))
            single = self._reaching(value, year, is_life, start)
            if start is ZERO:
                return if_(op("=", at, ZERO), amount, ZERO)
            is_never_past = isinstance(single, Standard) or self._holds(at, "<=", start)
            return mul(amount, single if is_never_past else if_(op("<=", at, start), single, ZERO))
        if weight is ONE and (guaranteed := self._guaranteed(value, year, start, end)):
            return guaranteed
        if weight is not ONE or is_life is None:
            return self._sum(value, year, is_life, self(weight))
        kind = Kind.TERM_COVER if value.payday is Payday.EXIT else Kind.ANNUITY_DUE
        if value.payday is Payday.END and self._holds(at, "<", first):
            kind, start, end = Kind.ANNUITY_IN_ARREARS, sub(first, ONE), last
        if kind is Kind.TERM_COVER and not is_life:
            return ZERO

        def symbol(begin: Node, until: Node) -> Standard:
            return Standard(kind, value.basis, is_life, at, tidied(sub(begin, at)), tidied(sub(until, begin)))

        is_running = self._holds(start, "<=", at) or self._holds(start, "<=", ZERO)
        if is_running or self._holds(at, "<=", start):
            return symbol(at if is_running else start, end)
        return sub(symbol(at, self._extreme("max", end, start)), symbol(at, start))

    def _without_zeros(self, chance: Node) -> Node:
        if self.analysis.constant(chance) is ZERO:
            return ZERO
        if isinstance(chance, Op):
            operands = [self._without_zeros(operand) for operand in chance.operands]
            return scaled(*operands) if chance.operator == "*" else op(chance.operator, *operands)
        return chance

    def _is_death(self, chance: Node, basis: str) -> bool:
        return (
            isinstance(chance, Ref)
            and chance.name == f"{basis}:death_probability"
            and self.analysis.model.names_read(chance.name) in ([], [f"{basis}.mortality"])
            and self.lives.is_single(basis)
        )

    def _has_level_interest(self, value: PresentValue) -> bool:
        return value.discount.body is Ref(f"{value.basis}:discount", ())

    def _is_life(self, value: PresentValue, year: Var) -> bool | None:
        """True if only one person's death ends the flow, False if nothing does. None if no symbol fits."""
        staying, leaving = (self._without_zeros(apply(part, year)) for part in (value.staying, value.leaving))
        if not self._has_level_interest(value):
            return None
        match staying:
            case Op("-", (one, chance)) if one is ONE and self._is_death(chance, value.basis):
                return True if value.payday is not Payday.EXIT or leaving is chance else None
        return False if staying is ONE and leaving is ZERO else None

    def _guaranteed(self, value: PresentValue, year: Var, start: Node, end: Node) -> Node | None:
        """A Rentengarantiezeit that has not begun: certain for those who reach it."""
        match self._without_zeros(apply(value.staying, year)):
            case Op("-", (one, Cases((Op("<=", (when, until)),), (chance,), otherwise))) if (
                (one, when, otherwise) == (ONE, year, ZERO)
                and self._is_death(chance, value.basis)
                and self._has_level_interest(value)
                and value.payday is Payday.START
                and tidied(until) is start
                and self._holds(value.at, "<=", start)
            ):
                certain = Standard(Kind.ANNUITY_DUE, value.basis, False, ZERO, ZERO, tidied(sub(end, start)))
                return mul(self._reaching(value, year, True, start), certain)
        return None

    def _reaching(self, value: PresentValue, year: Var, is_life: bool | None, anniversary: Node) -> Node:
        """The value of 1 at a later anniversary, if the flow still runs then."""
        at, discount = self(value.at), apply(value.discount, year)
        years = tidied(sub(anniversary, at))
        if years is ZERO or anniversary is ZERO:
            return ONE
        if is_life:
            return Standard(Kind.PURE_ENDOWMENT, value.basis, True, at, ZERO, years)
        if is_life is False:
            return discount if years is ONE else op("^", discount, years)
        factor = mul(discount, self._without_zeros(apply(value.staying, year)))
        return Over("product", tidied(add(at, ONE)), tidied(anniversary), abstract(year, factor))

    def _sum(self, value: PresentValue, year: Var, is_life: bool | None, weight: Node) -> Node:
        first, last, at = map(self, (value.first, value.last, value.at))
        index, is_at_end = fresh("m"), value.payday is Payday.END
        term = apply(abstract(year, weight), index)
        if value.payday is Payday.EXIT:
            leaving = self._without_zeros(apply(value.leaving, index))
            term = scaled(mul(term, apply(value.discount, index)), leaving)
        term = scaled(term, self._reaching(value, year, is_life, index if is_at_end else sub(index, ONE)))
        earliest = at if is_at_end else tidied(add(at, ONE))
        lowest = earliest if first is ONE and not is_at_end else self._extreme("max", first, earliest)
        return ZERO if term is ZERO else Over("sum", lowest, last, abstract(index, term))


def _with_endowments(total: Node) -> Node:
    """Equal sums on death and on survival make an endowment."""
    terms = list(terms_of(total))
    for position, term in enumerate(terms):
        for cover in term.factors:
            if isinstance(cover, Standard) and cover.kind is Kind.TERM_COVER and cover.deferral is ZERO:
                rest = list(term.factors)
                rest.remove(cover)
                wanted = Counter([*rest, cover.of_kind(Kind.PURE_ENDOWMENT)])
                for other in terms:
                    if other.is_negative == term.is_negative and Counter(other.factors) == wanted:
                        terms[position] = Term(term.is_negative, (*rest, cover.of_kind(Kind.ENDOWMENT)))
                        terms.remove(other)
                        return sum_of(terms)
    return total


def standards(formula: Node) -> list[Standard]:
    return [node for node in descendants(formula) if isinstance(node, Standard)]
