"""The chance of each state and duration, year by year from a known one (Chapman–Kolmogorov)."""

from collections.abc import Callable

from tariffdsl.loops.states.durations import Cutoffs, latest, unrolled, without_growth
from tariffdsl.loops.states.sequences import ENTRY, Sequences
from tariffdsl.model import build
from tariffdsl.model.build import add, const, if_, mul, op, scaled, sub
from tariffdsl.model.nodes import ONE, ZERO, Label, Lambda, M, Node, Over
from tariffdsl.model.states import DURATION, StateMean
from tariffdsl.model.walk import abstract, apply, fresh, substitute


class Forward:
    """The stay that is under way at the start is followed apart from those that begin later."""

    def __init__(self, start: StateMean, sequences: Sequences, cutoffs: Cutoffs) -> None:
        self._start, self._chain, self._sequences, self._cutoffs = start, start.chain, sequences, cutoffs
        self._kinds: dict[tuple[str, Node, Node], int] = {}

    def mean(self, state: str, amount: Callable[[Node], Node], reached: Node) -> Node:
        """Of an amount by duration, over those in the state at an anniversary from the start on."""
        start, varying = self._start, amount(DURATION)
        first: Node = ZERO
        if (begins_here := op("=", start.state, Label(state))) is not ZERO:
            duration = add(start.duration, sub(reached, start.at))
            first = if_(begins_here, mul(self._unmoved(state, reached), amount(duration)), ZERO)
        if not any(move.target == state for move in self._chain.moves):
            return first
        rest, growth = without_growth(varying, DURATION, M)
        if not growth.free <= set(self._sequences.parameters):
            rest, growth = varying, ONE
        staying = apply(self._chain.staying_in(state), M, DURATION)
        cutoff = latest(map(self._cutoffs.of, (rest, staying)))
        terms = [first]
        if (count := unrolled(cutoff)) is not None:
            terms += [
                self._if_possible(d, reached, self._after(state, d, reached), amount) for d in range(count)
            ]
        else:
            terms.append(self._recent(state, amount, reached, cutoff))
        if cutoff:
            value = mul(self._settled(state, cutoff, growth, reached), substitute(rest, {DURATION: cutoff}))
            terms.append(if_(op(">", reached, add(start.at, cutoff)), value, ZERO))
        return build.total(terms)

    def _if_possible(self, years: int, reached: Node, chance: Node, amount: Callable[[Node], Node]) -> Node:
        """A duration that nobody can have yet may well have no rates."""
        has_begun = op(">", reached, add(self._start.at, const(years)))
        return if_(has_begun, scaled(chance, amount(const(years))), ZERO)

    def _unmoved(self, state: str, reached: Node) -> Node:
        def formula() -> Node:
            before, start = sub(M, ONE), self._start
            staying = self._staying(state, M, add(start.duration, sub(before, start.at)))
            return self._from_the_start(ZERO, mul(self._unmoved(state, before), staying), ONE)

        return self._read(f"still_{state}", f"having been {state} ever since the start", formula, reached)

    def _after(self, state: str, years: int, reached: Node) -> Node:
        """The chance of having entered the state after the start, and so many years ago."""

        def formula() -> Node:
            before = sub(M, ONE)
            if years:
                chance = mul(self._after(state, years - 1, before), self._staying(state, M, const(years - 1)))
            else:
                moves = (move for move in self._chain.moves if move.target == state)
                chance = build.total(self.mean(move.source, _in_year(move.chance), before) for move in moves)
            return self._from_the_start(const(years), chance)

        return self._read(
            f"{state}_for_{years}", f"being {state} anew, at the duration {years}", formula, reached
        )

    def _settled(self, state: str, cutoff: Node, growth: Node, reached: Node) -> Node:
        """The chance of a duration from the cutoff on, times growth ^ duration."""

        def formula() -> Node:
            before, entry = sub(M, ONE), sub(M, cutoff)
            if cutoff is ZERO:
                joining = self._after(state, 0, M)
            elif count := unrolled(cutoff):
                joining = mul(
                    self._after(state, count - 1, before), self._staying(state, M, sub(cutoff, ONE))
                )
            else:
                joining = mul(self._after(state, 0, entry), self._lasting(state, entry, M))
            joining = joining if growth is ONE or cutoff is ZERO else mul(joining, op("^", growth, cutoff))
            older = mul(
                mul(self._settled(state, cutoff, growth, before), self._staying(state, M, cutoff)), growth
            )
            has_older = op(">", before, add(self._start.at, cutoff))
            return self._from_the_start(cutoff, add(joining, if_(has_older, older, ZERO)))

        number = self._kinds.setdefault(
            (state, cutoff, growth), sum(kind[0] == state for kind in self._kinds)
        )
        name = f"{state}_for_long" + (f"_{number + 1}" if number else "")
        return self._read(name, f"being {state} anew, once the duration no longer matters", formula, reached)

    def _recent(self, state: str, amount: Callable[[Node], Node], reached: Node, cutoff: Node | None) -> Node:
        """The sum over the entries whose duration still matters."""
        entry, first = fresh("entry"), add(self._start.at, ONE)
        first = op("max", first, add(sub(reached, cutoff), ONE)) if cutoff else first
        chance = mul(self._after(state, 0, entry), self._lasting(state, entry, reached))
        return Over("sum", first, reached, abstract(entry, mul(chance, amount(sub(reached, entry)))))

    def _lasting(self, state: str, entry: Node, reached: Node) -> Node:
        def after(years: Node, start: Node) -> Node:
            name = f"{self._start.basis.replace('^', '')}_staying_{state}"
            return self._sequences.read(
                name, f"The chance of staying {state} so long.", formula, years, start
            )

        def formula() -> Node:
            staying = self._staying(state, add(ENTRY, M), sub(M, ONE))
            return if_(op(">", M, ZERO), mul(after(sub(M, ONE), ENTRY), staying), ONE)

        return after(sub(reached, entry), entry)

    def _from_the_start(self, years: Node, later: Node, until_then: Node = ZERO) -> Node:
        return if_(op(">", M, add(self._start.at, years)), later, until_then)

    def _staying(self, state: str, year: Node, duration: Node) -> Node:
        return apply(self._chain.staying_in(state), year, duration)

    def _read(self, name: str, what: str, formula: Callable[[], Node], reached: Node) -> Node:
        name = f"{self._start.basis.replace('^', '')}_{name}"
        return self._sequences.read(name, f"The chance of {what}.", formula, reached)


def _in_year(chance: Lambda) -> Callable[[Node], Node]:
    return lambda duration: apply(chance, M, duration)
