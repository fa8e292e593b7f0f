"""Bounds the work of sums and products inside one another, which is the product of their ranges' lengths.

Where the ranges are constant, too much work is an error in the tariff. Where they depend on the contract and
may be too long, the tariff gets a requirement, which every engine tests before it calculates.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from tariffdsl.base.diagnostics import Span, error
from tariffdsl.base.limits import MAX_NESTED_TERMS, MAX_YEARS
from tariffdsl.model.build import add, const, mul, op, sub, total
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Cases, Const, Lambda, Node, Op, Over, Ref, Var
from tariffdsl.model.tariff import Definition, Model, Requirement, nodes_of
from tariffdsl.model.walk import apply, descendants, fresh

_LIMIT = const(MAX_NESTED_TERMS)
# The engines refuse a range that reaches beyond this.
_FARTHEST = const(10_000)
# For a bound that only the calculation finds, such as the year in which a reserve turns positive.
_USUAL_YEARS = const(30)
_CAUSE = f"the sums or products inside one another have more than {MAX_NESTED_TERMS:,} terms"
_REMEDY = "Shorten the ranges, or give the inner sum a name as a yearly value, which is calculated once."

_Range = tuple[Node, Node]


def bound_nested_ranges(model: Model) -> Model:
    added = []
    for span, formula, is_yearly in _formulas(model):
        if not _has_nested_ranges(formula):
            continue
        worst = _Work(model, is_worst_case=True).of(formula, is_yearly)
        if isinstance(worst, Const) and worst.value <= MAX_NESTED_TERMS:
            continue
        condition = op("<=", _Work(model, is_worst_case=False).of(formula, is_yearly), _LIMIT)
        if condition is ZERO:
            raise error(_CAUSE, _REMEDY, span)
        if condition is not ONE:
            added.append(Requirement(span, condition, f"{_CAUSE}; shorten their ranges"))
    return replace(model, requirements=(*model.requirements, *added)) if added else model


def _formulas(model: Model) -> Iterator[tuple[Span, Node, bool]]:
    for part in (
        *model.definitions.values(),
        *model.inputs,
        *model.requirements,
        *model.checks,
        *model.examples,
    ):
        is_yearly = isinstance(part, Definition) and part.is_yearly
        yield from ((part.span, formula, is_yearly) for formula in nodes_of(part))


def _has_nested_ranges(formula: Node) -> bool:
    terms = [node.term for node in descendants(formula) if isinstance(node, Over)]
    return any(isinstance(node, Over) for node in descendants(*terms))


class _Work:
    """Formulas in the inputs alone, or with `is_worst_case` numbers that hold for any contract."""

    def __init__(self, model: Model, is_worst_case: bool) -> None:
        self._model, self._is_worst_case = model, is_worst_case
        self._inputs = {item.key: item for item in model.inputs if item.series is None}
        self._indices: dict[Var, _Range] = {}
        self._ranges: dict[Node, _Range] = {}
        self._terms: dict[Node, Node] = {}
        self._years = const(MAX_YEARS)
        self._years = op("min", self._range(model.horizon)[1], self._years)

    def of(self, formula: Node, is_yearly: bool) -> Node:
        terms = self._terms_in(formula, {})
        return mul(terms, add(self._years, ONE)) if is_yearly and formula.free else terms

    def _terms_in(self, node: Node, depths: Mapping[Var, int]) -> Node:
        """Those of the costliest nest. `depths` has each index's place in a chain such as j in 1..k."""
        if node not in self._terms:
            if isinstance(node, Over):
                parts = [self._terms_in(end, depths) for end in (node.first, node.last)]
                parts.append(self._terms_of_range(node, depths))
            else:
                inner = [apply(node, fresh("m"))] if isinstance(node, Lambda) else node.children
                parts = [self._terms_in(part, depths) for part in inner]
            self._terms[node] = _extreme("max", [part for part in parts if part is not ONE] or [ONE])
        return self._terms[node]

    def _terms_of_range(self, node: Over, depths: Mapping[Var, int]) -> Node:
        index, length = fresh("k"), add(sub(node.last, node.first), ONE)
        self._indices[index] = (self._range(node.first)[0], self._range(node.last)[1])
        longest = op("min", op("max", self._range(length)[1], ONE), mul(const(2), _FARTHEST))
        # With j in 1..k, and i in 1..j, only a half and then a third of the longest range is used.
        depth = 1 + max(
            (depths.get(atom, 0) for atom in linear_form(length) if isinstance(atom, Var)), default=0
        )
        mean = op("max", mul(const(Fraction(1, depth)), longest), ONE) if depth > 1 else longest
        return mul(mean, self._terms_in(apply(node.term, index), {**depths, index: depth}))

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
                return self._indices.get(node, (ZERO, self._years))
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
