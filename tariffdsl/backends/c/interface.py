"""The names that a tariff's header offers."""

import re
from dataclasses import dataclass

from tariffdsl.backends.c import quoting
from tariffdsl.backends.c.runtime import KEYWORDS, runtime
from tariffdsl.backends.names import NameSet, identifier, title
from tariffdsl.model.tariff import Input, Model

_FIXED = (
    "H",
    "OK",
    "INVALID_INPUT",
    "NOT_CALCULABLE",
    "BAD_CALL",
    "OUT_OF_MEMORY",
    "NOT_GIVEN",
    "YEARS",
    "VALUES",
)
_FUNCTIONS_AND_TYPES = (
    *(
        "open",
        "close",
        "clear",
        "message",
        "value_named",
        "calculate",
        "calculate_years",
        "calculate_columns",
    ),
    *("contract", "columns", "series", "workspace"),
)
# The names of standard headers, and the first words of their macros and of what is generated.
_TAKEN_PREFIXES = frozenset(
    """
    assert complex ctype errno features fenv float inttypes limits locale math signal stdarg stdbool stddef
    stdint stdio stdlib string strings time wchar alloca endian big byte dbl decimal exit fd filename flt
    fopen fp huge int l ldbl little m mb pdp ptrdiff rand seek size tmp uint wint driver entries fault
    fault_in filled formula is kept missed residual_of result rule sweeps table v
    """.split()  # noqa: SIM905
)
_FORMS = {"date": "yyyymmdd", "rate": "0.01 is 1%"}


@dataclass(frozen=True)
class Field:
    """An input. `choices` has the constant for each alternative."""

    key: str
    field: str
    is_series: bool
    choices: list[str]
    comment: str


@dataclass(frozen=True)
class Value:
    constant: str
    comment: str


def _words_of_runtime() -> frozenset[str]:
    return frozenset(re.findall(r"\w+", runtime()[1]))


def c_name(stem: str) -> str:
    """For a tariff's files and as the prefix of its header's names, none of which may be taken."""
    name = identifier(stem).lower()
    offered = [*(f"{name}_{x}" for x in _FUNCTIONS_AND_TYPES), *(f"{name.upper()}_{x}" for x in _FIXED)]
    is_taken = name in _TAKEN_PREFIXES or not _words_of_runtime().isdisjoint(offered)
    return f"{name}_tariff" if is_taken else name


class Interface:
    """`stem` is a `c_name`."""

    def __init__(self, model: Model, stem: str) -> None:
        self.prefix = stem
        self.has_months = any(model.definitions[key].is_monthly for key in model.outputs)
        self.upper = self.prefix.upper()
        self._constants = NameSet(_words_of_runtime(), (f"{self.upper}_{x}" for x in _FIXED))
        fields = NameSet(KEYWORDS)
        self.values = [
            Value(
                self._constant(source.name),
                quoting.comment(
                    [title(source) + (", monthly" if source.is_monthly else ", yearly") * source.is_yearly]
                ),
            )
            for source in (model.definitions[key] for key in model.outputs)
        ]
        self.fields = [
            self._field(item, fields.claim(identifier(item.name).lower())) for item in model.inputs
        ]
        self.has_series = any(field.is_series for field in self.fields)

    def _constant(self, name: str) -> str:
        return self._constants.claim(f"{self.upper}_{identifier(name).upper()}")

    def _field(self, item: Input, name: str) -> Field:
        choices = [self._constant(f"{name} {choice}") for choice in item.choices]
        kind = (item.series or item).kind
        notes = [
            item.description,
            " or ".join(choices) or _FORMS.get(kind, kind),
            "optional" * bool(item.default),
        ]
        notes += [f"from m = {item.series.first}"] if item.series else []
        return Field(
            item.key, name, bool(item.series), choices, quoting.comment(["; ".join(filter(None, notes))])
        )
