"""Turns a formula into the band that encloses it over a box, as further definitions of the model.

The contract at hand is the box's upper corner, and further inputs give the lower one. What is steady is read
from the tariff's own definitions, so only the formulas that bend get copies.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, reduce

from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.model import build, units
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add, const, if_, mul, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Node, Op
from tariffdsl.model.states import InState
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import abstract, apply, fresh, substitute
from tariffdsl.verify.checks.tolerance import is_condition, quantified
from tariffdsl.verify.coverage import bands
from tariffdsl.verify.coverage.bands import Band
from tariffdsl.verify.coverage.steadiness import Steadiness

_OPERATIONS: dict[str, Callable[..., Band]] = {
    **{"+": bands.plus, "-": bands.minus, "^": bands.power},
    **{"neg": bands.negative, "abs": bands.absolute, "max": bands.larger, "min": bands.smaller},
    **{name: partial(bands.rising, name) for name in ("exp", "log", "sqrt", "arctan")},
    **{name: partial(bands.rounded, name) for name in ("floor", "ceil", "round")},
}


def lower_end(key: str) -> str:
    """The key and name of the input that gives the lower end of this one."""
    return f"lowest {key}"


def _drop(key: str) -> Node:
    return sub(n.Ref(lower_end(key), ()), n.Ref(key, ()))


class Enclosing:
    """`definitions` collects what the bands read beyond the model's own."""

    def __init__(self, steadiness: Steadiness) -> None:
        self._steadiness, self._analysis = steadiness, steadiness.analysis
        self._originals = self._analysis.model.definitions
        self._recursive = find_recursions(self._analysis.model, self._analysis)
        self.definitions: dict[str, Definition] = {}
        self._copies: dict[str, Band] = {}
        self.band, self.truth = cache(self._band), cache(self._truth)

    def _truth(self, node: Node) -> Node:
        """1 if the condition holds in all of the box, 0 if nowhere, and otherwise OPEN."""
        if self._steadiness.power(node) == 0:
            return if_(node, ONE, ZERO)
        if found := quantified(node):
            is_all, count, test = found
            index, (first, last) = fresh("k"), map(self._fixed, (count.first, count.last))
            term = abstract(index, self.truth(apply(test, index)))
            extreme = n.Over("min" if is_all else "max", first, last, term)
            return if_(op("<=", first, last), extreme, const(is_all))
        match node:
            case Op("not", (inner,)):
                return sub(ONE, self.truth(inner))
            case Op("and" | "or" as name, (left, right)):
                decisive, join = (ZERO, "min") if name == "and" else (ONE, "max")
                first = self.truth(left)
                return if_(op("=", first, decisive), decisive, op(join, first, self.truth(right)))
            case Op(sign, (left, right)) if sign in COMPARISONS:
                are_whole = self._analysis.is_whole(left) and self._analysis.is_whole(right)
                return bands.compared(sign, self.band(left), self.band(right), are_whole)
        band = self.band(node)
        return build.cases([op(">", band.low, ZERO), op("<", band.high, ONE)], [ONE, ZERO], bands.OPEN)

    def _band(self, node: Node) -> Band:
        if (power := self._steadiness.power(node)) is not None:
            return self._scaled(node, power)
        match node:
            case n.Ref(name, ()) if name in self._steadiness.wide:
                return Band(node, {name: _drop(name)})
            case n.Ref(name, arguments) if name in self._originals:
                return self._reference(self._originals[name], arguments)
            case Op() if is_condition(node, self._originals):
                return bands.of_truth(self.truth(node))
            case Op("*" | "/", _):
                return self._product(node)
            case Op(name, operands) if name in _OPERATIONS:
                return _OPERATIONS[name](*map(self.band, operands))
            case n.Cases(conditions, values, otherwise):
                return self._cases(conditions, values, otherwise)
            case n.Over():
                return self._over(node)
            case n.PresentValue():
                return self._present_value(node)
            case InState() if self._steadiness.power(node.paying(n.Lambda(n.Lambda(ONE)))) == 0:
                return self._in_state(node)
            case n.Lookup(table, key):
                return Band(n.Lookup(table, self._fixed(key)))
        return self.opaque(node)

    def _scaled(self, node: Node, power: int) -> Band:
        key = self._steadiness.amount
        if not power or key is None:
            return Band(if_(node, ONE, ZERO) if is_condition(node, self._originals) else node)
        amount = n.Ref(key, ())
        share = if_(op("=", amount, ZERO), ZERO, op("/", _drop(key), amount))
        if power == 1:
            return Band(node, {key: _drop(key) if node is amount else mul(node, share)})
        return bands.between(node, mul(node, op("^", add(ONE, share), const(power))))

    def _product(self, node: Node) -> Band:
        """Each divisor goes with a factor that moves too: B · (1 / B) is flat, though 1 / B bends."""
        factors, divisors, pending = [], [], [node]
        while pending:
            part = pending.pop()
            if isinstance(part, Op) and part.operator in ("*", "/") and self._steadiness.power(part) != 0:
                left, right = part.operands
                divisors += [right] if part.operator == "/" else []
                pending += [left] if part.operator == "/" else [right, left]
            else:
                factors.append(part)
        quotients = []
        for divisor in sorted(divisors, key=lambda divisor: divisor not in factors):
            moving = [x for x in factors if not (self.band(x).is_flat or self.band(divisor).is_flat)]
            partner = divisor if divisor in factors else next(iter(moving), ONE)
            if partner in factors:
                factors.remove(partner)
            quotient = bands.over(self.band(partner), self.band(divisor))
            quotients.append(Band(quotient.centre) if partner is divisor else quotient)
        return reduce(
            bands.times, sorted([*quotients, *map(self.band, factors)], key=lambda x: not x.is_flat)
        )

    def _fixed(self, node: Node) -> Node:
        """For a year or a key, which must be the same in all of the box."""
        band = self.band(node)
        return (
            node
            if band.is_flat and band.centre is node
            else Band(node).provided(bands.is_constant(band)).centre
        )

    def opaque(self, node: Node) -> Band:
        """What bands cannot follow is settled only where the inputs that it reads have one value."""
        if isinstance(node, n.Fail):
            return Band(node)
        read = [key for key in self._analysis.inputs_read(node) if key in self._steadiness.wide]
        return Band(node).provided(build.all_of(op("=", _drop(key), ZERO) for key in read))

    def _cases(self, conditions: tuple[Node, ...], values: tuple[Node, ...], otherwise: Node) -> Band:
        if all(self._steadiness.power(condition) == 0 for condition in conditions):
            return bands.chosen(conditions, list(map(self.band, values)), self.band(otherwise))
        result = self.band(otherwise)
        for condition, value in zip(conditions[::-1], values[::-1], strict=True):
            if self._steadiness.power(condition) == 0:
                result = bands.chosen([condition], [self.band(value)], result)
            elif isinstance(result.centre, n.Fail):
                result = self.band(value).provided(op("=", self.truth(condition), ONE))
            else:
                result = bands.either(self.truth(condition), self.band(value), result)
        return result

    def _over(self, node: n.Over) -> Band:
        index, years = fresh("k"), (self._fixed(node.first), self._fixed(node.last))
        term = self.band(apply(node.term, index))

        def folded(part: Node) -> Node:
            return n.Over(node.operation, *years, abstract(index, part))

        if node.operation == "sum":
            return bands.linear(folded, [term], term.radius if term.radius is ZERO else folded(term.radius))
        if node.operation == "product":
            return Band(folded(term.centre), {}, sub(folded(term.size), folded(op("abs", term.centre))))
        return bands.between(folded(term.low), folded(term.high))

    def _present_value(self, node: n.PresentValue) -> Band:
        year = fresh("m")
        first, last, at = map(self._fixed, (node.first, node.last, node.at))
        amount, *rates = (
            self.band(apply(part, year)) for part in (node.amount, node.discount, node.staying, node.leaving)
        )

        def valued(paid: Node, of_rate: Callable[[Band], Node]) -> Node:
            parts = (abstract(year, part) for part in (paid, *map(of_rate, rates)))
            named = dict(zip(("amount", "discount", "staying", "leaving"), parts, strict=True))
            return node.during(first, last, at)._changed(**named)

        def magnitude(rate: Band) -> Node:
            return op("abs", rate.centre)

        radius = ZERO if amount.radius is ZERO else valued(amount.radius, magnitude)
        if not all(rate.is_flat for rate in rates):
            # It is a sum of products, so no change of the rates moves it more than raising them all does.
            moved = sub(valued(amount.size, lambda rate: rate.size), valued(amount.size, magnitude))
            radius = add(radius, op("abs", moved))
        return bands.linear(lambda paid: valued(paid, lambda rate: rate.centre), [amount], radius)

    def _in_state(self, node: InState) -> Band:
        """With steady chances, it is linear in its amount."""
        times = fresh("m"), fresh("duration")
        amount = self.band(apply(node.amount, *times))
        if amount.radius is not ZERO:
            return self.opaque(node)
        return bands.linear(
            lambda paid: node.paying(abstract(times[0], abstract(times[1], paid))), [amount], ZERO
        )

    def _reference(self, definition: Definition, arguments: tuple[Node, ...]) -> Band:
        pairs = list(zip(definition.parameters, arguments, strict=True))
        moves = any(not name.whole and self._steadiness.power(value) != 0 for name, value in pairs)
        if moves and definition.key not in self._recursive:
            body = definition.body
            if definition.first:
                body = build.require(body, build.between(n.M, definition.first, definition.last or n.M), "")
            return self.band(substitute(body, dict(pairs)))
        read = tuple(map(self._fixed, arguments))

        def at(part: Node) -> Node:
            return n.Ref(part.name, read) if isinstance(part, n.Ref) else part

        copy = self._copy(definition)
        return bands.linear(at, [copy], at(copy.radius))

    def _copy(self, definition: Definition) -> Band:
        """A band whose parts name definitions, and still lack their arguments."""
        key = definition.key
        if key in self._copies:
            return self._copies[key]

        def named(slopes: list[str], has_radius: bool) -> Band:
            return Band(
                n.Ref(f"{key} centre", ()),
                {name: n.Ref(f"{key} slope in {name}", ()) for name in slopes},
                n.Ref(f"{key} radius", ()) if has_radius else ZERO,
            )

        if key in self._recursive:
            read = self._analysis.inputs_read(n.Ref(key, ()))
            self._copies[key] = named([name for name in read if name in self._steadiness.wide], True)
        years = [self._fixed(year) for year in (definition.first, definition.last) if year]
        band = self.band(definition.body)
        if years != [year for year in (definition.first, definition.last) if year]:
            band = band.provided(op("=", mul(ZERO, build.total(years)), ZERO))
        names = self._copies.setdefault(key, named(list(band.slopes), band.radius is not ZERO))
        slopes = ((name, band.slopes.get(along, ZERO)) for along, name in names.slopes.items())
        for name, body in ((names.centre, band.centre), *slopes, (names.radius, band.radius)):
            if isinstance(name, n.Ref):
                plain = Definition(
                    name.name, name.name, definition.span, units.NUMBER, definition.parameters, body
                )
                self.definitions[name.name] = replace(
                    plain, first=definition.first, last=definition.last, is_monthly=definition.is_monthly
                )
        return names
