"""Turns the loop form into blocks: a function for each way in which it is called, and a loop into columns."""

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import count

from tariffdsl.analysis.intervals import Bounds
from tariffdsl.backends.excel.blocks import ERROR, Block, Book, Clock, Role, placeholders, variables_of
from tariffdsl.backends.excel.folding import fold
from tariffdsl.backends.excel.searching import search
from tariffdsl.loops import form as f
from tariffdsl.model import build, units
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, all_of, const, if_, mul, op, sub
from tariffdsl.model.graph import reachable
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, M, Node, Var
from tariffdsl.model.notation import Notation
from tariffdsl.model.walk import (
    abstract,
    bottom_up,
    descendants,
    fresh,
    rebuilt,
    referenced_names,
    substitute,
)

_Arguments = tuple[Node, ...]


class Translator:
    def __init__(self, program: f.Program, book: Book) -> None:
        self._functions, self._model, self._book = program.functions, program.source, book
        self._bounds = Bounds(self._model.definitions, book.known, book.last_year)
        # What stands for an input in formulas, where that is not its cell, and the column of each series.
        self.readings: dict[str, Node] = {}
        self.series: dict[str, Block] = {}
        self.plain = bottom_up(self._plain)
        self._notation = Notation(self._model)
        self._instances: dict[tuple[str, _Arguments], Block] = {}
        self._pending: deque[tuple[Block, f.Function, _Arguments]] = deque()
        self._present_values = count(1)

    def block_of(self, key: str) -> Block:
        return self._instance(self._functions[key], (), [])

    def finish(self) -> None:
        """Gives a formula to each block that has been asked for."""
        while self._pending:
            block, function, arguments = self._pending.popleft()
            body = function.body.result
            if isinstance(body, f.Within):
                block.first, block.last = (
                    year and self.formula(self._called(function, arguments, year), block)
                    for year in (body.first, body.last)
                )
            block.body = self.formula(self._called(function, arguments, body), block)

    def formula(self, node: Node, owner: Block) -> Node:
        """A `plain` formula, which then reads blocks. Those that it needs for itself serve `owner`."""
        visit: Callable[[Node], Node] = cache(lambda part: self._translated(part, owner, visit))
        return visit(node)

    def _plain(self, node: Node) -> Node:
        """Excel fails, and passes a failure on, by itself. A block's rows say what `Within` does."""
        match node:
            case f.Checked(operator, operands):
                return op(operator, *operands)
            case f.Compare(sign, left, right):
                return op(sign, left, right)
            case f.Provided(n.Ref(name, arguments) as value, doubtful):
                # The year chooses a row, and so is always read. Another argument may not be.
                year = arguments[: self._functions[name].is_yearly]
                return if_(all_of(op("=", x, x) for x in doubtful if x not in year), value, ERROR)
            case f.Within(value):
                return value
            case n.Fail() | n.Invalid():
                return ERROR
        return node

    def _called(self, function: f.Function, arguments: _Arguments, part: Node | f.Body, at: Node = M) -> Node:
        """A part of the function, for these arguments. A loop's body has `at` for its counter."""
        passed = dict(zip(function.parameters, arguments, strict=True))
        if isinstance(part, f.Body):
            passed[part.counter], part = at, part.block.result
        return substitute(self.plain(part), passed)

    def _translated(self, node: Node, owner: Block, visit: Callable[[Node], Node]) -> Node:
        match node:
            case f.Row(n.Ref(name, arguments), at):
                return self._sweep(self._functions[name], arguments, visit(at), owner)
            case n.Ref(name, arguments) if name in self._functions:
                return self._call(self._functions[name], arguments, owner, visit)
            case n.Ref(name, _) if name in self.readings:
                return self.readings[name]
            case n.SeriesEntry(row, year):
                entry = self.series[row.name].at(visit(year))
                return if_(op("defined", entry), entry, ERROR)
            case n.Op("max", (value, n.Const(least))) if self._bounds.reach(value)[0] >= least:
                return visit(value)
            case n.Op("^", (base, exponent)):
                return _power(visit(base), visit(exponent))
        return rebuilt(node, visit)

    def _call(
        self, function: f.Function, arguments: _Arguments, owner: Block, visit: Callable[[Node], Node]
    ) -> Node:
        def own(part: Node | f.Body, at: Node = M) -> Node:
            return self._called(function, arguments, part, at)

        match function.loop:
            case f.Fold(_, operation, first, last, term):
                k = fresh("k")
                return fold(self._book, owner, operation, k, *(visit(own(x, k)) for x in (first, last, term)))
            case f.Count(_, rate):
                m = fresh("m")
                return self._count(abstract(m, own(rate, m)), m, own(rate, m), owner)
            case f.Search() as loop:
                call = n.Ref(function.key, arguments)
                outer = variables_of(call)
                made = self._book.shared(outer, [call], lambda: self._search(loop, own, outer, owner))
                return made.at(*outer)
        body = function.body.result
        if self._is_alias(function, arguments):
            return visit(own(body))
        if self._is_read_far_off(function, arguments):
            first = own(body.first) if isinstance(body, f.Within) else ZERO
            return visit(if_(op(">=", arguments[0], first), own(body), ERROR))
        year, others = arguments[: function.is_yearly], arguments[function.is_yearly :]
        variables = variables_of(*others)
        columns: list[Node] = list(variables)
        varying = {argument for argument in others if argument.free}
        if len(variables) == len(varying) == 1 and _is_shifted(shifted := varying.pop(), variables[0]):
            # One block serves valued_at = m and valued_at = m + 1.
            others = tuple(variables[0] if argument is shifted else argument for argument in others)
            columns = [shifted]
        renamed = placeholders(variables)
        others = tuple(substitute(other, dict(zip(variables, renamed, strict=True))) for other in others)
        return self._instance(function, others, renamed).at(*map(visit, year), *columns)

    def _is_alias(self, function: f.Function, arguments: _Arguments) -> bool:
        """Whether the function only passes a value on, and has no claim to cells of its own."""
        source, body = function.source, function.source.body
        if not isinstance(body, n.Ref) or source.first or function.recurrence:
            return False
        if body.name in self._functions and self._functions[body.name].loop:
            return False
        is_copy = bool(source.origin) or len(arguments) > function.is_yearly
        return is_copy or not (source.is_member or function.key in self._model.outputs)

    def _is_read_far_off(self, function: f.Function, arguments: _Arguments) -> bool:
        """Whether no column could be long enough, as for a rate that is read at a calendar year."""
        if not function.is_yearly or function.source.last or function.recurrence:
            return False
        year, rows = arguments[0], self._book.last_row
        return self._bounds.reach(year, dict.fromkeys(year.free, (0, rows)))[1] > 3 * rows

    def _instance(self, function: f.Function, others: _Arguments, variables: list[Var]) -> Block:
        """The function with its parameters after the year set to `others`, formulas of `variables`."""
        if (function.key, others) in self._instances:
            return self._instances[function.key, others]
        source, year = function.source, (M,) * function.is_yearly
        role = Role.MEMBER if source.is_member or ":" in source.key else Role.VALUE
        block = self._book.add(source.name, role, [*year, *variables])
        block.unit, block.span, block.description = source.unit, source.span, source.description
        block.is_monthly = source.is_monthly
        if (origin := self._functions.get(source.origin)) and origin.is_monthly != source.is_monthly:
            block.name, block.role = f"{source.name}.by_month", Role.VALUE
        elif source.origin:
            block.name += ".changed"
            block.description = f"{source.name} where 'with' or 'solve' has replaced something"
        elif any(isinstance(node, n.SeriesEntry) for node in descendants(source.body)):
            block.name += ".used"
        if recurrence := function.recurrence:
            position = recurrence.members.index(function.key)
            block.clock = Clock((recurrence.members, others), recurrence.forward, position, M)
        self._instances[function.key, others] = block
        self._pending.append((block, function, (*year, *others)))
        return block

    def _sweep(self, function: f.Function, arguments: _Arguments, at: Node, owner: Block) -> Node:
        sweep, m = function.loop, fresh("m")
        assert isinstance(sweep, f.Sweep)
        first, last, payment = (
            self._called(function, arguments, part, m) for part in (sweep.first, sweep.last, sweep.payment)
        )
        carry = self._called(function, arguments, sweep.carry, add(m, ONE))
        others = variables_of(first, last, payment, carry, without=m)

        def make() -> Block:
            block = self._book.helper(owner, "pv", [m, *others])
            block.name, block.role = f"pv_{next(self._present_values)}", Role.PRESENT_VALUE
            block.description = self._spelled(f.Row(n.Ref(function.key, arguments), m))
            block.unit, block.heading, block.span = units.NUMBER, "", None
            block.is_monthly = sweep.is_monthly
            later = if_(op("<", m, last), mul(carry, block.at(add(m, ONE), *others)), ZERO)
            body = if_(op("<=", m, last), add(if_(op(">=", m, first), payment, ZERO), later), ZERO)
            if self._may_run_in_vain(first, last):
                body = if_(op("<=", first, last), body, ZERO)
            block.ends, block.body = self.formula(last, block), self.formula(body, block)
            return block

        return self._book.shared(
            [m, *others], [first, last, payment, carry, const(sweep.is_monthly)], make
        ).at(at, *others)

    def _may_run_in_vain(self, first: Node, last: Node) -> bool:
        """The rows must not read a table for a flow that is never paid."""
        is_one_year = first in (last, op("max", last, ONE), sub(op("max", add(last, ONE), ONE), ONE))
        return not is_one_year and self._bounds.reach(first)[1] > max(1, self._bounds.reach(last)[0])

    def _spelled(self, present_value: Node) -> str:
        def as_written(node: Node) -> Node:
            match node:
                case n.Ref(name, _) if name.startswith("#"):
                    return Var("trial", False)
                case n.Ref(name, arguments) if name in self._functions and self._functions[name].loop:
                    source = self._functions[name].source
                    passed = dict(zip(source.parameters, arguments, strict=True))
                    return substitute(restore(source.formula or source.body), passed)
                case f.Row(n.PresentValue() as value, at):
                    is_one_year = value.first is op("max", value.last, ONE)
                    return value.during(value.last if is_one_year else value.first, value.last, at)
            return node

        restore: Callable[[Node], Node] = bottom_up(as_written)
        return self._notation(restore(present_value))

    def _count(self, rates: n.Lambda, m: Var, rate: Node, owner: Block) -> Node:
        others, most = variables_of(rates), self._bounds.last_year(rates, {}) or self._book.last_year

        def make() -> Block:
            block = self._book.helper(owner, "last_year", [m, *others])
            block.description, block.unit = "The years up to m that the rates cover", units.YEARS
            before = block.at(sub(m, ONE), *others)
            goes_on = op("and", op("=", before, sub(m, ONE)), op("defined", rate))
            block.body = self.formula(build.cases([op("=", m, ZERO), goes_on], [ZERO, m], before), block)
            self._book.known[block.key] = 0, most
            return block

        beyond = const(most + 1)
        covered = self._book.shared([m, *others], [rates], make).at(beyond, *others)
        return build.require(covered, op("and", op(">", covered, ZERO), op("<", covered, beyond)), "")

    def _search(self, loop: f.Search, own: Callable[..., Node], others: list[Var], owner: Block) -> Block:
        result = self._book.helper(owner, "root", others)
        read = reachable(referenced_names(loop.residual.block.result), self._model.names_read)
        inner = (self._functions[key] for key in read if key in self._functions)
        low, high = own(loop.low), own(loop.high)
        search(
            self._book,
            result,
            loop,
            limits=(self.formula(low, owner), self.formula(high, owner)),
            reach=(self._bounds.reach(low), self._bounds.reach(high)),
            residual=lambda trial, block: self.formula(own(loop.residual, trial), block),
            is_nested=bool(others) or any(isinstance(x.loop, f.Search) and x.parameters for x in inner),
        )
        return result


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
