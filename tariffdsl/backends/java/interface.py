"""The names and types that a tariff's class offers."""

import re
from dataclasses import dataclass

from tariffdsl.backends.java import quoting
from tariffdsl.backends.java.runtime import KEYWORDS, OF_OBJECTS, reserved_types
from tariffdsl.backends.names import NameSet, identifier, title
from tariffdsl.base.diagnostics import error
from tariffdsl.loops import form as f
from tariffdsl.model.tariff import Input, Series

_TYPES = {"date": "LocalDate", "years": "int", "integer": "long"}
_FORMS = {"rate": "0.01 is 1%"}
# Those of the runtime that Inputs and Results call have an underscore, so they are not in the way.
_OWN_METHODS = ("set", "value", "lastStep")
# An enum of some thousand constants does not fit a class file. Beyond this, an alternative is a String.
_MOST_CONSTANTS = 2000


@dataclass(frozen=True)
class Setter:
    """An input. If its type is an enum, that has `constants`."""

    name: str
    type: str
    constants: list[str]
    is_series: bool
    javadoc: str


@dataclass(frozen=True)
class Getter:
    name: str
    # "m" or "month" for a value that has them.
    step: str
    javadoc: str


def class_name(stem: str) -> str:
    name = _capitalised(stem)
    return f"{name}Tariff" if _is_taken(name) else name


def check_package(package: str) -> None:
    words = package.split(".")
    if words[0] == "java" or not all(
        re.fullmatch("[A-Za-z][A-Za-z0-9_]*", x) and x not in KEYWORDS for x in words
    ):
        remedy = "Write it like com.example.tariffs, without Java's keywords, and not below java."
        raise error(f"--package {package} is not the name of a Java package", remedy)


def _is_taken(type_name: str) -> bool:
    return type_name.lower().rstrip("0123456789") in reserved_types()


def _entries(series: Series) -> str:
    return f"an entry for each {'month' if series.is_monthly else 'year'} from {series.first} on"


def _capitalised(name: str) -> str:
    """gross_premium gives GrossPremium. Digits stay apart, as in Rate1_5."""
    joined = re.sub(r"(?:^|_+)([A-Za-z])", lambda match: match[1].upper(), identifier(name))
    return re.sub(r"(?<![0-9])_+", "", joined)


def _method_name(name: str) -> str:
    capitalised = _capitalised(name)
    return identifier(name)[0] + capitalised[1:]


class Interface:
    def __init__(self, program: f.Program, name: str) -> None:
        self.name, self._types = name, NameSet((), [name.lower()])
        inputs, values = (NameSet(KEYWORDS.union(OF_OBJECTS, _OWN_METHODS)) for _ in range(2))
        self.setters = [self._setter(x, inputs.claim(_method_name(x.name))) for x in program.source.inputs]
        self.getters = [
            Getter(
                values.claim(_method_name(source.name)),
                ("month" if source.is_monthly else "m") * source.is_yearly,
                quoting.javadoc(title(source)),
            )
            for source in (result.function.source for result in program.results)
        ]

    def _setter(self, item: Input, name: str) -> Setter:
        kind, constants = (item.series or item).kind, NameSet(())
        notes = [item.description or item.name, _FORMS.get(kind), "optional" * bool(item.default)]
        notes += [_entries(item.series)] if item.series else []
        javadoc = quoting.javadoc("; ".join(filter(None, notes)))
        if 0 < len(item.choices) <= _MOST_CONSTANTS:
            alternatives = [constants.claim(identifier(choice).upper()) for choice in item.choices]
            return Setter(name, self._type(item.name), alternatives, False, javadoc)
        whole = "int" if item.is_whole and item.listed and max(map(abs, item.listed)) < 2**31 else "double"
        java_type = "String" if item.choices else "double" if item.series else _TYPES.get(kind, whole)
        return Setter(name, java_type, [], bool(item.series), javadoc)

    def _type(self, input_name: str) -> str:
        name = _capitalised(input_name)
        name += "Choice" * (_is_taken(name) or name.lower() == self.name.lower())
        return name + self._types.claim(name.lower())[len(name) :]
