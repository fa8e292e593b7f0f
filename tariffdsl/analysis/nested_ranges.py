"""Bounds the work of sums and products inside one another, which is the product of their ranges' lengths.

Where the ranges are constant, too much work is an error in the tariff. Where they depend on the contract and
may be too long, the tariff gets a requirement, which every engine tests before it calculates.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from tariffdsl.base.diagnostics import error
from tariffdsl.base.limits import MAX_NESTED_TERMS, MAX_YEARS
from tariffdsl.model.build import add, const, mul, op, sub, total
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Cases, Const, Lambda, Node, Op, Over, Ref, Var
from tariffdsl.model.tariff import Model, Requirement, nodes_of
from tariffdsl.model.walk import abstract, apply, descendants, free_in_order, fresh

_LIMIT = const(MAX_NESTED_TERMS)
# The engines refuse a range that reaches beyond this.
_FARTHEST = const(10_000)
# For a bound that only the calculation finds, such as the year in which a reserve turns positive.
_USUAL_YEARS = const(30)
_DEEPEST_READ = 3
_CAUSE = f"the sums or products inside one another have more than {MAX_NESTED_TERMS:,} terms"
_REMEDY = "Shorten the ranges, or take what does not depend on the outer index out of the inner sum."

_Range = tuple[Node, Node]


class _Index(NamedTuple):
    low: Node
    high: Node
    # How often the term is calculated for one contract.
    runs: Node
    # Its place in a chain such as k in 1..n, j in 1..k, i in 1..j.
    depth: int = 0


def bound_nested_ranges(model: Model) -> Model:
    added = []
    ranged = {key for key, item in model.definitions.items() if item.parameters and _terms(item.body)}
    worst_case, actual = _Work(model, ranged, True), _Work(model, ranged, False)
    parts: tuple[Any, ...] = (*model.definitions.values(), *model.inputs, *model.requirements, *model.checks)
    for part in (*parts, *model.examples):
        for formula in nodes_of(part):
            inner = descendants(*_terms(formula))
            if not any(isinstance(x, Over) or (isinstance(x, Ref) and x.name in ranged) for x in inner):
                continue
            if op("<=", worst_case.terms(formula), _LIMIT) is ONE:
                continue
            condition = op("<=", actual.terms(formula), _LIMIT)
            if condition is ZERO:
                raise error(_CAUSE, _REMEDY, part.span)
            if condition is not ONE:
                added.append(Requirement(part.span, condition, f"{_CAUSE}; shorten their ranges"))
    return replace(model, requirements=(*model.requirements, *added)) if added else model


def _terms(formula: Node) -> list[Lambda]:
    return [node.term for node in descendants(formula) if isinstance(node, Over)]


class _Work:
    """Formulas in the inputs alone, or with `is_worst_case` numbers that hold for any contract.

    `ranged` names the yearly values that have a range in them.
    """

    def __init__(self, model: Model, ranged: set[str], is_worst_case: bool) -> None:
        self._model, self._ranged, self._is_worst_case = model, ranged, is_worst_case
        self._inputs = {item.key: item for item in model.inputs if item.series is None}
        self._indices: dict[Var, _Index] = {}
        self._ranges: dict[Node, _Range] = {}
        self._known: dict[Node, Node] = {}
        self._reads: dict[tuple[str, _Index], Node] = {}
        self._entered: set[str] = set()
        self._years: Node = const(MAX_YEARS)
        self._years = op("min", self._range(model.horizon)[1], self._years)

    def terms(self, node: Node) -> Node:
        """How often the innermost term of the costliest nest is calculated."""
        if node not in self._known:
            parts = [self.terms(part) for part in node.children if not isinstance(part, Lambda)]
            for function in (part for part in node.children if isinstance(part, Lambda)):
                index = self._of_range(node) if isinstance(node, Over) else self._of_years(function)
                parts += [index.runs] * isinstance(node, Over)
                parts.append(self._terms_of_function(function, index))
            if isinstance(node, Ref) and node.name in self._ranged - self._entered:
                parts.append(self._terms_of_read(node))
            self._known[node] = _extreme("max", [part for part in parts if part is not ONE] or [ONE])
        return self._known[node]

    def _terms_of_function(self, function: Node, index: _Index) -> Node:
        while isinstance(function, Lambda):
            self._indices[variable := fresh("k")] = index
            function = apply(function, variable)
        return self.terms(function)

    def _terms_of_read(self, read: Ref) -> Node:
        """A yearly value is calculated once for each year that is read."""
        definition, (low, high) = self._model.definitions[read.name], self._range(read.arguments[0])
        index = _Index(low, high, op("min", add(sub(high, low), ONE), self._runs(read)))
        if (read.name, index) not in self._reads and len(self._entered) < _DEEPEST_READ:
            self._entered.add(read.name)
            function = abstract(definition.parameters[0], definition.body)
            self._reads[read.name, index] = self._terms_of_function(function, index)
            self._entered.remove(read.name)
        return self._reads.get((read.name, index), ONE)

    def _runs(self, node: Node) -> Node:
        """What does not depend on an index is calculated before its loop."""
        return _extreme("max", [self._index(variable).runs for variable in free_in_order(node)] or [ONE])

    def _index(self, variable: Var) -> _Index:
        return self._indices.get(variable) or _Index(ZERO, self._years, add(self._years, ONE))

    def _of_years(self, function: Lambda) -> _Index:
        return _Index(ZERO, self._years, mul(self._runs(function), add(self._years, ONE)))

    def _of_range(self, node: Over) -> _Index:
        length = add(sub(node.last, node.first), ONE)
        longest = op("min", self._range(length)[1], mul(const(2), _FARTHEST))
        outer = [self._index(atom).depth for atom in linear_form(length) if isinstance(atom, Var)]
        # Along a chain, the mean length is a half of the longest, then a third, and so on.
        depth = 1 + max(outer, default=0)
        mean = op("max", mul(const(Fraction(1, depth)), longest), ONE)
        return _Index(
            self._range(node.first)[0], self._range(node.last)[1], mul(self._runs(node), mean), depth
        )

    def _range(self, node: Node) -> _Range:
        """The least and the greatest value."""
        if node not in self._ranges:
            self._ranges[node] = (ZERO, _USUAL_YEARS)  # For a value that is defined by way of itself.
            low, high = [], []
            for atom, factor in linear_form(node).items():
                ends = [mul(const(factor), end) for end in self._range_of_atom(atom)]
                low.append(ends[factor < 0])
                high.append(ends[factor > 0])
            self._ranges[node] = total(low), total(high)
        return self._ranges[node]

    def _range_of_atom(self, node: Node) -> _Range:
        match node:
            case Const():
                return node, node
            case Var():
                return self._index(node).low, self._index(node).high
            case Ref(name, ()) if name in self._inputs:
                return self._declared(name) if self._is_worst_case else (node, node)
            case Ref(name, ()) if name in self._model.definitions:
                return self._range(self._model.definitions[name].body)
            case Op("min" | "max" as extreme, operands):
                lows, highs = zip(*map(self._range, operands), strict=True)
                return _extreme(extreme, list(lows)), _extreme(extreme, list(highs))
            case Op("floor" | "ceil" | "round", (operand, *_)):
                return self._range(operand)
            case Op("/", (operand, Const(divisor))) if divisor:
                return self._range(mul(const(1 / divisor), operand))
            case Op("^", (base, Const(power))) if power in (2, 3):
                return self._range(mul(base, base if power == 2 else mul(base, base)))
            case Op("*", (left, right)):
                corners = [mul(x, y) for x in self._range(left) for y in self._range(right)]
                return _extreme("min", corners), _extreme("max", corners)
            case Cases(_, values, otherwise):
                lows, highs = zip(*map(self._range, (*values, otherwise)), strict=True)
                return _extreme("min", list(lows)), _extreme("max", list(highs))
            case Op() if all(map(self._is_plain, descendants(node))):
                return (sub(ZERO, _FARTHEST), _FARTHEST) if self._is_worst_case else (node, node)
        return ZERO, _USUAL_YEARS

    def _is_plain(self, node: Node) -> bool:
        return isinstance(node, Op | Const) or (isinstance(node, Ref) and node.name in self._inputs)

    def _declared(self, name: str) -> _Range:
        item = self._inputs[name]
        if item.listed:
            return const(min(item.listed)), const(max(item.listed))
        low = self._range(item.low)[0] if item.low else ZERO if item.kind == "years" else sub(ZERO, _FARTHEST)
        high = self._range(item.high)[1] if item.high else _FARTHEST
        return low, op("min", high, const(MAX_YEARS)) if self._is_term(name) else high

    def _is_term(self, name: str) -> bool:
        """Whether the input is the horizon, which is limited anyway."""
        node = self._model.horizon
        while isinstance(node, Ref) and node.name != name and node.name in self._model.definitions:
            node = self._model.definitions[node.name].body
        return node is Ref(name, ())


def _extreme(name: str, nodes: list[Node]) -> Node:
    first, *others = dict.fromkeys(nodes)
    for node in others:
        first = op(name, first, node)
    return first
