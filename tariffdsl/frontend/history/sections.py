"""Joins each event's definition with its extensions, from all of a tariff's files."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.syntax import event_tree as events
from tariffdsl.syntax import tree

_FOR_EVERY = (events.EVERY_CHANGE, events.EVERY_NEW_SLICE)


@dataclass
class Joined:
    header: events.Event
    parameters: dict[str, tree.Input] = field(default_factory=dict)
    lines: list[tree.Syntax] = field(default_factory=list)
    # Those of the lines that stand under `every`.
    general: list[tree.Syntax] = field(default_factory=list)

    @property
    def effect(self) -> str:
        return next((x.keyword for x in reversed(self.lines) if isinstance(x, events.Effect)), "")

    def clauses(self, keyword: str) -> list[events.Clause]:
        return [x for x in self.lines if isinstance(x, events.Clause) and x.keyword == keyword]


def statements_of(namespace: Namespace) -> Iterator[tree.Syntax]:
    """The standard library's come first, the most general of them before the rest, so that later ones win."""
    order = namespace.order
    standard = [x for x in (*order.laid_over, *order.files) if is_standard_library(x.source)]
    for file in dict.fromkeys([*standard, *order.files]):
        yield from file.statements


def joined_events(namespace: Namespace, diagnostics: list[Diagnostic]) -> dict[str, Joined]:
    sections = [x for x in statements_of(namespace) if isinstance(x, events.Event)]
    found: dict[str, Joined] = {}
    for section in (x for x in sections if not x.is_extension):
        old = found.get(section.name.key)
        if old and not is_standard_library(old.header.span.source):
            remedy = "To add lines to it, begin with 'extend event'."
            related = (("first defined here", old.header.name.span),)
            message = f"the event '{section.name.text}' is defined twice"
            diagnostics.append(Diagnostic(message, remedy, section.name.span, related))
        found[section.name.key] = Joined(section)
    for section in sorted(sections, key=lambda section: section.is_extension):
        is_standard, event = is_standard_library(section.span.source), found.get(section.name.key)
        diagnostics.extend(_misplaced_lines(section))
        if section.name.text in _FOR_EVERY:
            continue
        if event is None and not is_standard:
            remedy = suggestion(section.name.text, found, f"The events are: {', '.join(found)}.")
            diagnostics.append(Diagnostic(f"there is no event '{section.name.text}'", remedy, section.span))
        # A tariff's own event is not the library's of the same name.
        elif (
            event
            and (section is event.header or section.is_extension)
            and (not is_standard or is_standard_library(event.header.span.source))
        ):
            event.parameters |= {parameter.name.key: parameter for parameter in section.parameters}
            event.lines += section.entries
    for event in found.values():
        name = events.EVERY_NEW_SLICE if event.effect == "adds" else events.EVERY_CHANGE
        general = (line for x in sections if x.name.text == name for line in x.entries)
        has_amounts = any(map(_settles_the_value, event.lines))
        event.general = [line for line in general if not (has_amounts and _settles_the_value(line))]
        event.lines = [*event.general, *event.lines]
    return found


def _settles_the_value(line: tree.Syntax) -> bool:
    is_amount = isinstance(line, events.Clause) and line.keyword in ("pays", "charges")
    return is_amount or (isinstance(line, events.Solves) and line.equation is None)


def _misplaced_lines(section: events.Event) -> Iterator[Diagnostic]:
    targets: set[str] = set()
    for line in section.entries:
        if isinstance(line, events.Becomes | events.Solves):
            if line.target.key in targets:
                yield Diagnostic(f"'{line.target.text}' is set twice", "Remove one of the lines.", line.span)
            targets.add(line.target.key)
        elif section.name.text in _FOR_EVERY and getattr(line, "keyword", "") not in ("require", "charges"):
            remedy = "Only 'becomes', 'solve', 'require' and 'charges' can stand here."
            yield Diagnostic("this line belongs to one event", remedy, line.span)
