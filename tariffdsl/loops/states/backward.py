"""A flow's present value in each state, by Thiele's recursion from its last payment."""

from collections.abc import Callable
from dataclasses import dataclass

from tariffdsl.loops.states.durations import Cutoffs, latest, unrolled, without_growth
from tariffdsl.loops.states.sequences import Sequences
from tariffdsl.model import build
from tariffdsl.model.build import add, const, if_, mul, op, scaled, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Const, Lambda, M, Node, Payday, PresentValue
from tariffdsl.model.states import DURATION, StateValue
from tariffdsl.model.walk import abstract, apply, fresh, substitute


@dataclass(frozen=True)
class _Spell:
    """What is paid during one unbroken stay in a state, and the value of wherever that ends.

    `payment` takes the anniversary and the duration. It is also multiplied by growth ^ duration.
    """

    name: str
    state: str
    payment: Callable[[Node, Node], Node]
    cutoff: Node | None
    growth: Node = ONE


class Backward:
    def __init__(self, flow: StateValue, sequences: Sequences, cutoffs: Cutoffs) -> None:
        self._flow, self._sequences, self._chain = flow, sequences, flow.chain
        self._ahead = ZERO if flow.payday is Payday.END else ONE
        self._end = flow.last_payday
        self._amount, growth = without_growth(apply(flow.amount, M, DURATION), DURATION, M)
        self._spells: dict[str, list[_Spell]] = {}
        event = "annuity" if flow.payday is not Payday.EXIT else f"{flow.event}_cover"
        for state in self._chain.states:
            name = f"{flow.basis.replace('^', '')}_{flow.paid_in}_{event}_if_{state}"
            cutoff = latest(cutoffs.of(apply(x, M, DURATION)) for x in self._chain.rates_of(state))
            own = latest([cutoff, cutoffs.of(self._amount), cutoffs.of(apply(flow.leaving, M, DURATION))])
            onward = self._onward(state)
            if state != flow.paid_in:
                self._spells[state] = [_Spell(name, state, onward, cutoff)]
            elif growth is ONE:
                self._spells[state] = [_Spell(name, state, self._with_own(onward), own)]
            else:
                later = (
                    [_Spell(f"{name}_later", state, onward, cutoff)] if self._chain.moves_from(state) else []
                )
                self._spells[state] = [_Spell(name, state, self._own, own, growth), *later]

    def value(self, state: str, duration: Node, at: Node) -> Node:
        """For an anniversary up to that of the last payment."""
        return build.total(
            mul(
                ONE if duration is ZERO or x.growth is ONE else op("^", x.growth, duration),
                self._of(x, duration, at),
            )
            for x in self._spells[state]
        )

    def _own(self, at: Node, duration: Node) -> Node:
        flow, year = self._flow, add(at, self._ahead)
        amount = substitute(self._amount, {M: year, DURATION: duration})
        if flow.payday is Payday.EXIT:
            amount = mul(mul(apply(flow.discount, year), apply(flow.leaving, year, duration)), amount)
        has_begun = ONE if flow.first is self._ahead else op(">=", year, flow.first)
        return if_(has_begun, amount, ZERO)

    def _onward(self, state: str) -> Callable[[Node, Node], Node]:
        def payment(at: Node, duration: Node) -> Node:
            year = add(at, ONE)
            moved = build.total(
                scaled(apply(move.chance, year, duration), self.value(move.target, ZERO, year))
                for move in self._chain.moves_from(state)
            )
            return self._before_the_end(at, scaled(apply(self._flow.discount, year), moved))

        return payment

    def _with_own(self, onward: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
        return lambda at, duration: add(self._own(at, duration), onward(at, duration))

    def _before_the_end(self, at: Node, value: Node) -> Node:
        return ZERO if value is ZERO else if_(op("<", at, self._end), value, ZERO)

    def _of(self, spell: _Spell, duration: Node, at: Node) -> Node:
        if (count := unrolled(spell.cutoff)) is None:
            if duration is not ZERO:
                return self._swept(spell, duration, at)
            return self._read(
                spell, "_at_entry", "on entering the state", lambda: self._swept(spell, ZERO, M), at
            )
        if isinstance(duration, Const):
            return self._after(spell, const(min(int(duration.value), count)), at)
        early = [const(years) for years in range(count)]
        values = [self._after(spell, years, at) for years in early]
        return build.cases(
            [op("=", duration, years) for years in early], values, self._after(spell, const(count), at)
        )

    def _after(self, spell: _Spell, duration: Node, at: Node) -> Node:
        """The sequence for one duration. That of the cutoff serves all longer ones."""
        year, is_ultimate = add(M, ONE), duration is spell.cutoff

        def formula() -> Node:
            later = self._after(spell, duration if is_ultimate else add(duration, ONE), year)
            carry = mul(apply(self._flow.discount, year), self._staying(spell, year, duration))
            return add(spell.payment(M, duration), self._before_the_end(M, mul(carry, later)))

        if spell.cutoff is ZERO:
            return self._read(spell, "", "in the state", formula, at)
        if is_ultimate or not isinstance(duration, Const):
            return self._read(spell, "_for_long", "once the duration no longer matters", formula, at)
        return self._read(spell, f"_for_{duration.value}", f"at the duration {duration.value}", formula, at)

    def _swept(self, spell: _Spell, duration: Node, at: Node) -> Node:
        """A present value over the stay, as far as its duration matters."""
        entry, time = _tidy(sub(at, duration)), fresh("m")
        payment, last = spell.payment(time, sub(time, entry)), self._end
        if spell.cutoff:
            handover = add(entry, spell.cutoff)
            payment = if_(op("<", time, handover), payment, self._after(spell, spell.cutoff, time))
            last = op("min", handover, last)
        staying = abstract(time, self._staying(spell, time, sub(sub(time, ONE), entry)))
        value = PresentValue(
            self._flow.basis,
            "staying",
            Payday.END,
            entry,
            last,
            at,
            abstract(time, payment),
            self._flow.discount,
            staying,
            Lambda(ZERO),
            self._chain.is_monthly,
        )
        if spell.cutoff is None or duration is ZERO:
            return value
        return if_(op("<", duration, spell.cutoff), value, self._after(spell, spell.cutoff, at))

    def _staying(self, spell: _Spell, year: Node, duration: Node) -> Node:
        return mul(apply(self._chain.staying_in(spell.state), year, duration), spell.growth)

    def _read(self, spell: _Spell, suffix: str, when: str, formula: Callable[[], Node], at: Node) -> Node:
        flow = self._flow
        paid = f"on {flow.paid_in} -> {flow.event}" if flow.payday is Payday.EXIT else f"while {flow.paid_in}"
        description = f"The value of what is paid {paid}, for one who is {spell.state}, {when}."
        return self._sequences.read(spell.name + suffix, description, formula, at)


def _tidy(node: Node) -> Node:
    return build.total(mul(const(factor), part) for part, factor in linear_form(node).items())
