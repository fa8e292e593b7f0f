"""Identifiers for a tariff's names, in any target."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from tariffdsl.base.spelling import canonical
from tariffdsl.loops.form import Function, Program
from tariffdsl.model.tariff import Definition, Input


def identifier(text: str) -> str:
    unaccented = "".join(
        c for c in unicodedata.normalize("NFKD", canonical(text)) if not unicodedata.combining(c)
    )
    name = re.sub("[^A-Za-z0-9_]+", "_", unaccented).strip("_")
    return name if name[:1].isalpha() else f"x_{name}".rstrip("_")


def spellings(item: Input | Definition) -> tuple[str, ...]:
    """Those by which a caller may name it, the declared one first."""
    written = [name for name in (item.name, item.symbol) if name]
    # Python hands over the keyword µ as μ.
    as_keywords = (unicodedata.normalize("NFKC", name) for name in written)
    return tuple(dict.fromkeys([*written, *as_keywords, *map(canonical, written)]))


class NameSet:
    """A `reserved` name gets an underscore, and one that is taken a number."""

    def __init__(self, reserved: Collection[str], taken: Iterable[str] = ()) -> None:
        self.reserved, self.taken = reserved, set(taken)

    def claim(self, wanted: str) -> str:
        name, number = f"{wanted}_" if wanted in self.reserved else wanted, 1
        while name in self.taken or name in self.reserved:
            number += 1
            name = f"{wanted}_{number}"
        self.taken.add(name)
        return name


def in_reading_order(program: Program) -> list[Function]:
    """The tariff's own formulas as they stand in its file, then the libraries', copies and helpers."""
    own = program.source.span.source

    def place(function: Function) -> tuple[bool, bool, bool, str, int]:
        span = function.source.span
        return (
            function.is_helper,
            bool(function.source.origin),
            span.source != own,
            span.source.label,
            span.start,
        )

    return sorted(program.functions.values(), key=place)


def member_names(program: Program, names: NameSet) -> dict[str, str]:
    """For each input and function. The tariff's own choose first, so that the others get the numbers."""
    inputs = {item.key: names.claim(identifier(item.name)) for item in program.source.inputs}
    return inputs | {x.key: names.claim(identifier(x.name)) for x in in_reading_order(program)}


def explanation(function: Function) -> list[str]:
    """What it is, and for a formula of the tariff its lines in the source."""
    source = function.source
    if function.is_helper:
        return [source.description]
    replaced = ", ".join(key.partition("@")[0].replace("^", "") for key in source.replaced)
    heading = title(source) + (f", with another {replaced}" if replaced else "")
    return [heading, "", f"{source.span.label}:", *(f"    {line}" for line in source.span.text.splitlines())]


def title(definition: Definition) -> str:
    named = f"{definition.name} ({definition.symbol})" if definition.symbol else definition.name
    return f"{named}: {definition.description}" if definition.description else named
