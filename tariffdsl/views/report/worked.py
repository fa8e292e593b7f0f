"""The worked contract: its inputs, and every figure that the tariff gives for it."""

import datetime
import math
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.syntax import tree
from tariffdsl.verify.checks.probes import Probes
from tariffdsl.verify.checks.specimen import Origin, choose_specimen
from tariffdsl.views.report.chapters import Chapter
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.subject import flow_value_key, member_value_key
from tariffdsl.views.report.written import Context

_ORIGINS = {
    Origin.GIVEN: "given",
    Origin.EXAMPLE: "from the example",
    Origin.DEFAULT: "default",
    Origin.SAMPLE: "sampled",
}
# What fits across A4, in digits.
_TABLE_WIDTH = 96
_LONGEST_WORD = 30


@dataclass(frozen=True)
class Figure:
    name: str
    symbol: Box | None
    description: str
    value: str
    remark: str = ""
    is_total: bool = False


@dataclass(frozen=True)
class Column:
    name: str
    symbol: Box | None
    description: str
    cells: Sequence[str]

    @property
    def width(self) -> int:
        longest_word = max(map(len, re.split(r"[\s_.-]", f"{self.description} {self.name}")))
        return max(min(longest_word, _LONGEST_WORD), *map(len, self.cells)) + 2


class WorkedContract:
    """`values` has, by key, one number for each value and a list from m = 0 for each yearly one.

    Of a monthly one it has the months that end on an anniversary.
    """

    def __init__(self, chapter: Chapter, assignments: Sequence[str]) -> None:
        self.chapter, self.subject, self.language = chapter, chapter.subject, chapter.language
        solved, model = self.subject.solved, self.subject.reading.model
        probes = Probes(solved)
        standards = dict.fromkeys(chapter.equations.standards)
        self._symbols = {symbol: probes.add(symbol.formula(solved), solved.span) for symbol in standards}
        self.tariff = probes.compile()
        self.specimen = choose_specimen(model, self.tariff, assignments)
        keys = [*solved.outputs, *self._symbols.values()]
        self._specs = dict(zip(keys, self.tariff.outputs, strict=True))
        self.values: dict[str, float] = {}
        self.yearly: dict[str, list[float]] = {}
        problems = self._calculate(keys)
        self.omitted = [self.language.problem(problems[key]) for key in model.outputs if key in problems]
        self._results = list(dict.fromkeys((*model.shown, *model.outputs)))

    def _calculate(self, keys: Sequence[str]) -> dict[str, str]:
        """The reason for each value that has none. A failure blanks a whole call, so it is narrowed down."""
        evaluation = self.tariff.evaluate([self._specs[key].name for key in keys], None, self.specimen.inputs)
        if evaluation.problems and len(keys) == 1:
            return {keys[0]: evaluation.problems[0]}
        if evaluation.problems:
            return {**self._calculate(keys[: len(keys) // 2]), **self._calculate(keys[len(keys) // 2 :])}
        for key, result in zip(keys, evaluation.values.values(), strict=True):
            if self._specs[key].last:
                self.yearly[key] = result[0][:: 12 if self._specs[key].is_monthly else 1].tolist()
            else:
                self.values[key] = float(result[0])
        return {}

    def unit(self, key: str) -> str:
        return self._specs[key].unit

    def origin(self) -> str:
        phrase, origins = self.language.phrase, self.specimen.origins.values()
        if Origin.EXAMPLE in origins:
            title = self.language.quoted(self.specimen.example)
            return phrase(
                "Inputs that were not given come from the tariff's first example, “{title}”.", title=title
            )
        if Origin.SAMPLE in origins:
            return phrase("Inputs that were not given come from a sampled contract that the tariff accepts.")
        return phrase("Inputs that were not given take their defaults.") if Origin.DEFAULT in origins else ""

    def inputs(self) -> Iterator[Figure]:
        for item, spec in zip(self.subject.model.inputs, self.tariff.inputs, strict=True):
            origin = self.language.phrase(_ORIGINS[self.specimen.origins[spec.name]])
            yield self._figure(
                item.declared_key, self.input_text(spec, self.specimen.inputs[spec.name]), origin
            )

    def input_text(self, spec: InputSpec, value: float | str | datetime.date | None) -> str:
        if value is None:  # A series that takes its default, which the table of inputs shows.
            return ""
        if isinstance(value, str):
            return self.language.choice(value)
        if isinstance(value, datetime.date):
            return self.language.localised(value.isoformat())
        exact = Fraction(repr(value))
        if spec.kind == "money" and (exact * 100).denominator == 1:
            return self.language.figure(value, "money")
        scaled, sign = (exact * 100, "%") if spec.kind == "rate" else (exact, "")
        return self.language.exact(scaled, sign) or ""

    def results(self) -> list[Figure]:
        return [self._figure(key, self._text(key)) for key in self._results if key in self.values]

    def _text(self, key: str) -> str:
        return self.language.figure(self.values[key], self.unit(key))

    def _figure(self, key: str, value: str, remark: str = "") -> Figure:
        entry = self.chapter.symbols.entries[key]
        description = self.language.quoted(entry.description)
        return Figure(entry.name.text, self.chapter.symbols.short(entry), description, value, remark)

    def present_values(self) -> list[tuple[Box, str]]:
        known = ((symbol, key) for symbol, key in self._symbols.items() if key in self.values)
        return [(self.chapter.expanded(symbol), self._text(key)) for symbol, key in known]

    def flow_values(self) -> list[tuple[str, tree.Flow, float]]:
        """Each flow's role and value at issue. None at all if one is missing, since totals would mislead."""
        groups = ((role, self.subject.namespace.entries[role]) for role in ROLES)
        flows = [
            (role, x)
            for role, group in groups
            if isinstance(group, e.FlowsEntry)
            for x in group.flows.values()
        ]
        found = [(role, x, self.values.get(flow_value_key(role, x.name.key), math.nan)) for role, x in flows]
        return [] if any(math.isnan(value) for *_, value in found) else found

    def balance(self) -> Iterator[Figure]:
        phrase, values = self.language.phrase, self.flow_values()
        for roles, total in ((ROLES[:1], "Premiums in all"), (ROLES[1:], "Benefits and costs in all")):
            part = [item for item in values if item[0] in roles]
            for role, flow, value in part:
                description = self.language.quoted(flow.description)
                yield Figure(
                    f"{phrase(role)}.{flow.name.text}",
                    None,
                    description,
                    self.language.figure(value, "money"),
                )
            if part:
                amount = self.language.figure(math.fsum(value for *_, value in part), "money")
                yield Figure("", None, phrase(total), amount, is_total=True)

    def _members(self) -> Iterator[tuple[str, str, Box, tree.Member]]:
        for basis in self.subject.bases(self.subject.namespace):
            key, mark = basis.entry.key, self.chapter.symbols.mark(basis.entry.key)
            for name, member in self.subject.reader.bases.own_members(basis).items():
                symbol = self.chapter.written.member(member.name, [key], mark, Context())
                yield (
                    member_value_key(f"{key}.{name}"),
                    f"{basis.entry.name.text}.{member.name.text}",
                    symbol,
                    member,
                )

    def members(self) -> list[Figure]:
        """Those that are calculated. The others stand in the bases as figures."""
        return [
            Figure(name, symbol, self.language.quoted(member.description), self._text(key))
            for key, name, symbol, member in self._members()
            if key in self.values and not isinstance(member.formula, tree.Number)
        ]

    def tables(self, charted: Container[str]) -> list[list[Column]]:
        """The shown and the charted yearly values, then the rates by year, in tables that fit the page."""
        columns = []
        for key in self._results:
            if key in self.yearly and (key in self.subject.reading.model.shown or key in charted):
                entry = self.chapter.symbols.entries[key]
                description = self.language.quoted(entry.description)
                if self._specs[key].is_monthly:
                    description = f"{description} {self.language.phrase('(in month 12m)')}".lstrip()
                columns.append(
                    Column(entry.name.text, self.chapter.symbols.short(entry), description, self._cells(key))
                )
        for key, name, symbol, member in self._members():
            if key in self.yearly:
                columns.append(
                    Column(name, symbol, self.language.quoted(member.description), self._cells(key))
                )
        count = max(1, math.ceil(sum(column.width for column in columns) / _TABLE_WIDTH))
        while count < len(columns) and any(
            sum(x.width for x in part) > _TABLE_WIDTH for part in _split(columns, count)
        ):
            count += 1
        return _split(columns, count) if columns else []

    def _cells(self, key: str) -> list[str]:
        cells = [self.language.figure(value, self.unit(key)) for value in self.yearly[key]]
        return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=1)]


def _split(columns: list[Column], count: int) -> list[list[Column]]:
    return [[columns[at] for at in part] for part in np.array_split(range(len(columns)), count)]
