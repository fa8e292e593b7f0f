"""Turns present values into look-ups in yearly rows, and gives every loop a shared function of its own."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from tariffdsl.analysis.factoring import each_present_value, factored
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.loops.attained_age import by_attained_age
from tariffdsl.loops.form import Options, Row
from tariffdsl.loops.shapes import MOST_SHAPES, Shapes
from tariffdsl.loops.splitting import split
from tariffdsl.loops.steps import RollBack, Step
from tariffdsl.model import units
from tariffdsl.model.build import add, if_, mul, op, sub
from tariffdsl.model.nodes import (
    ONE,
    ZERO,
    Bound,
    Const,
    Lambda,
    LastYear,
    Lookup,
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
from tariffdsl.model.simplify import in_dependency_order, only_needed
from tariffdsl.model.tariff import Definition, Model, with_nodes
from tariffdsl.model.walk import (
    abstract,
    apply,
    bottom_up,
    descendants,
    free_in_order,
    fresh,
    referenced_names,
    substitute,
)

_PAYDAY_NAMES = {Payday.START: "annuity_due", Payday.END: "annuity_in_arrears"}


def with_loops_apart(model: Model, options: Options) -> tuple[Model, list[Step]]:
    """The model with a helper for each loop, and its steps in dependency order."""
    recursions = find_recursions(model, Analysis(model))
    if options.fuse:
        model = by_attained_age(_in_parts(model, recursions, options))
    lowering = _Lowering(Analysis(_variants_in_doubt(model)), options)
    definitions = {}
    for key in (key for group in in_dependency_order(model) for key in group):
        definition = model.definitions[key]
        members = recursions[key].members if key in recursions else ()
        definitions[key] = with_nodes(definition, lowering.inside(definition, members))
    contract = Definition("contract", "contract", model.span, units.NUMBER, (), ZERO)
    lowered = with_nodes(model, lowering.inside(contract, ()))
    lowered = only_needed(replace(lowered, definitions={**definitions, **lowering.helpers}))
    steps = []
    for key in (key for group in in_dependency_order(lowered) for key in group):
        definition = lowered.definitions[key]
        steps.append(
            Step(
                definition,
                lowering.places.get(key, definition.place),
                is_helper=key in lowering.helpers,
                recursion=recursions.get(key),
                reads_recursion=key in lowering.in_recursion,
                may_commute=key in lowering.commuted,
            )
        )
    return lowered, steps


def _in_parts(model: Model, recursions: Collection[str], options: Options) -> Model:
    lowering = _Lowering(Analysis(_variants_in_doubt(model)), options)
    definitions = {
        key: x if key in recursions else with_nodes(x, lowering.in_parts)
        for key, x in model.definitions.items()
    }
    requirements = with_nodes(model.requirements, lowering.in_parts)
    return replace(model, requirements=requirements, definitions=definitions)


def _variants_in_doubt(model: Model) -> Model:
    """A contract stands or falls with its own unknowns. One solved under `with` counts only where paid."""
    variants = {
        key: replace(value, is_solved=False) for key, value in model.definitions.items() if value.origin
    }
    return replace(model, definitions={**model.definitions, **variants})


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


def _yearly_parts(value: PresentValue) -> tuple[Node, ...]:
    return value.amount, value.discount, value.staying, value.leaving


def _roll_back(value: PresentValue, first: Node, last: Node) -> RollBack:
    m, year = fresh("m"), fresh("year")
    payment = apply(value.amount, m if value.payday is Payday.END else add(m, ONE))
    if value.payday is Payday.EXIT:
        payment = mul(mul(apply(value.discount, add(m, ONE)), apply(value.leaving, add(m, ONE))), payment)
    carry = mul(apply(value.discount, year), apply(value.staying, year))
    return RollBack(first, last, abstract(m, payment), abstract(year, carry), value.is_monthly)


def _wording(value: PresentValue, is_single: bool) -> tuple[str, str]:
    """A name and a description for the function."""
    kind = _PAYDAY_NAMES.get(value.payday, f"{value.event}_cover")
    when = f"on {value.event}" if value.payday is Payday.EXIT else value.payday.value
    if is_single and value.payday is Payday.END:
        kind, when = "pure_endowment", "on survival to one anniversary"
    amount = "1" if value.amount is Lambda(ONE) else "a varying amount"
    basis = value.basis.replace("^", "")
    if value.is_monthly:
        return (
            f"{basis}_monthly_{kind}",
            f"The value at each month of {amount} paid {when}, on the basis {basis}.",
        )
    return f"{basis}_{kind}", f"The value at each m of {amount} paid {when}, on the basis {basis}."


class _Lowering:
    def __init__(self, analysis: Analysis, options: Options) -> None:
        self.analysis, self._options = analysis, options
        self.helpers: dict[str, Definition] = {}
        self.in_recursion: set[str] = set()
        self.commuted: set[str] = set()
        self.shapes = Shapes(analysis)
        self.places: dict[str, str] = {}
        self._factor = each_present_value(partial(factored, analysis=analysis))
        self._recursion: tuple[str, ...] = ()
        self._keys: dict[tuple[Node, tuple[Var, ...], str, bool], str] = {}

    def inside(self, owner: Definition, recursion: tuple[str, ...]) -> Callable[[Node], Node]:
        self._owner, self._recursion = owner, recursion
        lower = bottom_up(self._lower)
        return lambda node: lower(self.in_parts(node))

    def in_parts(self, node: Node) -> Node:
        """With its present values factored, and split where that gives smaller tables."""
        return each_present_value(self._split)(self._factor(node))

    def _split(self, value: PresentValue) -> Node:
        """In parts, if its table would be too large and theirs need fewer keys."""
        if not self._has_many_shapes(value) or (parts := split(value, self.analysis)) is None:
            return value
        parts, lives = self._factor(parts), self.shapes.count(*_yearly_parts(value))
        pieces = [node for node in descendants(parts) if isinstance(node, PresentValue)]
        return parts if all(self.shapes.count(*_yearly_parts(piece)) < lives for piece in pieces) else value

    def _has_many_shapes(self, value: PresentValue) -> bool:
        # Commutation columns hold years only.
        if self._options.tabulate == "nothing" or value.is_monthly or self._is_inside(*_yearly_parts(value)):
            return False
        count = self.shapes.count(*_yearly_parts(value), arguments=[self._bound(value.last)])
        return MOST_SHAPES < count < math.inf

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
        gains = self._has_many_shapes(value) or (self._options.fuse and self._is_standard(value))
        # Commutation columns hold years only.
        if gains and not value.is_monthly and self.shapes.count(*_yearly_parts(value)) <= MOST_SHAPES:
            return self._commuted(value, first, last)
        is_deferred = value.amount is Lambda(ONE) and first is not last and not isinstance(first, Const)
        if is_deferred and self._options.tabulate != "nothing" and not self._is_read_once(value):
            # A difference of two values from year 1 needs a table by one year only, and shares it.
            # A stay in a state may also pay at issue, which is the end of year 0.
            pays_at_issue = value.payday is Payday.END and not self.analysis.facts.implies(
                op(">=", first, ONE)
            )
            start = ZERO if pays_at_issue else ONE
            before = self._bound(op("min", sub(first, ONE), last))
            deferred = sub(self._rolled_back(value, start, last), self._rolled_back(value, start, before))
            # An empty window is worth 0 even where the years before it have no rates.
            is_paid = _at_most(first, last)
            return deferred if self.analysis.facts.implies(is_paid) else if_(is_paid, deferred, ZERO)
        return self._rolled_back(value, first, last)

    def _is_standard(self, value: PresentValue) -> bool:
        """Of 1 or m, on a table of rates. Without one, figures are often round, and columns blur them."""
        has_table = any(self.shapes.reaches(key, (Lookup,)) for key in referenced_names(value.staying))
        return value.amount in (Lambda(ONE), Lambda(Bound(0))) and has_table and not self._is_read_once(value)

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
        if value.payday is not Payday.END:
            start, end = sub(start, ONE), sub(end, ONE)
        name, description = _wording(value, is_single)
        if isinstance(first, Const) and isinstance(last, Const):
            description += (
                f" Its {'months' if value.is_monthly else 'years'} are {first.value}..{last.value}."
            )
        arguments = {variable: bound for bound, variable in variables.items()}
        rows = _roll_back(value, start, end)
        if not self._is_read_once(value):
            # A column's heading spells the present value out.
            written = value.during(variables.get(first, first), variables.get(last, last), ZERO)
            heading = written if self._options.evaluation == "cells" else None
            return Row(self._helper(rows, name, description, arguments, written=heading), value.at)
        at = fresh("at")
        return self._helper(Row(rows, at), name, description, {**arguments, at: value.at})

    def _is_read_once(self, value: PresentValue) -> bool:
        """Whether no other anniversary of these rows would be read, so that the sweep may stop at its own."""
        is_trial = not all(variable.whole for part in _yearly_parts(value) for variable in part.free)
        evaluation = self._options.evaluation
        if evaluation == "eager" and value.is_monthly and not (value.at.free or isinstance(value.at, Const)):
            return self.shapes.count(*_yearly_parts(value)) == math.inf or self._is_inside(
                *_yearly_parts(value)
            )
        return (evaluation != "cells" and self._is_inside(*_yearly_parts(value))) or (
            evaluation == "lazy" and is_trial
        )

    def _is_inside(self, *parts: Node) -> bool:
        """Whether they read the recursion that their owner is part of."""
        return any(key in self._recursion or key in self.in_recursion for key in referenced_names(*parts))

    def _commuted(self, value: PresentValue, first: Node, last: Node) -> Node:
        is_single, in_arrears = first is last, value.payday is Payday.END
        start, stop = fresh("due" if is_single else "start"), fresh("stop")
        bounds = (first, add(last, ONE)) if in_arrears else (sub(first, ONE), last)
        rows = _roll_back(value, start, start if is_single else sub(stop, ONE))
        arguments = dict(zip((start, stop), map(self._bound, bounds), strict=True))
        helper = self._helper(rows, *_wording(value, is_single), arguments, commuted=True)
        return Row(helper, value.at)

    def _helper(
        self,
        body: Node,
        name: str,
        description: str,
        arguments: dict[Var, Node],
        *,
        commuted: bool = False,
        written: Node | None = None,
    ) -> Node:
        variables = free_in_order(body)
        # Inside a recursion the values read are still being filled in, so no result is shared between years,
        # or between the members.
        is_inside = self._is_inside(body)
        if is_inside and M not in variables and self._options.evaluation != "cells":
            variables.append(M)
        parameters = tuple(Var(f"{old.stem}#{at}p", old.whole) for at, old in enumerate(variables))
        renaming = dict(zip(variables, parameters, strict=True))
        body, written = substitute(body, renaming), written and substitute(written, renaming)
        identity = body, parameters, self._owner.key if is_inside else "", commuted
        key = self._keys.setdefault(identity, f"helper {len(self._keys)}")
        if key not in self.helpers:
            self.helpers[key] = Definition(
                key,
                name,
                self._owner.span,
                units.NUMBER,
                parameters,
                body,
                description=description,
                formula=written,
            )
            self.places[key] = self._owner.place
        elif self._owner.place not in self.places[key] and self.places[key].count(" or ") < 2:
            self.places[key] += f" or {self._owner.place}"
        if commuted:
            self.commuted.add(key)
        if is_inside:
            self.in_recursion.add(key)
        return Ref(key, tuple(self._shared(arguments.get(variable, variable)) for variable in variables))

    def _shared(self, year: Node) -> Node:
        """A bound such as d + g, worked out once: the runtime knows an argument again by its identity."""
        if year.free or not isinstance(year, Op) or self._options.evaluation != "eager":
            return year
        return self._helper(year, "year_bound", "The first or last year of a flow.", {})
