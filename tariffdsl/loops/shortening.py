"""Moves parts of oversized formulas into helper functions, for compilers that limit a function's size."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

from tariffdsl.loops import form as f
from tariffdsl.loops.scheduling import Scheduler
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.nodes import Cases, Node, Op
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import free_in_order

# A Java method of this size is still below the 8,000 bytes up to which it becomes machine code.
_LARGEST = 1000
# Each arm nests the rest one level deeper, and javac's stack holds a few hundred levels.
_SIZE_OF_AN_ARM = 10
_MOST_ARMS = 40

Holder = TypeVar("Holder", f.Argument, f.Result)


def size_of(block: f.Block) -> int:
    """Roughly the number of operations and operands that are printed."""
    sizes: dict[Node, int] = {}

    def printed(node: Node) -> int:
        if node not in sizes:
            sizes[node] = _own_size(node) + sum(map(printed, node.children))
        return sizes[node]

    def size(part: object) -> int:
        if isinstance(part, Node):
            return printed(part)
        if isinstance(part, tuple):
            return sum(map(size, part))
        if isinstance(part, f.Block | f.Body | f.Statement):
            arms = len(part.arms) if isinstance(part, f.Branch) else 0
            return _SIZE_OF_AN_ARM * arms + size(tuple(vars(part).values()))
        return 0

    return size(block)


def _own_size(node: Node) -> int:
    return 1 + _SIZE_OF_AN_ARM * len(node.values) if isinstance(node, Cases) else 1


def with_short_functions(program: f.Program, options: f.Options) -> f.Program:
    """The same program for a lazy target, with the same results to the last bit."""
    shortener = _Shortener(program, options)
    for function in program.functions.values():
        shortener.add(function)
    return replace(
        program,
        arguments=tuple(map(shortener.with_short_rules, program.arguments)),
        requirements=tuple((shortener.rule(rule), message) for rule, message in program.requirements),
        horizon=shortener.rule(program.horizon),
        results=tuple(
            replace(shortener.with_short_rules(x), function=shortener.functions[x.function.key])
            for x in program.results
        ),
        functions=shortener.functions,
    )


class _Shortener:
    def __init__(self, program: f.Program, options: f.Options) -> None:
        self.functions: dict[str, f.Function] = {}
        self._schedule = Scheduler(options, lambda _: False, lambda _: "part")
        self._contract = Definition("contract", "contract", program.source.span, units.NUMBER, (), n.ZERO)
        self._rules: dict[f.Block, f.Block] = {}
        self._owner, self._reads_recurrence = self._contract, False
        # For each node of the formula in hand, its short form and the size of that.
        self._short: dict[Node, tuple[Node, int]] = {}

    def add(self, function: f.Function) -> None:
        if recurrence := function.recurrence:
            function = replace(function, recurrence=replace(recurrence, last=self.rule(recurrence.last)))
        body = self._block(function.body, function.source, bool(recurrence) or function.reads_recurrence)
        self.functions[function.key] = replace(function, body=body)

    def with_short_rules(self, holder: Holder) -> Holder:
        parts = {field.name: getattr(holder, field.name) for field in fields(holder)}
        rules: dict[str, Any] = {name: self.rule(x) for name, x in parts.items() if isinstance(x, f.Block)}
        return replace(holder, **rules)

    def rule(self, block: f.Block) -> f.Block:
        if block not in self._rules:
            self._rules[block] = self._block(block, self._contract, False)
        return self._rules[block]

    def _block(self, block: f.Block, owner: Definition, reads_recurrence: bool) -> f.Block:
        if size_of(block) <= _LARGEST:
            return block
        self._owner, self._reads_recurrence, self._short = owner, reads_recurrence, {}
        *before, loop = block.statements or (None,)
        inlined = _Inlining()
        if not isinstance(loop, f.Loop):
            return self._schedule(self._shortened(inlined.block(block))[0])
        inlined.statements(before)
        parts: dict[str, Any] = {}
        for name, part in vars(loop).items():
            if isinstance(part, f.Body):
                parts[name] = f.Body(part.counter, f.Block((), self._apart(inlined.block(part.block))[0]))
            elif isinstance(part, Node) and part is not loop.target:
                parts[name] = self._apart(inlined.node(part))[0]
        return f.Block((replace(loop, **parts),), block.result)

    def _shortened(self, node: Node) -> tuple[Node, int]:
        if node not in self._short:
            self._short[node] = self._shorten(node)
        return self._short[node]

    def _shorten(self, node: Node) -> tuple[Node, int]:
        if isinstance(node, Cases) and len(node.values) > _MOST_ARMS:
            rest = Cases(node.conditions[_MOST_ARMS:], node.values[_MOST_ARMS:], node.otherwise)
            return self._shortened(Cases(node.conditions[:_MOST_ARMS], node.values[:_MOST_ARMS], rest))
        # A call that gives rows is no number, and stays where it is read.
        movable = (*node.rows.children, node.at) if isinstance(node, f.Row) else node.children
        parts = {part: self._shortened(part) for part in movable}
        for part in sorted(parts, key=lambda part: -parts[part][1]):
            if _own_size(node) + sum(parts[x][1] for x in movable) <= _LARGEST:
                break
            parts[part] = self._short[part] = self._apart(part)
        short = {part: found for part, (found, _) in parts.items()}
        if isinstance(node, f.Row):
            short[node.rows] = _with_children(node.rows, short)
        return _with_children(node, short), _own_size(node) + sum(parts[x][1] for x in movable)

    def _apart(self, node: Node) -> tuple[Node, int]:
        """A call of a new helper that gives the node, and the size of that call."""
        formula, size = self._shortened(node)
        parameters = tuple(free_in_order(formula))
        if size <= 3 + len(parameters):
            return formula, size
        key, owner = f"part {len(self.functions)}", self._owner
        self.functions[key] = f.Function(
            key=key,
            name=f"{owner.name}_part",
            source=Definition(
                key, key, owner.span, units.NUMBER, (), n.ZERO, description=f"A part of {owner.place}."
            ),
            parameters=parameters,
            type=f.Type.REAL,
            body=self._schedule(formula),
            is_helper=True,
            reads_recurrence=self._reads_recurrence,
        )
        call = n.Ref(key, parameters)
        return Op("=", (call, n.ONE)) if f.is_condition(formula) else call, 3 + len(parameters)


class _Inlining:
    """Turns statements back into one formula, in which equal parts are one node."""

    def __init__(self) -> None:
        self._known: dict[Node, Node] = {}

    def block(self, block: f.Block) -> Node:
        self.statements(block.statements)
        return self.node(block.result)

    def statements(self, statements: Iterable[f.Statement]) -> None:
        for statement in statements:
            if isinstance(statement, f.Branch):
                conditions = tuple(self.node(condition) for condition, _ in statement.arms)
                *values, otherwise = map(self.block, f.blocks_of(statement))
                self._known[statement.target] = Cases(conditions, tuple(values), otherwise)
            else:
                assert isinstance(statement, f.Let)
                self._known[statement.target] = self.node(statement.value)

    def node(self, node: Node) -> Node:
        if node not in self._known:
            self._known[node] = _with_children(node, {child: self.node(child) for child in node.children})
        return self._known[node]


def _with_children(node: Node, children: dict[Node, Node]) -> Node:
    def changed(part: object) -> object:
        if isinstance(part, tuple):
            return tuple(map(changed, part))
        return children[part] if isinstance(part, Node) else part

    return type(node)(*map(changed, node.contents)) if node.children else node
