"""The states and transitions that a tariff's files declare."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.limits import MAX_STATES
from tariffdsl.base.spelling import suggestion
from tariffdsl.model.graph import reachable
from tariffdsl.syntax import tree


class StateGraph:
    """The first of the `states` is that at issue. A transition leads to another, or out by a decrement."""

    def __init__(self, files: Iterable[tree.File], diagnostics: list[Diagnostic]) -> None:
        self.states: dict[str, tree.State] = {}
        self.transitions: dict[tuple[str, str], tree.Transition] = {}
        sections = [x for file in files for x in file.statements if isinstance(x, tree.States)]
        self.monthly = bool(sections) and sections[0].monthly
        for section in sections:
            diagnostics.extend(self._add(section))

    def __bool__(self) -> bool:
        return bool(self.states)

    @property
    def first(self) -> str:
        return next(iter(self.states))

    def targets(self, state: str) -> list[str]:
        return [target for source, target in self.transitions if source == state and target in self.states]

    def tells_the_past(self, state: str) -> bool:
        """Whether one who is in this state has been nowhere else but in the first, and there only once."""
        sources = {source for source, target in self.transitions if target == state}
        return sources <= {self.first} and all(target != self.first for _, target in self.transitions)

    def spelt_out(self, item: tree.Input) -> tree.Input:
        """The type `states` is the choice among them."""
        kind = item.type.kind
        if not (self.states and kind and kind.key == "states" and not (item.type.range or item.type.listed)):
            return item
        choices = tuple(state.name for state in self.states.values())
        return replace(item, type=tree.InputType(item.type.span, None, choices=choices))

    def unknown(self, word: tree.Word, decrements: Collection[str] = ()) -> Diagnostic:
        known = [*(state.name.text for state in self.states.values()), *decrements]
        remedy = suggestion(word.text, known, "Declare it in the line that begins with 'states'.")
        kind = "neither a state nor a decrement" if decrements else "not a state"
        return Diagnostic(f"'{word.text}' is {kind}", remedy, word.span)

    def _add(self, section: tree.States) -> Iterator[Diagnostic]:
        if section.monthly != self.monthly:
            remedy = f"Begin the line with '{'monthly ' * self.monthly}states', as the earlier one does."
            yield Diagnostic(
                "a tariff's states change either by the year or by the month", remedy, section.span
            )
        for state in section.states:
            old = self.states.setdefault(state.name.key, state)
            if old is not state and old.span.source == state.span.source:
                yield Diagnostic(f"the state '{state.name.text}' is listed twice", "Remove one.", state.span)
        if len(self.states) > MAX_STATES:
            remedy = "Let a rate or an amount depend on 'duration', in place of a state for each year."
            yield Diagnostic(f"there are more than {MAX_STATES} states", remedy, section.span)
        for line in section.entries:
            assert isinstance(line, tree.Transition)
            pair, name = (line.source.key, line.target.key), f"{line.source.text} -> {line.target.text}"
            earlier = self.transitions.get(pair)
            if earlier and not (line.override and earlier.span.source != line.span.source):
                remedy = "Remove one of them. To replace an inherited one, begin the line with 'override'."
                related = (("first defined here", earlier.span),)
                yield Diagnostic(f"{name} is defined twice", remedy, line.span, related)
            elif line.override and not earlier:
                yield Diagnostic(f"there is no {name} to override", "Remove 'override'.", line.span)
            elif pair[0] == pair[1]:
                remedy = "Remove this line: those who do not move stay."
                yield Diagnostic("a transition must lead to another state", remedy, line.span)
            else:
                self.transitions[pair] = line

    def problems(self, decrements: Collection[str], has_unparsed_lines: bool) -> Iterator[Diagnostic]:
        for state in self.states.values():
            if state.name.key in (*decrements, "survival"):
                message = f"'{state.name.text}' is an event, so it cannot be a state"
                yield Diagnostic(message, "Choose another name, such as dead for death.", state.span)
        unknown = [
            self.unknown(x.source) for x in self.transitions.values() if x.source.key not in self.states
        ]
        unknown += [
            self.unknown(x.target, decrements)
            for x in self.transitions.values()
            if x.target.key not in (*self.states, *decrements)
        ]
        yield from unknown
        reached = reachable([self.first], self.targets)
        for key, state in self.states.items() if not (unknown or has_unparsed_lines) else ():
            if key not in reached:
                start = self.states[self.first].name.text
                message = f"the state '{state.name.text}' cannot be reached from '{start}'"
                remedy = f"Add a line such as: {start} -> {state.name.text} by RATE. Contracts begin {start}."
                yield Diagnostic(message, remedy, state.span)
