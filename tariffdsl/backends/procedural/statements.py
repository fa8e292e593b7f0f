"""Prints statements in the syntax that C and Java share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from tariffdsl.backends import layout
from tariffdsl.backends.layout import Code, call
from tariffdsl.backends.procedural.expressions import FUNCTIONS, ExpressionPrinter
from tariffdsl.loops import form as f

INDENT = "    "
_ASSIGNING = {"sum": "+=", "product": "*="}


class StatementPrinter(ExpressionPrinter, ABC):
    """A function that gives rows writes them to its argument `rows`."""

    constant: str
    condition_type: str

    @abstractmethod
    def search(self, search: f.Search, indent: str) -> Iterator[str]:
        """Returns the root."""

    def returning(self, block: f.Block, indent: str) -> Iterator[str]:
        """A loop comes last in its block, and ends the function itself."""
        *_, last = None, *block.statements
        if last and not isinstance(last, f.Let | f.Branch):
            yield from self.statements(block.statements[:-1], indent)
            yield from self._loop(last, indent)
        else:
            yield from self._ending("return ", block, indent)

    def _ending(self, prefix: str, block: f.Block, indent: str) -> Iterator[str]:
        *_, last = None, *block.statements
        if isinstance(last, f.Branch) and last.target is block.result:
            yield from self.statements(block.statements[:-1], indent)
            yield from self._branch(prefix, last, indent)
        else:
            yield from self.statements(block.statements, indent)
            yield from layout.closed_statement(prefix, self.number(block.result), indent)

    def statements(self, statements: tuple[f.Statement, ...], indent: str) -> Iterator[str]:
        for statement in statements:
            if isinstance(statement, f.Let):
                is_test = statement.target.type is f.Type.CONDITION
                value, kind = self.code(statement.value), self.condition_type if is_test else "double"
                yield from self._set(f"{kind} {self.declared(statement.target)}", value, indent)
            else:
                assert isinstance(statement, f.Branch)
                yield f"{indent}double {self.declared(statement.target)};"
                yield from self._branch(f"{self.variables[statement.target]} = ", statement, indent)

    def _set(self, declaration: str, value: Code, indent: str) -> list[str]:
        return layout.closed_statement(f"{self.constant} {declaration} = ", value, indent)

    def _branch(self, prefix: str, branch: f.Branch, indent: str) -> Iterator[str]:
        for position, (condition, block) in enumerate(branch.arms):
            yield from layout.closed_statement(
                "} else if (" if position else "if (", self.code(condition), indent, ") {"
            )
            yield from self._ending(prefix, block, indent + INDENT)
        yield f"{indent}}} else {{"
        yield from self._ending(prefix, branch.otherwise, indent + INDENT)
        yield f"{indent}}}"

    def _loop(self, loop: f.Loop, indent: str) -> Iterator[str]:
        match loop:
            case f.Sweep():
                return self._sweep(loop, indent)
            case f.Fold():
                return self._fold(loop, indent)
            case f.Count():
                return self._count(loop, indent)
            case f.Search():
                return self.search(loop, indent)

    def _sweep(self, sweep: f.Sweep, indent: str) -> Iterator[str]:
        inside, innermost = indent + INDENT, indent + 2 * INDENT
        due, value, m = (
            self.locals.claim("due"),
            self.locals.claim("value"),
            self.declared(sweep.payment.counter),
        )
        at = layout.flat(self.number(sweep.at)) if sweep.at else "0.0"
        if sweep.at:
            yield f"{indent}if (!({at} >= 0.0)) return fail(FAULT_BEFORE_ISSUE, {at});"
        yield from self._set(
            f"Window {due}",
            call(
                "window_of_months" if sweep.is_monthly else "window",
                self.number(sweep.first),
                self.number(sweep.last),
            ),
            indent,
        )
        yield f"{indent}double {value} = {f'{due}.after' if sweep.at else f'begin_rows(rows, {due})'};"
        yield f"{indent}for (double {m} = {due}.last; {m} >= {at}; {m}--) {{"
        yield f"{inside}if ({m} < {due}.last) {{"
        yield from self.next_year(sweep, innermost)
        yield from self._step(value, "carried", sweep.carry.block, innermost)
        yield from (f"{inside}}}", f"{inside}if ({m} >= {due}.first) {{")
        yield from self._step(value, "paid", sweep.payment.block, innermost)
        yield f"{inside}}}"
        yield from (
            (f"{indent}}}", f"{indent}return {value};")
            if sweep.at
            else (f"{inside}rows[1 + (int){m}] = {value};", f"{indent}}}")
        )

    def next_year(self, sweep: f.Sweep, indent: str) -> Iterator[str]:
        """Sets the counter of the carry from that of the payment."""
        if sweep.carry.counter in f.expressions(sweep.carry.block):
            m = self.variables[sweep.payment.counter]
            yield from self._set(f"double {self.declared(sweep.carry.counter)}", f"{m} + 1.0", indent)

    def _step(self, value: str, function: str, block: f.Block, indent: str) -> Iterator[str]:
        yield from self.statements(block.statements, indent)
        yield from layout.closed_statement(
            f"{value} = ", call(function, self.number(block.result), value), indent
        )

    def _fold(self, fold: f.Fold, indent: str) -> Iterator[str]:
        first, last = self.locals.claim("first"), self.locals.claim("last")
        value, k, inside = self.declared(fold.target), self.declared(fold.term.counter), indent + INDENT
        yield from self._set(f"double {first}", self.number(fold.first), indent)
        yield from self._set(f"double {last}", self.number(fold.last), indent)
        start = f"range_fault({first}, {last})" + " + 1.0" * (fold.operation == "product")
        yield f"{indent}double {value} = {start};"
        if fold.operation not in _ASSIGNING:
            failure = f"fail({self.fault(fold.no_terms)}, 0.0)"
            yield f"{indent}if ({first} > {last}) return provided({failure}, {value});"
        yield f"{indent}for (double {k} = {first}; {k} <= {last} && !failed({value}); {k}++) {{"
        yield from self.statements(fold.term.block.statements, inside)
        term = self.number(fold.term.block.result)
        if fold.operation in _ASSIGNING:
            yield from layout.closed_statement(f"{value} {_ASSIGNING[fold.operation]} ", term, inside)
        else:
            name = self.locals.claim("term")
            yield from self._set(f"double {name}", term, inside)
            yield f"{inside}{value} = {k} == {first} ? {name} : {FUNCTIONS[fold.operation]}({value}, {name});"
        yield from (f"{indent}}}", f"{indent}return {value};")

    def _count(self, count: f.Count, indent: str) -> Iterator[str]:
        year, rate, inside = self.declared(count.rate.counter), self.locals.claim("rate"), indent + INDENT
        yield f"{indent}for (double {year} = 1.0; {year} <= LAST_YEAR + 1; {year}++) {{"
        yield from self.statements(count.rate.block.statements, inside)
        yield from self._set(f"double {rate}", self.number(count.rate.block.result), inside)
        yield f"{inside}if (failed({rate})) return {year} == 1.0 ? {rate} : {year} - 1.0;"
        yield from (f"{indent}}}", f"{indent}return fail(FAULT_ENDLESS, 0.0);")
