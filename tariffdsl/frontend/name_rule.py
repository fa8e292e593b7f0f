"""The rule on names: what a bundled file gains after its first release never takes a user's name.

Where a user's file declares such a name too, the bundled files mean their own by it, under another key.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import Literal, TypeAlias

from tariffdsl.base.diagnostics import Diagnostic, Source
from tariffdsl.base.files import FIRST_RELEASE, TARIFFS
from tariffdsl.frontend.file_order import FileOrder, lines_of
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.model.graph import reachable
from tariffdsl.model.variant import apart
from tariffdsl.syntax import tree

# Flows and checks clash only with their own kind. All else can stand as a bare name in a formula.
Space: TypeAlias = Literal["name", "flow", "check"]
_Name: TypeAlias = tuple[str, str]

_OF_THE_COMPILER = {
    ("name", name) for name in ("premiums", "benefits", "costs", "interest", "mortality", "lapse")
}


@cache
def first_release() -> dict[str, dict[str, list[str]]]:
    """For each bundled file as it was first released: the files that it `uses`, and its names by space."""
    listed: dict[str, dict[str, list[str]]] = json.loads(FIRST_RELEASE.read_bytes())
    return listed


def is_bundled(source: Source) -> bool:
    is_listed = source.label in first_release() and source.path == TARIFFS / source.label
    return is_listed or is_standard_library(source)


class NameRule:
    def __init__(self, order: FileOrder, is_apart: bool) -> None:
        self._order = order
        bundled = [file for file in order.files if is_bundled(file.source)]
        users = [file for file in order.files if file not in bundled]
        self._theirs = {name: word for file in users for name, word in declared(file).items()}
        self._theirs |= {("name", x.header.name.key): x.header.name for x in order.parents if x in users}
        self._ours = {
            name: word
            for file in bundled
            for name, word in declared(file, with_defaults=file not in order.laid_over).items()
        }
        claimed = self._claimed(users, bundled)
        self._yielded = (self._theirs.keys() & self._ours.keys()) - claimed
        if is_apart:
            self._yielded |= {name for file in order.laid_over for name in declared(file, False)} - claimed

    def key(self, word: tree.Word, space: Space = "name") -> str:
        """The key of what the word means in the file where it stands."""
        is_apart = (space, word.key) in self._yielded and is_bundled(word.span.source)
        return apart(word.key) if is_apart else word.key

    def notes(self) -> Iterator[Diagnostic]:
        """A forgotten `override` looks the same as a name that was the user's first, so it is pointed out."""
        unasked = {file.source for file in (*self._order.prelude, *self._order.laid_over)}
        if self._order.of_states and (own := self._theirs.get(("name", "duration"))):
            remedy = "If a rate or an amount is to depend on the time in a state, rename yours."
            yield Diagnostic("this hides the duration in a state", remedy, own.span, severity="note")
        for name in sorted(self._yielded & self._theirs.keys()):
            theirs, ours = self._theirs[name], self._ours[name]
            if ours.span.source not in unasked:
                message = f"{ours.span.source.label} has its own '{ours.text}', which this does not replace"
                remedy = "To replace it, begin the line with 'override'. To end this note, rename yours."
                yield Diagnostic(message, remedy, theirs.span, severity="note")

    def _claimed(self, users: list[tree.File], bundled: list[tree.File]) -> set[_Name]:
        """The names that the user's files have been bound to since they could first take in these files."""
        order, listed, claimed = self._order, first_release(), set(_OF_THE_COMPILER)
        pending = [order.prelude[-1], *order.used, *(x for file in users for x in order.sources[file])]
        labels = []
        for file in pending:
            if file in bundled and file.source.label in listed:
                labels.append(file.source.label)
            elif file in bundled:
                claimed |= declared(file).keys()
                pending += [source for source in order.sources[file] if source not in pending]
        for label in reachable(labels, lambda label: listed[label].get("uses", ())):
            claimed |= {(space, name) for space, names in listed[label].items() for name in names}
        return claimed


def declared(file: tree.File, with_defaults: bool = True) -> dict[_Name, tree.Word]:
    """What the file declares without `override`. A name that it expects counts if it has a default."""
    found: dict[_Name, tree.Word] = {}
    for line in lines_of(file):
        for space, word in _declared_by(line, with_defaults):
            if word and not word.key.startswith("_") and (space == "check" or word.key.isidentifier()):
                found.setdefault((space, word.key), word)
    return found


def _declared_by(line: tree.Syntax, with_defaults: bool) -> Iterator[tuple[Space, tree.Word | None]]:
    match line:
        case tree.Use(imports=imports):
            yield from (("name", item.alias) for item in imports)
        case tree.States(states=states):
            yield from (("name", state.name) for state in states)
        case tree.Solve(unknowns=unknowns):
            yield from (name for unknown in unknowns for name in _declared_by(unknown, with_defaults))
        case tree.Check(override=False):
            yield "check", line.name or tree.Word(line.span, line.title)
        case tree.Basis(override=False) | tree.Flows(override=False):
            yield "name", line.name
        case tree.Expect():
            yield "name", line.name if line.default and with_defaults else None
        case tree.Declaration():
            is_flow = isinstance(line, tree.Flow)
            yield "flow" if is_flow else "name", None if line.override else line.name
            yield "name", line.symbol
            if isinstance(line, tree.Flow) and line.symbol and not line.override:
                yield "name", line.name  # It names the unknown that has this symbol.
    if isinstance(line, tree.Input | tree.Expect) and line.type:
        yield from (("name", label) for label in line.type.choices)
