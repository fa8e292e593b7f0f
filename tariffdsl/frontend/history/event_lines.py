"""Reads the lines of one event into values of the slice before it, and of the slice after it."""

from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import reduce
from typing import Any

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import canonical
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.history.additions import Additions, as_figure, from_figure
from tariffdsl.frontend.history.holding import Holding, Target
from tariffdsl.frontend.history.sections import Joined
from tariffdsl.frontend.inputs import read_input
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Scope, Typed, common_unit, require_unit
from tariffdsl.model import build, units
from tariffdsl.model.build import add, const, mul, op, sub
from tariffdsl.model.history import EVENT_AT, EVENT_DAY, VALUE, Equation, Event, Parameter
from tariffdsl.model.nodes import ONE, ZERO, Fail, Node, Ref
from tariffdsl.model.walk import referenced_names
from tariffdsl.syntax import event_tree as events
from tariffdsl.syntax import tree

_AT = Ref(EVENT_AT, ())
_OF_EVENTS = {
    "after": "after(sum_insured)",
    "total": "total(sum_insured)",
    "anniversary_of": "anniversary_of(concluded)",
}


class EventLines:
    def __init__(
        self, event: Joined, scope: Scope, reader: FormulaReader, added: Additions, holding: Holding
    ) -> None:
        self._event, self._reader, self._added, self._holding = event, reader, added, holding
        self._name, self._local = event.header.name.text, dict[str, Typed]()
        self._scope = replace(scope.at_step(_AT), local=self._local)
        self._totals: dict[str, str] = {}
        self._afters: dict[str, str] = {}
        self._conditions: list[tuple[Node, Fail]] = []

    def read(self) -> Event:
        event = self._event
        parameters = self._each(event.parameters.values(), self._parameter)
        self._each(event.clauses("require"), self._require)
        pays, charges = (self._amount(keyword) for keyword in ("pays", "charges"))
        setting = (x for x in event.lines if isinstance(x, events.Becomes | events.Solves))
        last = {target.name: (x, target) for x in setting if (target := self._holding.target(x.target))}
        lines = sorted(last.values(), key=lambda pair: pair[0] in event.general)
        rest = sub(ZERO if event.effect == "adds" else Ref(VALUE, ()), add(pays, charges))
        becomes = self._each((x for x in lines if isinstance(x[0], events.Becomes)), lambda x: self._set(*x))
        solved = (x for x in lines if isinstance(x[0], events.Solves))
        equations = self._each(solved, lambda x: self._equation(x[0], x[1], rest))
        selects = self._condition("where")
        repeats = self._condition("repeats") if event.clauses("repeats") else ""
        early, late = ([x for x in self._conditions if self._is_late(x[0]) == side] for side in (False, True))
        return Event(
            description=event.header.description,
            effect=event.effect,
            parameters=tuple(parameters),
            selects=selects,
            totals=self._totals,
            is_possible=self._value("is possible", _passing(early)),
            was_possible=self._value("was possible", _passing(late)),
            becomes=dict(becomes),
            equations=tuple(equations),
            afters=self._afters,
            pays=self._value("pays", pays),
            charges=self._value("charges", charges),
            repeats=repeats,
        )

    def _each(self, items: Iterable[Any], read: Callable[[Any], Any]) -> list[Any]:
        results = []
        for item in items:
            try:
                results.append(read(item))
            except TariffError as problem:
                self._reader.diagnostics.extend(problem.diagnostics)
        return results

    def _value(self, part: str, body: Node) -> str:
        return self._added.value(f"{self._name} {part}", body, self._event.header.span)

    def _parameter(self, written: tree.Input) -> Parameter:
        namespace, key = self._scope.namespace, f"{self._name} takes {written.name.key}"
        declaration = namespace.states.spelt_out(written)
        namespace.labels.update({label.key: label.text for label in declaration.type.choices})
        item = read_input(e.InputEntry(key, declaration.name, self._resolved(declaration)), self._scope)
        labels, figure = tuple(map(canonical, item.choices)), self._added.input(key, item.unit, item.is_whole)
        value, flag = from_figure(figure, item.unit, labels), ""
        is_given: Node = ONE
        if item.default:
            flag = self._added.input(f"{key} as given", whole=True).name
            is_given = op("=", Ref(flag, ()), ONE)
            value = build.if_(is_given, value, item.default)
        self._local[written.name.key] = Typed(value, item.unit)
        name, limits = written.name.text, []
        for sign, words, bound in ((">=", "at least", item.low), ("<=", "at most", item.high)):
            limits += (
                [(op(sign, figure, bound), Fail(f"{name} must be {words} {{}}", bound))] if bound else []
            )
        if item.listed:
            is_listed = reduce(
                lambda *both: op("or", *both), (op("=", figure, const(x)) for x in item.listed)
            )
            limits.append(
                (is_listed, Fail(f"{name} must be one of {', '.join(map(str, item.listed))}", ZERO))
            )
        self._conditions += [(op("or", op("not", is_given), holds), fault) for holds, fault in limits]
        return Parameter(name, written.description, item.kind, item.choices, key, flag)

    def _require(self, line: events.Clause) -> None:
        self._conditions.append((self._scope.condition(self._resolved(line.formula)), Fail(line.text, ZERO)))

    def _amount(self, keyword: str) -> Node:
        def amount(line: events.Clause) -> Node:
            value = self._scope.number(self._resolved(line.formula))
            require_unit(units.MONEY, value, line.formula.span)
            return value.node

        return build.total(self._each(self._event.clauses(keyword), amount))

    def _condition(self, keyword: str) -> str:
        def condition(line: events.Clause) -> Node:
            node = self._early(self._scope.condition(self._resolved(line.formula)), line.formula)
            return as_figure(node, units.CONDITION)

        return self._value(keyword, [ONE, *self._each(self._event.clauses(keyword), condition)][-1])

    def _set(self, line: events.Becomes, target: Target) -> tuple[str, str]:
        value = self._scope.typed(self._resolved(line.formula))
        require_unit(target.unit, value, line.formula.span)
        return target.name, self._value(f"sets {target.name}", target.figure(self._early(value.node, line)))

    def _equation(self, line: events.Solves, target: Target, rest: Node) -> Equation:
        if not target.unit.is_numeric or target.unit in (units.YEARS, units.MONTHS):
            remedy = "Solve for an amount, a rate or a number, or use 'becomes'."
            raise error(f"'{line.target.text}' is {target.unit}, and cannot be solved", remedy, line.span)
        measure, goal, part = VALUE, rest, f"solves {target.name}"
        if equation := line.equation:
            sides = (equation.left, equation.right) if isinstance(equation, tree.Comparison) else None
            if not (sides and getattr(equation, "operator", "") == "=" and _called(sides[0]) == "after"):
                remedy = f"Write it like this: solve {line.target.text}: after(reserve) = reserve"
                raise error("this is no equation of an event", remedy, equation.span)
            left, right = (self._scope.number(self._resolved(x)) for x in (_argument(sides[0]), sides[1]))
            common_unit(left.unit, right.unit, "equate", equation.span)
            measure, goal = self._value(f"{part} by", self._early(left.node, equation)), right.node
        applies = self._scope.condition(self._resolved(line.condition)) if line.condition else ONE
        return Equation(
            target.name,
            measure,
            self._value(f"{part} for", self._early(goal, line)),
            self._value(f"{part} where", as_figure(self._early(applies, line), units.CONDITION)),
            line in self._event.general,
        )

    def _is_late(self, node: Node) -> bool:
        return not self._afters.keys().isdisjoint(referenced_names(node))

    def _early(self, node: Node, place: tree.Syntax) -> Node:
        if self._is_late(node):
            remedy = "Use after(…) in 'require', or in 'pays' and 'charges' if no 'solve' rests on them."
            raise error("this is needed before the event has acted", remedy, place.span)
        return node

    def _resolved(self, part: Any) -> Any:
        """The syntax, with a name in place of each call of a function that only events have."""
        if isinstance(part, tuple):
            return tuple(map(self._resolved, part))
        if not isinstance(part, tree.Syntax) or not any(map(_called, part.walk())):
            return part
        if not (function := _called(part)):
            return replace(part, **{x.name: self._resolved(getattr(part, x.name)) for x in fields(part)})
        value = self._scope.typed(self._resolved(_argument(part)))
        name = tree.Name(part.span, f"{self._name} {function} {len(self._local)}")
        self._local[name.key] = self._call(function, value, name)
        return name

    def _call(self, function: str, value: Typed, name: tree.Name) -> Typed:
        node = self._early(value.node, name)
        if function == "anniversary_of":
            require_unit(units.DATE, value, name.span)
            day = Ref(EVENT_DAY, ())
            return Typed(build.if_(op(">", day, ZERO), day, add(node, mul(const(10_000), _AT))), units.DATE)
        is_summable = value.unit.is_numeric and self._totals.keys().isdisjoint(referenced_names(node))
        if function == "total" and not is_summable:
            raise error("this has no total", "Give a number of each slice.", name.span)
        found = self._totals if function == "total" else self._afters
        found[name.text] = self._added.value(f"{name.text} of", as_figure(node, value.unit), name.span)
        figure = self._added.input(name.text, value.unit, value.unit in (units.YEARS, units.MONTHS))
        return Typed(from_figure(figure, value.unit), value.unit)


def _called(part: tree.Syntax) -> str:
    function = part.function if isinstance(part, tree.Call) else None
    return function.key if isinstance(function, tree.Name) and function.key in _OF_EVENTS else ""


def _argument(call: tree.Syntax) -> tree.Syntax:
    assert isinstance(call, tree.Call)
    if len(call.arguments) != 1:
        remedy = f"Write it like this: {_OF_EVENTS[_called(call)]}"
        raise error(f"{_called(call)}() takes one argument", remedy, call.span)
    return call.arguments[0]


def _passing(conditions: list[tuple[Node, Fail]]) -> Node:
    return build.cases([op("not", holds) for holds, _ in conditions], [fault for _, fault in conditions], ONE)
