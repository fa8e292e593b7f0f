"""Finds the yearly recursions, with their direction, and refuses every other cycle."""

from collections.abc import Iterator

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import Diagnostic, TariffError
from tariffdsl.model import build
from tariffdsl.model.build import op
from tariffdsl.model.graph import components
from tariffdsl.model.inequalities import Facts, linear_form, negated
from tariffdsl.model.nodes import ONE, Cases, Lambda, M, Node, Op, Over, Payday, PresentValue, Ref
from tariffdsl.model.simplify import in_dependency_order, reads
from tariffdsl.model.states import InState, StateMean, StateValue
from tariffdsl.model.tariff import Definition, Model, Recursion
from tariffdsl.model.walk import apply, descendants, fresh, referenced_names

_Visit = tuple[Node, tuple[Node, ...]]


def find_recursions(model: Model, analysis: Analysis) -> dict[str, Recursion]:
    """The recursion of each definition that is part of one."""
    recursions: list[Recursion] = []
    problems: list[Diagnostic] = []
    for group in in_dependency_order(model):
        if len(group) > 1 or group[0] in reads(model, group[0]):
            try:
                recursions.append(_plain_recursion(group, model) or _recursion(group, model, analysis))
            except TariffError as problem:
                problems.extend(problem.diagnostics)
    if problems:
        raise TariffError(problems)
    return {key: recursion for recursion in recursions for key in recursion.members}


def _plain_recursion(group: list[str], model: Model) -> Recursion | None:
    """A monthly one whose reads all lie a fixed number of months away. It has many, and needs no facts."""
    members, same_month, signs = [model.definitions[key] for key in group], {}, set()
    for member in members:
        bounds = referenced_names(*filter(None, (member.first, member.last)))
        if not member.is_monthly or member.parameters != (M,) or set(bounds) & set(group):
            return None
        reads = [x for x in descendants(member.body) if isinstance(x, Ref) and x.name in group]
        distances = [linear_form(build.sub(read.arguments[0], M)) for read in reads]
        if any(distance.keys() - {ONE} for distance in distances):
            return None
        same_month[member.key] = [read.name for read, far in zip(reads, distances, strict=True) if not far]
        signs |= {distance[ONE] < 0 for distance in distances if distance}
    order = components(group, same_month.__getitem__)
    if len(signs) != 1 or any(len(step) > 1 or step[0] in same_month[step[0]] for step in order):
        return None
    return Recursion(signs.pop(), tuple(step[0] for step in order))


def _recursion(group: list[str], model: Model, analysis: Analysis) -> Recursion:
    members = [model.definitions[key] for key in group]
    for member in members:
        bounds = referenced_names(*filter(None, (member.first, member.last)))
        if not member.is_yearly or member.parameters != members[0].parameters or set(bounds) & set(group):
            raise _circle([member, *(other for other in members if other is not member)])
    same_year: dict[str, list[str]] = {key: [] for key in group}
    directions: dict[str, Definition] = {}
    reads_other_years = False
    for member in members:
        years = build.between(M, member.first or M, member.last or M)
        for read, facts in _reads(member.body, set(group), analysis.facts.given(years), set()):
            direction, may_be_same = _direction(read.arguments[0], facts)
            if read.arguments[1:] != member.parameters[1:]:
                raise _circle(members)
            reads_other_years |= not may_be_same and not facts.are_contradictory()
            if direction:
                directions.setdefault(direction, member)
            if may_be_same:
                same_year[member.key].append(read.name)
    order = components(group, same_year.__getitem__)
    for step in order:
        if len(step) > 1 or step[0] in same_year[step[0]]:
            raise _circle([model.definitions[key] for key in step])
    if not directions and reads_other_years:
        raise _circle(members)
    if len(directions) > 1:
        back, ahead = directions["earlier"], directions["later"]
        related = () if back is ahead else ((f"'{ahead.name}' reads a later year", ahead.span),)
        remedy = "Run forward from a start value with [m - 1], or backward from an end value with [m + 1]."
        message = f"the recursion of '{back.name}' reads both earlier and later years"
        raise TariffError([Diagnostic(message, remedy, back.span, related)])
    return Recursion("earlier" in directions, tuple(step[0] for step in order))


def _direction(year: Node, facts: Facts) -> tuple[str | None, bool]:
    """Where the year lies, and whether it can be m. If that is open, the module finds out as it runs."""
    if facts.are_contradictory():
        return None, False
    for direction, sign in (("earlier", "<"), ("later", ">")):
        if facts.implies(op(sign, year, M)):
            return direction, False
    if facts.implies(op("=", year, M)):
        return None, True
    for direction, sign in (("earlier", "<="), ("later", ">=")):
        if facts.implies(op(sign, year, M)):
            return direction, True
    return None, False


def _reads(node: Node, group: set[str], facts: Facts, seen: set[_Visit]) -> Iterator[tuple[Ref, Facts]]:
    """Each read of a member, with what is known where it stands."""
    if (node, facts.known) in seen or group.isdisjoint(referenced_names(node)):
        return
    seen.add((node, facts.known))
    if isinstance(node, Ref) and node.name in group:
        yield node, facts
    if isinstance(node, Cases):
        for condition, value in zip(node.conditions, node.values, strict=True):
            yield from _reads(condition, group, facts, seen)
            yield from _reads(value, group, _given(facts, condition), seen)
            facts = _given(facts, negated(condition))
        yield from _reads(node.otherwise, group, facts, seen)
        return
    if isinstance(node, InState):
        yield from _reads_in_states(node, group, facts, seen)
        return
    for child in dict.fromkeys(node.children):
        inner = facts
        if isinstance(child, Lambda):
            index = fresh("k")
            if isinstance(node, Over):
                inner = facts.given(build.between(index, node.first, node.last))
            elif isinstance(node, PresentValue):
                on_the_day = child is node.amount and node.payday is Payday.END
                inner = facts.given(op(">=" if on_the_day else ">", index, node.at))
            child = apply(child, index)
        yield from _reads(child, group, inner, seen)


def _given(facts: Facts, condition: Node) -> Facts:
    """Only what speaks of whole numbers can help. The rest would make each way to a shared part a new one."""
    match condition:
        case Op("and" | "or" | "not", parts):
            helps = any(_given(facts, part) is not facts for part in parts)
        case _:
            helps = all(map(facts.is_whole, condition.children))
    return facts.given(condition) if helps and condition not in facts.known else facts


def _reads_in_states(
    node: InState, group: set[str], facts: Facts, seen: set[_Visit]
) -> Iterator[tuple[Ref, Facts]]:
    year, duration = fresh("k"), fresh("duration")
    rates = [rate for state in node.chain.states for rate in node.chain.rates_of(state)]
    for part in dict.fromkeys((*node.children, *rates)):
        inner = facts
        if isinstance(part, Lambda) and isinstance(node, StateValue):
            on_the_day = part is node.amount and node.payday is Payday.END
            inner = facts.given(op(">=" if on_the_day else ">", year, node.at))
        elif isinstance(part, Lambda) and isinstance(node, StateMean):
            inner = facts.given(op("=" if part is node.amount else "<=", year, node.reached))
        for variable in (year, duration):
            part = apply(part, variable) if isinstance(part, Lambda) else part
        if part is not node.chain:
            yield from _reads(part, group, inner, seen)


def _circle(members: list[Definition]) -> TariffError:
    first, *others = members
    chain = ", ".join(member.name for member in others)
    remedy = "Use 'solve' for a value that appears in its own formula, and [m - 1] or [m + 1] in a recursion."
    if first.key.count(".") and not others:
        remedy = "To start from another basis's value, name that basis: pricing.interest + 1%"
    related = tuple((f"'{member.name}' is part of the cycle", member.span) for member in others[:3])
    message = f"'{first.name}' depends on itself" + (f", through {chain}" if others else "")
    return TariffError([Diagnostic(message, remedy, first.span, related)])
