"""Turns the model into blocks: a present value into a backward recursion, a sum into a column of terms."""

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from itertools import count

from tariffdsl.backends.excel.blocks import (
    ERROR,
    LAST_ROW,
    Block,
    Book,
    Clock,
    Role,
    placeholders,
    variables_of,
)
from tariffdsl.backends.excel.bounds import Bounds
from tariffdsl.backends.excel.editable import LiveModel
from tariffdsl.backends.excel.folding import fold
from tariffdsl.backends.excel.searching import search
from tariffdsl.backends.numpy.runtime.series import LAST_POSSIBLE_YEAR
from tariffdsl.model import build, units
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, M, Node, Payday, Var
from tariffdsl.model.notation import Notation
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import apply, bottom_up, fresh, rebuilt, substitute

_Arguments = tuple[Node, ...]

_LONGEST_COLUMN = 3 * LAST_ROW


class Lowering:
    def __init__(self, live: LiveModel, book: Book) -> None:
        self.model, self.recursions, self.book = live.model, live.recursions, book
        self.bounds = Bounds(self.model.definitions, book.known)
        # What stands for an input in formulas, where that is not its cell.
        self.readings: dict[str, Node] = {}
        self._notation = Notation(self.model)
        self._instances: dict[tuple[str, _Arguments], Block] = {}
        self._pending: deque[tuple[Block, Definition, dict[Var, Node]]] = deque()
        self._present_values = count(1)

    def block_of(self, key: str) -> Block:
        definition = self.model.definitions[key]
        return self._instance(definition, (), [])

    def finish(self) -> None:
        """Gives a formula to each block that has been asked for."""
        while self._pending:
            block, definition, arguments = self._pending.popleft()
            block.body, block.first, block.last = (  # type: ignore[assignment]
                part and self.lowered(substitute(part, arguments), block)
                for part in (definition.body, definition.first, definition.last)
            )

    def lowered(self, formula: Node, owner: Block) -> Node:
        done: dict[Node, Node] = {}

        def visit(node: Node) -> Node:
            if node not in done:
                done[node] = self._lowered(node, owner, visit)
            return done[node]

        return visit(formula)

    def _lowered(self, node: Node, owner: Block, visit: Callable[[Node], Node]) -> Node:
        match node:
            case n.Ref(name, _) if name in self.model.definitions:
                return self._read(node, visit)
            case n.Ref(name, _) if name in self.readings:
                return self.readings[name]
            case n.Fail() | n.Invalid():
                return ERROR
            case n.Op("max", (value, n.Const(least))) if self.bounds.reach(value)[0] >= least:
                return visit(value)
            case n.Op("^", (base, exponent)):
                return _power(visit(base), visit(exponent))
            case n.PresentValue():
                return self._present_value(node, owner).at(visit(node.at), *_others(node))
            case n.Over(operation, first, last, term):
                index = fresh("k")
                return fold(
                    self.book, owner, operation, index, *map(visit, (first, last, apply(term, index)))
                )
            case n.LastYear(rates):
                return self._last_year(rates, owner)
            case n.Root():
                variables = variables_of(node)
                found = self.book.shared(variables, [node], lambda: self._root(node, owner))
                return found.at(*variables)
        return rebuilt(node, visit)

    def _read(self, node: n.Ref, visit: Callable[[Node], Node]) -> Node:
        definition = self.model.definitions[node.name]
        passed = dict(zip(definition.parameters, node.arguments, strict=True))
        if self._is_alias(definition, node):
            return visit(substitute(definition.body, passed))
        if self._is_read_far_off(definition, node):
            inside = op(">=", M, definition.first or ZERO)
            return visit(substitute(if_(inside, definition.body, ERROR), passed))
        year, others = node.arguments[: definition.is_yearly], node.arguments[definition.is_yearly :]
        variables: list[Var] = variables_of(*others)
        columns: list[Node] = list(variables)
        varying = {argument for argument in others if argument.free}
        if len(variables) == len(varying) == 1 and _is_shifted(shifted := varying.pop(), variables[0]):
            # One block serves valued_at = m and valued_at = m + 1.
            others = tuple(variables[0] if argument is shifted else argument for argument in others)
            columns = [shifted]
        renamed = placeholders(variables)
        others = tuple(substitute(other, dict(zip(variables, renamed, strict=True))) for other in others)
        return self._instance(definition, others, renamed).at(*map(visit, year), *columns)

    def _is_alias(self, definition: Definition, read: n.Ref) -> bool:
        """Whether the definition only passes a value on, and has no claim to cells of its own."""
        if not isinstance(definition.body, n.Ref) or definition.first or definition.key in self.recursions:
            return False
        is_copy = bool(definition.origin) or len(read.arguments) > definition.is_yearly
        return is_copy or not (definition.is_member or definition.key in self.model.outputs)

    def _is_read_far_off(self, definition: Definition, read: n.Ref) -> bool:
        """Whether no column could be long enough, as for a rate that is read at a calendar year."""
        if not definition.is_yearly or definition.last or definition.key in self.recursions:
            return False
        year = read.arguments[0]
        return self.bounds.reach(year, dict.fromkeys(year.free, (0, LAST_ROW)))[1] > _LONGEST_COLUMN

    def _instance(self, definition: Definition, others: _Arguments, variables: list[Var]) -> Block:
        """The definition with its parameters after the year set to `others`, formulas of `variables`."""
        if (definition.key, others) in self._instances:
            return self._instances[definition.key, others]
        role = Role.MEMBER if definition.is_member or ":" in definition.key else Role.VALUE
        block = self.book.add(definition.name, role, [M] * definition.is_yearly + variables)
        block.unit, block.span, block.description = definition.unit, definition.span, definition.description
        if definition.origin:
            block.name += ".changed"
            block.description = f"{definition.name} where 'with' or 'solve' has replaced something"
        if recursion := self.recursions.get(definition.key):
            position = recursion.members.index(definition.key)
            block.clock = Clock((recursion, others), recursion.forward, position, M)
        arguments = dict(zip(definition.parameters[definition.is_yearly :], others, strict=True))
        self._instances[definition.key, others] = block
        self._pending.append((block, definition, arguments))
        return block

    def _present_value(self, value: n.PresentValue, owner: Block) -> Block:
        m = fresh("m")
        value = value.during(value.first, value.last, m)
        variables = [m, *_others(value)]

        def make() -> Block:
            block = self.book.helper(owner, "pv", variables)
            block.name, block.role = f"pv_{next(self._present_values)}", Role.PRESENT_VALUE
            block.description, block.heading, block.span = self._spelled(value), "", None
            block.unit = units.NUMBER
            ends = value.last if value.payday is Payday.END else sub(value.last, ONE)
            block.ends = self.lowered(ends, block)
            body = if_(op("<=", m, ends), _one_year(value, ends, block.at(add(m, ONE), *variables[1:])), ZERO)
            if not self._is_never_empty(value):
                body = if_(op("<=", value.first, value.last), body, ZERO)
            block.body = self.lowered(body, block)
            return block

        return self.book.shared(variables, [value], make)

    def _is_never_empty(self, value: n.PresentValue) -> bool:
        """Or else harmless if empty: the recursion must not read a table for a flow that is never paid."""
        latest_start = self.bounds.reach(value.first)[1]
        is_one_year = value.first in (value.last, op("max", value.last, ONE))
        return is_one_year or latest_start <= max(1, self.bounds.reach(value.last)[0])

    def _spelled(self, value: n.PresentValue) -> str:
        def plain(node: Node) -> Node:
            match node:
                case n.Ref(name, _) if name.startswith("#"):
                    return Var("trial", False)
                case n.Op("max", (year, least)) if least is ONE and year is value.last:
                    return year
            return node

        return self._notation(bottom_up(plain)(value))

    def _last_year(self, rates: n.Lambda, owner: Block) -> Node:
        m = fresh("m")
        others = variables_of(rates)
        most = self.bounds.last_year(rates, {})

        def make() -> Block:
            block = self.book.helper(owner, "last_year", [m, *others])
            block.description, block.unit = "The years up to m that the rates cover", units.YEARS
            before = block.at(sub(m, ONE), *others)
            goes_on = op("and", op("=", before, sub(m, ONE)), op("defined", apply(rates, m)))
            block.body = self.lowered(build.cases([op("=", m, ZERO), goes_on], [ZERO, m], before), block)
            self.book.known[block.key] = 0, most or LAST_POSSIBLE_YEAR
            return block

        beyond = const((most or LAST_POSSIBLE_YEAR) + 1)
        covered = self.book.shared([m, *others], [rates], make).at(beyond, *others)
        return build.require(covered, op("and", op(">", covered, ZERO), op("<", covered, beyond)), "")

    def _root(self, root: n.Root, owner: Block) -> Block:
        limits = root.search
        low, high = (self.lowered(limit, owner) for limit in (limits.low, limits.high))
        reach = self.bounds.reach(limits.low), self.bounds.reach(limits.high)

        def residual(trial: Node, block: Block) -> Node:
            return self.lowered(apply(root.residual, trial), block)

        return search(self.book, owner, root, (low, high), reach, residual)


def _others(value: n.PresentValue) -> list[Var]:
    """The variables that the flow or its basis reads, apart from the year."""
    return variables_of(value.during(value.first, value.last, ZERO))


def _one_year(value: n.PresentValue, ends: Node, later: Node) -> Node:
    """The present value at an anniversary up to `ends`, from the one a year later."""
    m = value.at
    amount, discount, staying, leaving = (
        apply(part, add(m, ONE)) for part in (value.amount, value.discount, value.staying, value.leaving)
    )
    goes_on, has_begun = op("<", m, ends), op(">=", m, sub(value.first, ONE))
    if value.payday is Payday.EXIT:
        paid = if_(has_begun, mul(leaving, amount), ZERO)
        return mul(discount, add(paid, if_(goes_on, mul(staying, later), ZERO)))
    if value.payday is Payday.END:
        amount, has_begun = apply(value.amount, m), op(">=", m, value.first)
    return add(if_(has_begun, amount, ZERO), if_(goes_on, mul(mul(discount, staying), later), ZERO))


def _is_shifted(node: Node, variable: Var) -> bool:
    form = linear_form(node)
    return form.pop(variable, 0) == 1 and form.pop(ONE, Fraction(0)).denominator == 1 and not form


def _power(base: Node, exponent: Node) -> Node:
    """Excel has no 0^0, which is 1 in the language. Nobody discounts at -100%, so 1 + i needs no care."""
    match base, exponent:
        case (n.Const(value), _) | (_, n.Const(value)) if value:
            return op("^", base, exponent)
        case n.Op("+", (left, _)), _ if left is ONE:
            return op("^", base, exponent)
    return if_(
        op("=", exponent, ZERO),
        ONE if isinstance(base, Var) else add(ONE, mul(ZERO, base)),
        op("^", base, exponent),
    )
