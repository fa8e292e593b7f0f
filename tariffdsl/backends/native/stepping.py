"""Runs the recursions that contracts do not share for all lanes at once, one year or month after the other.

Each step of each member is noted in a row with a place for each lane.
"""

from tariffdsl.backends.native.lanes import FAILURE, Kept, Lanes, NeedsLoopError, Stepped, all_hold, unless
from tariffdsl.loops import form as f
from tariffdsl.model.build import add, const, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import ONE, ZERO, Cases, Node, Op, Var
from tariffdsl.model.walk import Rewriter, descendants, fresh, substitute


class Noted(Node):
    """The value of a member in the current step. Members are numbered throughout the tariff."""

    counter: Var
    member: int
    value: Node


class Steps(Node):
    """A loop over the steps from 0 to the largest `last` of all lanes, but at most to `most`."""

    counter: Var
    is_forward: bool
    last: Node
    most: int
    notes: tuple[Noted, ...]


class Near(Node):
    """A member's step at this distance from the current one. `source` is its loop, unless that is running."""

    member: int
    counter: Var
    distance: int
    source: Steps | None


class Recalled(Node):
    """A member's step that differs from lane to lane."""

    member: int
    step: Node
    source: Steps


class Rolled(Node):
    """A present value at one step. Each lane goes its own way, from `last` back to `at`.

    It is 0 if `last` has failed.
    """

    counter: Var
    most: int
    last: Node
    at: Node
    payment: Node
    carry: Node


class Stepping(Rewriter):
    """Called on a graph, it gives every `Stepped` in it a loop."""

    def __init__(self, program: f.Program, graph: Lanes) -> None:
        super().__init__()
        self._program, self._graph = program, graph
        self._members: dict[tuple[str, tuple[Node, ...]], int] = {}
        self._loops: dict[int, Steps] = {}
        self._counters: set[Var] = set()

    def rewrite(self, node: Node) -> Node:
        if not isinstance(node, Stepped):
            return self.descend(node)
        function, arguments = self._program.functions[node.key], tuple(map(self, node.arguments))
        if self._moves(*node.arguments):
            raise NeedsLoopError
        if function.recurrence is None:
            return self._swept(function, arguments, node.step)
        if (member := self._member(function.key, arguments)) not in self._loops:
            self._recur(function.recurrence, arguments)
        return self._read(member, self(node.step))

    def _moves(self, *nodes: Node) -> bool:
        """Whether they change within one contract's calculation."""
        return any(x in self._counters or x is self._graph.at for x in descendants(*nodes))

    def _member(self, key: str, arguments: tuple[Node, ...]) -> int:
        return self._members.setdefault((key, arguments), len(self._members))

    def _counter(self) -> Var:
        self._counters.add(counter := fresh("step"))
        return counter

    def _read(self, member: int, step: Node) -> Node:
        for counter in self._counters & step.free:
            if (distance := _distance(step, counter)) is not None:
                return Near(member, counter, distance, self._loops[member])
        return Recalled(member, step, self._loops[member])

    def _recur(self, recurrence: f.Recurrence, arguments: tuple[Node, ...]) -> None:
        counter, functions = self._counter(), [self._program.functions[key] for key in recurrence.members]
        held = dict(zip(functions[0].parameters[1:], arguments, strict=True))
        last = self(substitute(self._graph.of(recurrence.last), held))
        members = {key: self._member(key, arguments) for key in recurrence.members}
        step = _OneStep(self, counter, recurrence.forward, members, arguments)
        for function in functions:
            given = dict(zip(function.parameters, (counter, *arguments), strict=True))
            step.values[function.key] = step(substitute(self._graph.of(function.body), given))
        is_running = Op("<=", (counter, last))
        notes = (Noted(counter, members[key], unless(is_running, x)) for key, x in step.values.items())
        loop = Steps(counter, recurrence.forward, last, most_steps(functions[0].is_monthly), tuple(notes))
        self._loops |= dict.fromkeys(members.values(), loop)

    def _swept(self, function: f.Function, arguments: tuple[Node, ...], at: Node) -> Node:
        """As the loop that procedural/statements.py writes."""
        sweep, most = function.loop, most_steps(function.is_monthly)
        assert isinstance(sweep, f.Sweep)

        def formula(block: f.Block, counters: dict[Var, Node]) -> Node:
            whole = f.Block((*function.body.statements[:-1], *block.statements), block.result)
            given = dict(zip(function.parameters, arguments, strict=True))
            return self(substitute(self._graph.of(whole), given | counters))

        first, last = (formula(f.Block((), bound), {}) for bound in (sweep.first, sweep.last))
        is_read_once, at = not self._moves(at), self(at)
        is_ahead = all_hold([Op("<=", (first, last)), Op("<=", (at, last))])
        is_sound = all_hold([Op(">=", (at, ZERO)), Op("<=", (last, const(most))), Op("=", (first, first))])
        if (member := self._member(function.key, arguments)) not in self._loops:
            m = self._counter()
            payment = formula(sweep.payment.block, {sweep.payment.counter: m})
            carry = formula(sweep.carry.block, {sweep.carry.counter: add(m, ONE)})
            payment = Cases((Op(">=", (m, first)),), (payment,), ZERO)
            finds_tables = any(isinstance(x, Kept) and m in x.free for x in descendants(payment, carry))
            if is_read_once and not finds_tables:
                start = Cases((all_hold([is_sound, is_ahead]),), (last,), FAILURE)
                return unless(is_sound, Rolled(m, most, start, at, payment, carry))
            later = Cases((Op("<", (m, last)),), (Op("*", (carry, Near(member, m, 1, None))),), ZERO)
            value = Op("+", (later, payment))
            self._loops[member] = Steps(m, False, last, most, (Noted(m, member, value),))
        return unless(is_sound, Cases((is_ahead,), (self._read(member, at),), ZERO))


class _OneStep(Rewriter):
    """`values` has the members that this step has worked out so far."""

    def __init__(
        self,
        outer: Stepping,
        counter: Var,
        is_forward: bool,
        members: dict[str, int],
        arguments: tuple[Node, ...],
    ) -> None:
        super().__init__()
        self._outer, self._counter, self._is_forward = outer, counter, is_forward
        self._members, self._arguments = members, arguments
        self.values: dict[str, Node] = {}

    def rewrite(self, node: Node) -> Node:
        if not isinstance(node, Stepped):
            return self.descend(node)
        if node.key not in self._members:
            return self._outer(self.descend(node))
        distance = _distance(node.step, self._counter)
        if distance is None or tuple(map(self._outer, node.arguments)) != self._arguments:
            raise NeedsLoopError
        if distance == 0:
            return self.values.get(node.key, FAILURE)
        is_known = (distance < 0) == self._is_forward
        return Near(self._members[node.key], self._counter, distance, None) if is_known else FAILURE


def follows(step: Node, counter: Var) -> bool:
    """Whether it is the counter plus something that stays."""
    return not any(counter in term.free for term in linear_form(sub(step, counter)))


def _distance(step: Node, counter: Var) -> int | None:
    form = linear_form(sub(step, counter))
    return int(form.get(ONE, 0)) if form.keys() <= {ONE} else None
