"""Finds the times at which a formula reads the contract's state. In a flow, only the present is known."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from tariffdsl.model.build import op
from tariffdsl.model.inequalities import Facts, linear_form
from tariffdsl.model.nodes import ONE, ZERO, Cases, Const, Lambda, M, Node, Op, Over, Ref, Var, With
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import apply, descendants, fresh, substitute

# Only times are compared, and those are whole.
TIMES = Facts(lambda _: True, lambda node: node)


@dataclass(frozen=True)
class Reading:
    """The state is read at `time`, and if `onward` at later times too."""

    time: Node
    onward: bool = False
    # The outermost value that reaches back, for the message.
    owner: str = ""
    # A recursion whose own readings were not yet known: `time` is the year in which it is read.
    pending: str = ""

    @property
    def is_at_issue(self) -> bool:
        return isinstance(self.time, Const) and self.time.value <= 0 and not self.onward

    def may_precede(self, since: Node, facts: Facts) -> bool:
        return not facts.implies(op(">=", self.time, since))

    def plainly_precedes(self, since: Node, now: Node, facts: Facts) -> bool:
        """For where the present is only known from a formula, as in a projection."""
        is_earlier = not self.time.free or facts.implies(op("<", self.time, now))
        return is_earlier and self.may_precede(since, facts)


class StateReadings:
    def __init__(self, defined: Mapping[str, Definition], state: str, since: str) -> None:
        self._defined, self._state, self._since = defined, Ref(state, ()), Ref(since, ())
        self._of_nodes: dict[Node, tuple[Reading, ...]] = {}
        self._of_values: dict[str, tuple[Reading, ...] | None] = {}

    def beyond(self, formula: Node, *given: Node) -> list[Reading]:
        """But for those that come with the time and the duration which the formula is given."""
        known = {(x.time, x.onward) for node in given for x in self.of(node)}
        return [x for x in self.of(formula) if (x.time, x.onward) not in known]

    def of(self, node: Node) -> tuple[Reading, ...]:
        """But for those at issue, when every contract is in its first state."""
        if node not in self._of_nodes:
            self._of_nodes[node] = tuple(x for x in self._settled(self._find(node)) if not x.is_at_issue)
        return tuple(self._settled(self._of_nodes[node]))

    def _find(self, node: Node) -> Iterator[Reading]:
        parts = node.children
        match node:
            case Cases((Op(">=", (time, self._since)),), (value,), _) if self._is_standing(value):
                yield Reading(time)
            case Ref(name, arguments) if name in self._defined:
                yield from self._of_call(self._defined[name], arguments)
            case With(names, replacements, _) if self._state.name in names:
                parts = replacements
            case Over(_, first, last, term) if not node.escape and self.of(term.body):
                parts, index = (first, last), fresh("k")
                yield from (_earliest(x, index, first, last) for x in self.of(apply(term, index)))
            case Lambda(body) if not node.escape and self.of(body):
                parts = (apply(node, fresh("m")),)
        for part in parts:
            yield from self.of(part)

    def _is_standing(self, value: Node) -> bool:
        return value is self._state or (isinstance(value, Op) and self._since in value.operands)

    def _of_call(self, value: Definition, arguments: tuple[Node, ...]) -> Iterator[Reading]:
        if value.key not in self._of_values:
            self._of_values[value.key] = None
            self._of_values[value.key] = tuple(self._of_value(value))
        if (readings := self._of_values[value.key]) is None:
            yield from [Reading(arguments[0], pending=value.key)] if value.is_yearly else []
            return
        passed = dict(zip(value.parameters, arguments, strict=False))
        yield from (replace(x, time=substitute(x.time, passed)) for x in readings)

    def _of_value(self, value: Definition) -> Iterator[Reading]:
        found = self.of(value.body)
        steps = [x for x in found if x.pending == value.key]
        builds_on_the_past = any(x.may_precede(M, TIMES) for x in steps)
        for reading in (x for x in found if x.pending != value.key):
            if builds_on_the_past:
                yield Reading(ZERO, True, value.key, reading.pending)
            else:
                owner = value.key if reading.may_precede(M, TIMES) else reading.owner
                yield replace(reading, onward=reading.onward or bool(steps), owner=owner)

    def _settled(self, readings: Iterable[Reading]) -> Iterable[Reading]:
        """Each once, and with those of the recursions that have become known."""
        found: dict[Reading, None] = {}
        for reading in readings:
            if self._of_values.get(reading.pending) is None:
                found[reading] = None
            else:
                known = self._settled(self._of_call(self._defined[reading.pending], (reading.time,)))
                found.update((replace(x, onward=x.onward or reading.onward), None) for x in known)
        return found


def _earliest(reading: Reading, index: Var, first: Node, last: Node) -> Reading:
    form = linear_form(reading.time)
    if index not in reading.time.free:
        return reading
    others = (part for part in form if part is not index and part is not ONE)
    if index in descendants(*others):
        return replace(reading, time=ZERO, onward=True)
    return replace(
        reading,
        time=substitute(reading.time, {index: first if form.get(index, 0) > 0 else last}),
        onward=True,
    )
