"""What a name stands for, and where that is defined."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from tariffdsl.base.diagnostics import Span, TariffError
from tariffdsl.base.spelling import canonical
from tariffdsl.editor.cursor import Cursor
from tariffdsl.editor.outline import Outline, references
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.namespace import ROLES, Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Basis, Flows, Scope, Slot, Value
from tariffdsl.model.size import TooLargeError
from tariffdsl.syntax import tree

_UNREADABLE = (TariffError, TooLargeError, RecursionError)
# Here "lapse" is the decrement, and not the member of that name.
_BEFORE_A_CAUSE = re.compile(r"\b((on|of|decrement)\s+|(chance_of|due_on)\s*\(\s*|(->|→)\s*)\w*$")


class Kind(StrEnum):
    INPUT = "input"
    VALUE = "value"
    YEARLY = "yearly value"
    TABLE = "table"
    UNKNOWN = "solved value"
    EXPECTED = "expected from the tariff"
    FUNCTION = "function"
    BUILTIN = "built-in function"
    PARAMETER = "parameter"
    RUNNING = "running name"
    FIXED = "fixed name"
    BASIS = "basis"
    MEMBER = "member"
    FLOWS = "group of flows"
    FLOW = "flow"
    DECREMENT = "decrement"
    STATE = "state"
    CHOICE = "alternative"
    TARIFF = "tariff"
    LIBRARY = "library"


@dataclass(frozen=True)
class Meaning:
    """`place` is the declaring word and `statement` all of its declaration. A number has a `holder`."""

    name: str
    kind: Kind
    description: str = ""
    place: Span | None = None
    statement: Span | None = None
    symbol: str = ""
    holder: tuple[Namespace, e.Entry] | Basis | None = None


class Meanings:
    """The names that can be read at a cursor."""

    def __init__(self, outline: Outline, cursor: Cursor) -> None:
        self.outline, self.cursor, self.namespace = outline, cursor, outline.namespace
        self._reader = FormulaReader(outline.loader)

    def under_cursor(self) -> tuple[Span, list[Meaning]] | None:
        """A bare member can have several meanings, one for each basis that states it."""
        for reference in references(self.outline.file):
            if self._touches(reference):
                header = self.outline.loader.follow(reference).header
                return (reference.span, [_of_file(header)]) if header.span.source.path else None
        if not (words := self.cursor.dotted_name()):
            return None
        *owners, word = words
        if owners:
            found = [item for item in self.inside([owner.text for owner in owners]) if _is(item, word)]
        else:
            found = self._of_bare(word)
        return (word.span, found) if found else None

    def visible(self) -> list[Meaning]:
        """Everything that a bare name can mean here, nearest first."""
        return [
            *self._local(),
            *self._entries(self.namespace),
            *self._alternatives(),
            *self._members(self._named_bases() or self._all_bases()),
            *self._decrements(),
            *(_OF_STATES if self.namespace.states else ()),
            *_BUILT_IN,
        ]

    def inside(self, owners: Sequence[str]) -> list[Meaning]:
        """What can follow these dotted names after one more dot."""
        match self._evaluate(owners):
            case Basis() as basis:
                return self._members([basis])
            case Flows(payments):
                flows = {flow.name: flow for space in self._namespaces() for flow in space.flows()}
                return [_of_flow(flows[payment.name]) for payment in payments if payment.name in flows]
            case Namespace() as namespace:
                return [item for item in self._entries(namespace) if not item.name.startswith("_")]
        return []

    def slot(self, meaning: Meaning) -> Slot | None:
        """The key and unit of a number in the model."""
        try:
            if isinstance(meaning.holder, Basis):
                return self._reader.definitions.member(meaning.holder, canonical(meaning.name))
            if meaning.holder:
                namespace, entry = meaning.holder
                value = self._reader.definitions.value_of(entry, namespace)
                return value if isinstance(value, Slot) else None
        except _UNREADABLE:
            pass
        return None

    def _of_bare(self, word: tree.Word) -> list[Meaning]:
        statement = self._statement()
        if statement and not any(map(self._touches, _names_in(statement))):
            return []  # A keyword, or the name of a check.
        if isinstance(statement, tree.Flow) and not statement.pays_own_name and self._touches(statement.name):
            return [_of_flow(statement)]
        if word.key in BUILTINS and self.cursor.source.text[word.span.end :].lstrip(" \t").startswith("("):
            called = (item for item in self.visible() if item.kind in (Kind.FUNCTION, Kind.BUILTIN))
            return [item for item in called if _is(item, word)][:1]
        # In "interest = interest" the second is the tariff's.
        is_passed_on = (
            isinstance(statement, tree.Member)
            and statement.name.key == word.key
            and not self._touches(statement.name)
        )
        for candidates in (
            self._local()[::-1],
            self._decrements() if _BEFORE_A_CAUSE.search(self.cursor.text_before) else [],
            [] if is_passed_on else self._members(self._named_bases()),
            self._entries(self.namespace),
            self._alternatives(),
            self._members(self._all_bases()),
            self._decrements(),
            _OF_STATES if self.namespace.states else [],
            _BUILT_IN,
        ):
            if found := [item for item in candidates if _is(item, word)]:
                return found if found[0].kind is Kind.MEMBER else found[:1]
        return []

    def _statement(self) -> tree.Syntax | None:
        """The statement or entry at the cursor, unless it has a syntax error."""
        statements = (self.outline.file.header, *self.outline.file.statements)
        entries = (entry for item in statements if isinstance(item, tree.Section) for entry in item.entries)
        return next((item for item in (*statements, *entries) if self._touches(item)), None)

    def _touches(self, part: tree.Syntax) -> bool:
        return part.span.start <= self.cursor.offset <= part.span.end

    def _evaluate(self, names: Sequence[str]) -> Value | None:
        if not names or any(word.key == canonical(names[0]) for word in self.cursor.parameters()):
            return None
        first, *rest = map(self.cursor.word, names)
        formula: tree.Syntax = tree.Name(first.span, first.text)
        for word in rest:
            formula = tree.Attribute(word.span, formula, word)
        try:
            return Scope(self._reader, self.namespace).evaluate(formula)
        except _UNREADABLE:
            return None

    def _namespaces(self) -> list[Namespace]:
        return [self.namespace, *self._reader.inner.values()]

    def _named_bases(self) -> list[Basis]:
        values = dict.fromkeys(
            value for value in map(self._evaluate, self.cursor.bases()) if isinstance(value, Basis)
        )
        return list(values)

    def _all_bases(self) -> list[Basis]:
        entries = (entry for entry in self.namespace.entries.values() if isinstance(entry, e.BasisEntry))
        return [Basis(self.namespace, x) for x in sorted(entries, key=lambda x: x.name.key != "pricing")]

    def _members(self, bases: Sequence[Basis]) -> list[Meaning]:
        found = []
        for basis in bases:
            try:
                members = self._reader.bases.members(basis)
            except _UNREADABLE:
                members = list(basis.entry.members.values())
            nearest = {member.name.key: member for member in reversed(members)}
            found += [
                Meaning(x.name.text, Kind.MEMBER, x.description, x.name.span, x.span, holder=basis)
                for x in members
                if nearest[x.name.key] is x
            ]
        return found

    def _local(self) -> list[Meaning]:
        groups = {Kind.PARAMETER: self.cursor.parameters(), Kind.RUNNING: self.cursor.running_names()}
        return [Meaning(word.text, kind, place=word.span) for kind, words in groups.items() for word in words]

    def _entries(self, namespace: Namespace) -> list[Meaning]:
        parents = (file.header.name.text for file in namespace.files if not file.header.is_library)
        names = [*namespace.visible_names(), *parents, *namespace.expected]
        entries = dict.fromkeys(namespace.find(self.cursor.word(name)) for name in names)
        return [_of_entry(entry, namespace) for entry in entries if entry]

    def _alternatives(self) -> list[Meaning]:
        entries = (*self.namespace.entries.values(), *self.namespace.expected.values())
        declarations = (
            entry.declaration for entry in entries if isinstance(entry, e.InputEntry | e.ExpectedEntry)
        )
        states = self.namespace.states.states.values()
        return [Meaning(x.name.text, Kind.STATE, x.description, x.name.span) for x in states] + [
            Meaning(choice.text, Kind.CHOICE, f"One of the values of {item.name.text}", choice.span)
            for item in declarations
            for choice in (item.type.choices if item.type else ())
        ]

    def _decrements(self) -> list[Meaning]:
        return [
            Meaning(item.cause.text, Kind.DECREMENT, place=item.cause.span, statement=item.span)
            for item in self.namespace.decrements.values()
        ]


_BUILT_IN = [
    *(Meaning(name, Kind.FIXED, meaning.capitalize()) for name, meaning in tree.FIXED_NAMES.items()),
    Meaning("month", Kind.FIXED, "The month, in a monthly formula"),
    *(Meaning(name, Kind.BUILTIN, usage.replace("NAME", name)) for name, (_, usage) in BUILTINS.items()),
]
_OF_STATES = [
    Meaning("duration", Kind.FIXED, "The completed years in the state, or months if the states are monthly"),
    Meaning("first_state", Kind.FIXED, "The state at issue"),
]


def _is(meaning: Meaning, word: tree.Word) -> bool:
    return word.key in (canonical(meaning.name), canonical(meaning.symbol))


def _names_in(statement: tree.Syntax) -> list[tree.Syntax]:
    titles = [statement.name] if isinstance(statement, tree.Check | tree.Header) else []
    return [node for node in statement.walk() if isinstance(node, tree.Word) and node not in titles]


def _of_file(header: tree.Header) -> Meaning:
    kind = Kind.LIBRARY if header.is_library else Kind.TARIFF
    return Meaning(header.name.text, kind, header.description, header.name.span)


def _of_flow(flow: tree.Flow) -> Meaning:
    return Meaning(flow.name.text, Kind.FLOW, flow.description, flow.name.span, flow.span)


def _of_entry(entry: e.Entry, namespace: Namespace) -> Meaning:
    place, description = entry.name.span, entry.description
    statement, is_number = None, True
    match entry:
        case e.InputEntry(declaration=declared):
            kind, statement = Kind.INPUT, declared.span
        case e.ExpectedEntry(declaration=expected):
            kind, description = Kind.EXPECTED, expected.description
        case e.ValueEntry(declaration=value):
            kind = Kind.TABLE if value.is_table else Kind.YEARLY if value.yearly else Kind.VALUE
            statement = value.span
        case e.UnknownEntry(declaration=unknown, solve=solve):
            kind, place, statement = Kind.UNKNOWN, unknown.name.span, solve.span
        case e.FunctionEntry(declaration=function):
            kind, statement, is_number = Kind.FUNCTION, function.span, False
        case e.TariffEntry(file=file):
            kind, place, is_number = Kind.TARIFF, file.header.name.span, False
            description = file.header.description
        case e.FlowsEntry(flows=flows):
            kind, is_number = Kind.FLOWS, False
            description = description or ", ".join(flow.name.text for flow in flows.values())
            if entry.name.key in ROLES:  # These exist without being declared.
                sections = (
                    item
                    for file in namespace.files
                    for item in file.statements
                    if isinstance(item, tree.Flows)
                )
                place = [place, *(item.name.span for item in sections if item.name.key == entry.name.key)][-1]
        case _:
            kind, is_number = Kind.BASIS, False
    symbol = entry.symbol.text if entry.symbol else ""
    holder = (namespace, entry) if is_number else None
    return Meaning(entry.name.text, kind, description, place, statement, symbol, holder)
