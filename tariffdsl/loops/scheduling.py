"""Turns a formula into statements: what is needed twice, or does not change in a loop, gets a variable."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from tariffdsl.loops import form as f
from tariffdsl.loops.form import Block, Local, Type, is_condition
from tariffdsl.loops.steps import RollBack
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Cases, Node, Op, Var
from tariffdsl.model.walk import apply

# Deeper expressions are hard to read, and parsers have their limits.
_MOST_NESTED = 20


@dataclass(eq=False)
class _Scope:
    outer: "_Scope | None" = None
    # Of the loop that it lies in.
    counter: Var | None = None
    depth: int = 0
    statements: list[f.Statement] = field(default_factory=list)

    def inner(self, counter: Var | None = None) -> "_Scope":
        return _Scope(self, counter or self.counter, self.depth + 1)

    def around(self, other: "_Scope") -> "_Scope":
        """The innermost scope that holds both."""
        one = self
        while one is not other:
            one, other = (one, other) if one.depth >= other.depth else (other, one)
            assert one.outer is not None
            one = one.outer
        return one


@dataclass(frozen=True)
class Scheduler:
    """`stem` suggests a name for a variable that holds this node."""

    options: f.Options
    is_whole: Callable[[Node], bool]
    stem: Callable[[Node], str]

    def __call__(self, formula: Node, place: str = "") -> Block:
        """A loop may stand only at the top of the formula. Its failures are at `place`."""
        return _Schedule(self, formula, place).block


class _Schedule:
    def __init__(self, scheduler: Scheduler, formula: Node, place: str) -> None:
        self._scheduler, self._evaluation = scheduler, scheduler.options.evaluation
        self._top, self._serial = _Scope(), count()
        self._scopes: dict[Node, _Scope] = {}
        self._arms: dict[Node, list[_Scope]] = {}
        self._uses: Counter[Node] = Counter()
        self._hoisted: set[Node] = set()
        self._rows: set[Node] = set()
        self._done: dict[Node, tuple[Node, int]] = {}
        self._spine = _spine(formula, self._evaluation)
        if loop := self._loop(formula, place):
            self.block = Block((*self._top.statements, loop), loop.target)
        else:
            self._place([(formula, self._top)])
            self.block = self._closed(self._top, formula)

    def _loop(self, node: Node, place: str) -> f.Loop | None:
        match node:
            case RollBack(first, last, payment, carry) | f.Row(RollBack(first, last, payment, carry)):
                at = [node.at] if isinstance(node, f.Row) else []
                bounds, bodies = self._parts([first, last, *at], m=payment, year=carry)
                target = self._local("value", Type.REAL) if at else self._local("rows", Type.ROWS)
                rows = node.rows if isinstance(node, f.Row) else node
                is_monthly, stop = isinstance(rows, RollBack) and rows.is_monthly, bounds[2] if at else None
                return f.Sweep(target, bounds[0], bounds[1], bodies[0], bodies[1], stop, is_monthly)
            case n.Over(operation, first, last, term):
                (first, last), (body,) = self._parts([first, last], k=term)
                return f.Fold(self._local(operation, self._type(node)), operation, first, last, body, place)
            case n.LastYear(rates):
                return f.Count(self._local("years", Type.WHOLE), *self._parts([], year=rates)[1])
            case n.Root(residual, search):
                (low, high), (body,) = self._parts([search.low, search.high], trial=residual)
                return f.Search(self._local("root", Type.REAL), body, low, high, search.step, search.subject)
        return None

    def _parts(self, bounds: list[Node], **bodies: n.Lambda) -> tuple[list[Node], list[f.Body]]:
        counters = [Var(f"{stem}#counter", stem != "trial") for stem in bodies]
        opened = [
            (apply(body, counter), self._top.inner(counter))
            for body, counter in zip(bodies.values(), counters, strict=True)
        ]
        self._place([*((bound, self._top) for bound in bounds), *opened])
        return [self._written(bound)[0] for bound in bounds], [
            f.Body(counter, self._closed(scope, formula))
            for counter, (formula, scope) in zip(counters, opened, strict=True)
        ]

    def _place(self, roots: list[tuple[Node, _Scope]]) -> None:
        """Gives each node the innermost scope that holds all its uses, outside a loop where it can."""
        for root, scope in roots:
            self._use(root, scope)
        for node in _users_first([root for root, _ in roots]):
            scope, inner = self._scopes[node], list(node.children)
            if isinstance(node, f.Row):
                self._rows.add(node.rows)
            if isinstance(node, Cases) and self._evaluation == "lazy":
                self._arms[node] = [scope.inner() for _ in range(len(node.values) + 1)]
                for value, arm in zip((*node.values, node.otherwise), self._arms[node], strict=True):
                    self._use(value, arm)
                inner = list(node.conditions)
            for child in inner:
                self._use(child, scope)

    def _use(self, node: Node, scope: _Scope) -> None:
        self._uses[node] += 1
        if scope.counter and scope.counter not in node.free:
            scope = self._top
            self._hoisted.add(node)
        self._scopes[node] = scope.around(self._scopes.get(node, scope))

    def _closed(self, scope: _Scope, result: Node) -> Block:
        written = self._written(result)[0]
        return Block(tuple(scope.statements), written)

    def _written(self, node: Node) -> tuple[Node, int]:
        """The node with variables for its parts, and how deep that is."""
        if node not in self._done:
            self._done[node] = self._write(node)
        return self._done[node]

    def _write(self, node: Node) -> tuple[Node, int]:
        if not node.children:
            return node, 0
        depth = 1 + max(self._written(child)[1] for child in node.children)
        written, statements = self._with_written_parts(node), self._scopes[node].statements
        if self._evaluation == "cells" or isinstance(node, n.Fail) or node in self._rows:
            return written, depth
        arms = self._arms.get(node, [])
        is_long = len(arms) > 3 or any(arm.statements for arm in arms) or node in self._spine
        if isinstance(written, Cases) and arms and is_long:
            values = (*written.values, written.otherwise)
            *blocks, otherwise = (
                Block(tuple(arm.statements), x) for arm, x in zip(arms, values, strict=True)
            )
            target = self._local("value", self._type(node))
            statements.append(
                f.Branch(target, tuple(zip(written.conditions, blocks, strict=True)), otherwise)
            )
            return target, 0
        is_shared = self._uses[node] > 1 and not _is_short(node)
        is_named = node in self._spine and not _is_short(node)
        if is_shared or is_named or node in self._hoisted or depth > _MOST_NESTED:
            kind = Type.CONDITION if is_condition(written) else self._type(node)
            target = self._local("value" if is_named else self._scheduler.stem(node), kind)
            statements.append(f.Let(target, written))
            return target, 0
        return written, depth

    def _with_written_parts(self, node: Node) -> Node:
        def written(part: object) -> object:
            if isinstance(part, tuple):
                return tuple(map(written, part))
            return self._written(part)[0] if isinstance(part, Node) else part

        return type(node)(*map(written, node.contents))

    def _type(self, node: Node) -> Type:
        return Type.WHOLE if self._scheduler.is_whole(node) else Type.REAL

    def _local(self, stem: str, kind: Type) -> Local:
        return Local(f"{stem}#{next(self._serial)}", kind in (Type.WHOLE, Type.CONDITION), kind)


def _spine(formula: Node, evaluation: str) -> set[Node]:
    """What lies inside the guards around a formula. It reads better ahead of them, under a name."""
    inside: list[Node] = [formula] if evaluation == "lazy" and isinstance(formula, Cases) else []
    while evaluation == "eager":
        match formula:
            case f.Within(value) | Cases((_,), (value,), n.Fail()):
                inside.append(formula := value)
            case _:
                break
    return set(inside)


def _users_first(roots: list[Node]) -> list[Node]:
    finished: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in finished:
            for child in node.children:
                visit(child)
            finished[node] = None

    for root in roots:
        visit(root)
    return list(reversed(finished))


def _is_short(node: Node) -> bool:
    """Such as m + 1 or reserve(m), which read better spelt out."""
    if isinstance(node, n.Ref):
        return all(not argument.children or _is_short(argument) for argument in node.arguments)
    is_shift = isinstance(node, Op) and node.operator in ("+", "-")
    return is_shift and all(isinstance(operand, n.Const | Var) for operand in node.children)
