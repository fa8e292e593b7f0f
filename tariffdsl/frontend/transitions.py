"""Turns a tariff's transitions into the yearly chances of each state, on a basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from tariffdsl.base.diagnostics import Span, error
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.definitions import Definitions
from tariffdsl.frontend.flows import SURVIVAL
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Basis, Scope, mismatch
from tariffdsl.frontend.state_past import Reading, StateReadings
from tariffdsl.model import build, units
from tariffdsl.model.build import if_, mul, op, sub
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, VALUED_AT, ZERO, Const, Label, Lambda, M, Node, Ref, With
from tariffdsl.model.states import DURATION, Chain, Move
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import abstract, bottom_up, fresh, referenced_names, substitute
from tariffdsl.syntax import tree

_PARAMETERS = (M, VALUED_AT, DURATION)
# Shares such as 60%, 30% and 10% of 1 may add up to a little more in floating point.
_AT_MOST_ONE = Const(1 + Fraction(1, 10**12))
_WITHOUT_THE_PAST = (
    "Only that state and its duration are known there. Write it with m and duration, or take it "
    "for a contract that never moves: … with (state = first_state, state_since = 0)"
)


@dataclass(frozen=True)
class Rates:
    """The ways out of one state, as formulas of m, valued_at and duration.

    Each decrement acts on those that the earlier ones leave. The moves share out the rest.
    """

    decrements: Mapping[str, Node]
    moves: Mapping[str, Node]
    remaining: Node

    def ignoring(self, ignored: Mapping[str, Node]) -> "Rates":
        """Without some decrements, each after an anniversary."""
        decrements = {
            cause: if_(op("<=", M, ignored[cause]), rate, ZERO) if cause in ignored else rate
            for cause, rate in self.decrements.items()
            if ignored.get(cause) is not ZERO
        }
        return Rates(decrements, self.moves, self.remaining)

    def chances(self) -> dict[str, Node]:
        """The chance of each decrement, of each move by its target, and of staying as `SURVIVAL`."""
        found: dict[str, Node] = {}
        left: Node = ONE
        for cause, rate in self.decrements.items():
            found[cause], left = mul(left, rate), mul(left, sub(ONE, rate))
        return found | {event: mul(left, x) for event, x in {**self.moves, SURVIVAL: self.remaining}.items()}


class Transitions:
    """Those of one tariff, on one basis."""

    def __init__(self, namespace: Namespace, basis: Basis, definitions: Definitions) -> None:
        self.namespace, self.graph, self.basis = namespace, namespace.states, basis
        self._definitions = definitions
        self._rates: dict[str, Rates] = {}
        self._chances: dict[str, dict[str, Node]] = {}
        self._chains: dict[Node, Chain] = {}

    def rates(self, state: str) -> Rates:
        if state not in self._rates:
            self._rates[state] = self._read(state)
        return self._rates[state]

    def chances(self, state: str) -> dict[str, Node]:
        """Each is a definition, so that all flows share its calculation."""
        if state not in self._chances:
            span = self.graph.states[state].span
            self._chances[state] = {
                event: self._defined(state, event, "chance", x, span)
                for event, x in self.rates(state).chances().items()
            }
        return self._chances[state]

    def chain(self, valued_at: Node) -> Chain:
        if valued_at not in self._chains:
            self._chains[valued_at] = self.chain_of(
                {x: self.chances(x) for x in self.graph.states}, valued_at
            )
        return self._chains[valued_at]

    def chain_of(self, chances: Mapping[str, Mapping[str, Node]], valued_at: Node) -> Chain:
        staying = tuple(yearly(own[SURVIVAL], valued_at) for own in chances.values())
        moves = tuple(
            Move(state, target, yearly(own[target], valued_at))
            for state, own in chances.items()
            for target in self.graph.targets(state)
        )
        return Chain(tuple(chances), staying, moves, self.graph.monthly)

    def contracts_state(self) -> tuple[Node, Node]:
        """The inputs: the state, and the anniversary of entering it."""
        entries = self.namespace.state_inputs()
        for entry in entries:
            self._definitions.value_of(entry, self.namespace)
        state, since = (Ref(entry.key, ()) for entry in entries)
        return state, since

    def in_state(
        self,
        formula: Node,
        state: str,
        since: Node,
        valued_at: Node,
        is_past: Callable[[Reading], bool],
        span: Span,
    ) -> Node:
        """The formula for a contract that has been in this state since that anniversary."""
        keys = tuple(entry.key for entry in self.namespace.state_inputs())
        defined, reached = self._definitions.defined, self._reached(formula)
        if not any(key in keys or (key not in defined and self._definitions.is_open(key)) for key in reached):
            return formula
        if not self.graph.tells_the_past(state):
            for reading in filter(is_past, StateReadings(defined, *keys).beyond(formula, since, valued_at)):
                value = defined.get(reading.owner)
                message = f"{repr(value.name) if value else 'this'} builds on the contract's earlier states"
                raise error(
                    f"{message}, but is read in the state '{state}'",
                    _WITHOUT_THE_PAST,
                    value.span if value else span,
                )
        return With(keys, (Label(state), since), formula)

    def _reached(self, *formulas: Node) -> list[str]:
        defined = self._definitions.defined
        return reachable(referenced_names(*formulas), lambda x: defined[x].names_read if x in defined else ())

    def _refuse_the_contracts_state(self, *rates: Node) -> None:
        if self.namespace.state_inputs()[0].key in self._reached(*rates):
            remedy = "Give each state its own rate below 'states', such as: disabled -> death by RATE"
            message = f"the rates of '{self._basis_name}' depend on the contract's own state"
            raise error(message, remedy, self.basis.entry.name.span)

    def _read(self, state: str) -> Rates:
        discount, decrements = (
            self._definitions.reader.discount(self.basis, M, VALUED_AT, self.graph.monthly),
            {},
        )
        for cause, decrement in self._definitions.reader.decrements(self.basis).items():
            if line := self.graph.transitions.get((state, cause)):
                decrements[cause] = self._rate(line)
            elif key := self._definitions.chance(self.basis, decrement, self.graph.monthly):
                decrements[cause] = Ref(key, _PARAMETERS)
        lines = [self.graph.transitions[state, target] for target in self.graph.targets(state)]
        moves = {line.target.key: self._rate(line) for line in lines}
        self._refuse_the_contracts_state(discount, *decrements.values(), *moves.values())
        moving, name = build.total(moves.values()), self.graph.states[state].name.text
        remaining = sub(ONE, moving)
        if len(lines) > 1:
            problem = f"on {self._basis_name}, the transitions out of '{name}'"
            remedy = "They are shares of the same survivors, so lower them."
            if (fixed := self._fixed(moving)) is not None and fixed > 1:
                raise error(f"{problem} add up to {float(fixed):g}, which is above 1", remedy, lines[-1].span)
            message = f"{problem} ({lines[0].span.label}) add up to {{}}, which is above 1; lower them"
            remaining = build.require(remaining, op("<=", moving, _AT_MOST_ONE), message, moving)
        return Rates(decrements, moves, remaining)

    def _rate(self, line: tree.Transition) -> Node:
        reader, name = self._definitions.reader, f"{line.source.text} -> {line.target.text}"
        scope = Scope(reader, self.namespace, valued_at=VALUED_AT, duration=DURATION, basis=self.basis)
        value = scope.at_step(M, self.graph.monthly).assuming(op(">=", M, ONE)).number(line.rate)
        if self.graph.monthly:
            self._require_rule(line.rate, value.node)
        if units.common(value.unit, units.RATE) is None:
            raise mismatch(value, "a rate", "Write it like 1.25%.", line.rate.span)
        if (fixed := self._fixed(value.node)) is not None and not 0 <= fixed <= 1:
            message = f"on {self._basis_name}, the rate of {name} is {float(fixed):g}, not between 0 and 1"
            raise error(message, "Write a rate with % or ‰.", line.rate.span)
        if value.node is ZERO:
            return ZERO
        way = line.source.key, line.target.key
        rate = self._defined(*way, "rate", value.node, line.span)
        message = (
            f"on {self._basis_name}, the rate of {name} ({line.span.label}) is {{}}, not between 0 and 1; "
            "check the table's unit, or cap the rate with min(1, …)"
        )
        return self._defined(
            *way,
            "checked_rate",
            build.require(rate, build.between(rate, ZERO, ONE), message, rate),
            line.span,
        )

    def _require_rule(self, formula: tree.Syntax, rate: Node) -> None:
        """A member that is the same in all years may be read in a month, but is no monthly rate by that."""
        read = [x for name in referenced_names(rate) if (x := self._definitions.defined.get(name))]
        calls = (x.function for x in formula.walk() if isinstance(x, tree.Call))
        has_rule = any(not isinstance(x, tree.Name) or x.key not in BUILTINS for x in calls)
        if any(x.is_member for x in read) and not (has_rule or any(x.is_monthly for x in read)):
            remedy = f"Name the rule, such as constant_force({formula.span.text})."
            raise error("this rate is yearly, and the states are monthly", remedy, formula.span)

    @property
    def _basis_name(self) -> str:
        return self.basis.namespace.title(self.basis.entry.name)

    def _defined(self, state: str, event: str, what: str, body: Node, span: Span) -> Node:
        is_rate, way = what == "rate", "staying" if event == SURVIVAL else f"to_{event}"
        if isinstance(body, Ref | Const) and not is_rate:
            return body
        key = f"{self.basis.entry.key}:{state} {event} {what}"
        title = f"{self._basis_name}.{state}_{way}_{what}"
        self._definitions.defined[key] = Definition(
            key,
            title,
            span,
            units.NUMBER,
            _PARAMETERS,
            body,
            is_transition=is_rate,
            is_monthly=self.graph.monthly,
        )
        return Ref(key, _PARAMETERS)

    def _fixed(self, formula: Node, depth: int = 0) -> Fraction | None:
        """Its value, if that is plain to see and the same for all contracts and years."""

        def filled_in(node: Node) -> Node:
            definition = self._definitions.defined.get(node.name) if isinstance(node, Ref) else None
            value = self._fixed(definition.body, depth + 1) if definition and depth < 4 else None
            return node if value is None else Const(value)

        result = bottom_up(filled_in)(formula)
        return result.value if isinstance(result, Const) else None


def in_year(chance: Node, year: Node, valued_at: Node, duration: Node) -> Node:
    return substitute(chance, {M: year, VALUED_AT: valued_at, DURATION: duration})


def yearly(chance: Node, valued_at: Node) -> Lambda:
    year, duration = fresh("m"), fresh("duration")
    return abstract(year, abstract(duration, in_year(chance, year, valued_at, duration)))
