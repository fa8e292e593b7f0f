"""Turns present values into look-ups in yearly rows, and gives every loop a shared function of its own."""

from collections.abc import Callable
from dataclasses import replace

from tariffdsl.ir.build import add, if_, mul, op, sub
from tariffdsl.ir.nodes import (
    ONE,
    ZERO,
    Const,
    Lambda,
    LastYear,
    M,
    Node,
    Op,
    Over,
    Payday,
    PresentValue,
    Ref,
    Root,
    Var,
)
from tariffdsl.ir.walk import abstract, apply, bottom_up, free_in_order, fresh, referenced_names, substitute
from tariffdsl.model import units
from tariffdsl.model.analysis import Analysis
from tariffdsl.model.factoring import factored
from tariffdsl.model.recursion import find_recursions
from tariffdsl.model.simplify import in_dependency_order
from tariffdsl.model.tariff import Definition, Model, with_nodes
from tariffdsl.plan.steps import Plan, RollBack, Row, Step

_PAYDAY_NAMES = {Payday.START: "annuity_due", Payday.END: "annuity_in_arrears"}


def plan(model: Model) -> Plan:
    analysis = Analysis(model)
    recursions = find_recursions(model, analysis)
    lowering = _Lowering(Analysis(_variants_in_doubt(model)))
    definitions = {}
    for key in (key for group in in_dependency_order(model) for key in group):
        definition = model.definitions[key]
        members = recursions[key].members if key in recursions else ()
        definitions[key] = with_nodes(definition, lowering.inside(definition, members))
    contract = Definition("contract", "contract", model.span, units.NUMBER, (), ZERO)
    lowered = with_nodes(replace(model, checks=(), examples=()), lowering.inside(contract, ()))
    lowered = replace(lowered, definitions={**definitions, **lowering.helpers})
    analysis = Analysis(lowered)
    steps = []
    for key in (key for group in in_dependency_order(lowered) for key in group):
        definition = lowered.definitions[key]
        if key in lowering.helpers:
            shape = None if key in lowering.in_recursion else _shape(definition, analysis)
            steps.append(Step(definition, lowering.places[key], True, shape))
        else:
            steps.append(Step(definition, definition.place, recursion=recursions.get(key)))
    return Plan(lowered, tuple(steps))


def _variants_in_doubt(model: Model) -> Model:
    """A contract stands or falls with its own unknowns. One solved under `with` counts only where paid."""
    variants = {
        key: replace(value, is_solved=False) for key, value in model.definitions.items() if value.origin
    }
    return replace(model, definitions={**model.definitions, **variants})


def _shape(helper: Definition, analysis: Analysis) -> tuple[str, ...] | None:
    inputs = analysis.inputs_read(helper.body)
    is_discrete = all(analysis.inputs[key].is_whole for key in inputs) and all(
        p.whole for p in helper.parameters
    )
    return tuple(inputs) if is_discrete and not isinstance(helper.body, Root | Op) else None


def _at_most(left: Node, right: Node) -> Node:
    """For whole numbers, as a person would write it: t + 1 <= n is t < n."""
    match left, right:
        case Op("+", (smaller, Const(1))), Op("+", (larger, Const(1))):
            return op("<=", smaller, larger)
        case Const(value), Op("+", (larger, Const(1))):
            return op("<=", Const(value - 1), larger)
        case Op("+", (smaller, Const(1))), _:
            return op("<", smaller, right)
        case _, Op("-", (larger, Const(1))):
            return op("<", left, larger)
    return op("<=", left, right)


class _Lowering:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.helpers: dict[str, Definition] = {}
        self.in_recursion: set[str] = set()
        self.places: dict[str, str] = {}
        self._keys: dict[tuple[Node, tuple[Var, ...], str], str] = {}

    def inside(self, owner: Definition, recursion: tuple[str, ...]) -> Callable[[Node], Node]:
        self._owner, self._recursion = owner, recursion
        factor = bottom_up(
            lambda node: factored(node, self.analysis) if isinstance(node, PresentValue) else node
        )
        lower = bottom_up(self._lower)
        return lambda node: lower(factor(node))

    def _lower(self, node: Node) -> Node:
        match node:
            case PresentValue():
                return self._present_value(node)
            case Over(operation=operation):
                return self._helper(
                    node, f"{self._owner.name}_{operation}", f"A {operation} over a range.", {}
                )
            case Op("<=", (left, right)) if self.analysis.is_whole(left) and self.analysis.is_whole(right):
                return _at_most(left, right)
            case LastYear():
                return self._helper(node, "last_year_of_rates", "The number of years that have a rate.", {})
            case Root():
                return self._helper(
                    node, f"{self._owner.name}_root", "The solution of a non-linear equation.", {}
                )
        return node

    def _present_value(self, value: PresentValue) -> Node:
        first, last = self._bound(value.first), self._bound(value.last)
        if value.amount is Lambda(ONE) and first is not last and not isinstance(first, Const):
            # A difference of two values from year 1 needs a table by one year only, and shares it.
            before = self._bound(op("min", sub(first, ONE), last))
            deferred = sub(self._rolled_back(value, ONE, last), self._rolled_back(value, ONE, before))
            # An empty window is worth 0 even where the years before it have no rates.
            is_paid = _at_most(first, last)
            return deferred if self.analysis.facts.implies(is_paid) else if_(is_paid, deferred, ZERO)
        return self._rolled_back(value, first, last)

    def _bound(self, year: Node) -> Node:
        if isinstance(year, Op) and year.operator in ("min", "max"):
            left, right = year.operands
            if (is_smaller := self.analysis.facts.decide(op("<=", left, right))) is not None:
                return self._bound(left if is_smaller == (year.operator == "min") else right)
            if self.analysis.facts.implies(op(">=", left, right)):
                return self._bound(right if year.operator == "min" else left)
        return year

    def _rolled_back(self, value: PresentValue, first: Node, last: Node) -> Node:
        is_single = first is last
        variables = {
            bound: fresh(stem) for stem, bound in (("first", first), ("due" if is_single else "last", last))
        }
        variables = {bound: variable for bound, variable in variables.items() if not isinstance(bound, Const)}
        start, end = variables.get(first, first), variables.get(last, last)
        m, year = fresh("m"), fresh("year")
        if value.payday is Payday.END:
            payment = apply(value.amount, m)
        else:
            start, end, payment = sub(start, ONE), sub(end, ONE), apply(value.amount, add(m, ONE))
        if value.payday is Payday.EXIT:
            payment = mul(mul(apply(value.discount, add(m, ONE)), apply(value.leaving, add(m, ONE))), payment)
        carry = mul(apply(value.discount, year), apply(value.staying, year))
        rows = RollBack(start, end, abstract(m, payment), abstract(year, carry))
        kind = _PAYDAY_NAMES.get(value.payday, f"{value.event}_cover")
        if is_single and value.payday is Payday.END:
            kind = "pure_endowment"
        amount = "1" if value.amount is Lambda(ONE) else "a varying amount"
        when = f"on {value.event}" if value.payday is Payday.EXIT else value.payday.value
        if kind == "pure_endowment":
            when = "on survival to one anniversary"
        basis = value.basis.replace("^", "")
        description = f"The value at each m of {amount} paid {when}, on the basis {basis}."
        if isinstance(first, Const) and isinstance(last, Const):
            description += f" Its years are {first.value}..{last.value}."
        arguments = {variable: bound for bound, variable in variables.items()}
        return Row(self._helper(rows, f"{basis}_{kind}", description, arguments), value.at)

    def _helper(self, body: Node, name: str, description: str, arguments: dict[Var, Node]) -> Node:
        variables = free_in_order(body)
        # Inside a recursion the values read are still being filled in, so no result is shared between years,
        # or between the members.
        is_inside = any(key in self._recursion or key in self.in_recursion for key in referenced_names(body))
        if is_inside and M not in variables:
            variables.append(M)
        parameters = tuple(Var(f"{old.stem}#{at}p", old.whole) for at, old in enumerate(variables))
        body = substitute(body, dict(zip(variables, parameters, strict=True)))
        identity = body, parameters, self._owner.key if is_inside else ""
        key = self._keys.setdefault(identity, f"helper {len(self._keys)}")
        if key not in self.helpers:
            self.helpers[key] = Definition(
                key, name, self._owner.span, units.NUMBER, parameters, body, description=description
            )
            self.places[key] = self._owner.place
        elif self._owner.place not in self.places[key] and self.places[key].count(" or ") < 2:
            self.places[key] += f" or {self._owner.place}"
        if is_inside:
            self.in_recursion.add(key)
        return Ref(key, tuple(self._shared(arguments.get(variable, variable)) for variable in variables))

    def _shared(self, year: Node) -> Node:
        """A bound such as d + g, worked out once: the runtime knows an argument again by its identity."""
        if year.free or not isinstance(year, Op):
            return year
        return self._helper(year, "year_bound", "The first or last year of a flow.", {})
