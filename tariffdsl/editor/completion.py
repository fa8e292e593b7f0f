"""What may be typed next."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from lsprotocol.types import CompletionItem
from lsprotocol.types import CompletionItemKind as Icon

from tariffdsl.base.files import LIBRARY, TARIFFS
from tariffdsl.base.spelling import canonical
from tariffdsl.editor.meanings import Kind, Meaning, Meanings
from tariffdsl.model.units import INPUT_UNITS
from tariffdsl.syntax.parser import keywords

_DOTTED_NAME = re.compile(r"(?P<owners>(?:[^\W\d]\w*\.)*)(?P<begun>\w*)$")
_HEADER_WORDS = ("tariff", "library")
_ICONS = {
    Kind.INPUT: Icon.Field,
    Kind.FUNCTION: Icon.Function,
    Kind.BUILTIN: Icon.Function,
    Kind.BASIS: Icon.Struct,
    Kind.MEMBER: Icon.Property,
    Kind.FLOWS: Icon.Struct,
    Kind.FLOW: Icon.Property,
    Kind.STATE: Icon.EnumMember,
    Kind.CHOICE: Icon.EnumMember,
    Kind.TARIFF: Icon.Module,
}


def completions(meanings: Meanings) -> list[CompletionItem]:
    """Each replaces the word at the cursor. The editor filters them by what has been typed of it."""
    first: dict[str, CompletionItem] = {}
    for item in _offers(meanings):
        first.setdefault(item.label, item)
    return list(first.values())


def _offers(meanings: Meanings) -> Iterator[CompletionItem]:
    cursor = meanings.cursor
    name = _DOTTED_NAME.search(cursor.text_before[-200:])
    assert name is not None
    owners, lead = name["owners"].split(".")[:-1], cursor.text_before.removesuffix(name[0])
    if cursor.is_in_prose or name["begun"][:1].isdigit() or re.search(r"(?<!\.)\.$", lead):
        return
    if not lead and not owners:
        yield from _words(keywords("statement"), Icon.Keyword)
    elif cursor.section in ("use", *_HEADER_WORDS):
        if re.search(r"(^\s*|\buse\s+|\bextends\s+|,\s*)$", lead) and cursor.source.path:
            yield from _files(cursor.source.path, owners, cursor.section != "use")
        elif cursor.section == "tariff" and len(lead.split()) > 1:
            yield from _words(["extends"], Icon.Keyword)
    elif owners:
        yield from _names(meanings.inside(owners))
    elif cursor.section in ("contract", "expect") and re.fullmatch(r"[^:=(]*:\s*", lead):
        yield from _words(INPUT_UNITS, Icon.TypeParameter)
    else:
        yield from _names(meanings.visible())
        if cursor.section == "basis" and lead.isspace():
            rates = (decrement.rate.text for decrement in meanings.namespace.decrements.values())
            yield from _words(["interest", *rates], Icon.Property)
        only_first = set(keywords("statement")) - {"override", "solve", "check", "warn"}
        yield from _words((word for word in keywords() if word not in only_first), Icon.Keyword)


def _words(words: Iterable[str], icon: Icon) -> Iterator[CompletionItem]:
    return (CompletionItem(word, kind=icon) for word in words)


def _names(meanings: Iterable[Meaning]) -> Iterator[CompletionItem]:
    for meaning in meanings:
        for label in filter(None, (meaning.name, meaning.symbol)):
            yield CompletionItem(
                label,
                kind=_ICONS.get(meaning.kind, Icon.Variable),
                detail=meaning.kind.value if label == meaning.name else f"{meaning.kind} {meaning.name}",
                documentation=meaning.description or None,
                # Typing "alp" finds α.
                filter_text=None if label.isascii() else f"{label} {canonical(label)}",
            )


def _files(own: Path, owners: list[str], only_tariffs: bool) -> Iterator[CompletionItem]:
    """The files and folders in the places where `use` and `extends` look."""
    places = {own.parent: "beside this file", LIBRARY: "standard library", TARIFFS: "bundled tariff"}
    for place, detail in places.items():
        if only_tariffs and place == LIBRARY:
            continue
        folder = place.joinpath(*owners)
        for path in sorted(folder.glob("*.tariff")):
            if path.stem.isidentifier() and path not in (own, LIBRARY / "prelude.tariff"):
                yield CompletionItem(path.stem, kind=Icon.Module, detail=detail)
        for inner in sorted({path.parent for path in folder.glob("*/*.tariff")} - {LIBRARY}):
            if inner.name.isidentifier():
                yield CompletionItem(inner.name, kind=Icon.Folder, detail=detail)
