"""The symbol of each name in one tariff, and the standard symbols of actuarial notation."""

import re
from collections.abc import Sequence

from tariffdsl.base.spelling import canonical
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.namespace import ROLES, Namespace
from tariffdsl.model import units
from tariffdsl.syntax import tree
from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.actuarial import Kind, Lives
from tariffdsl.views.report.language import Language
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.subject import Subject

_CUSTOMARY = {
    **{"age": "x", "term": "n", "premium_term": "t", "sum_insured": "S", "gross_premium": "B"},
    **{"interest": "i", "mortality": "q", "discount": "v"},
}
_GREEK = {canonical(letter): letter for letter in "αβγδεζηθικλμνξπρστφχψω"}
_NUMBERED = re.compile(r"([a-z]+)([0-9]*)")
# The functions that take a basis, with their names on the page.
VALUATIONS = {
    **{"pv": "PV", "due": "due", "due_on": "due_on", "chance_of": "chance", "expected_claims": "claims"},
    **{"expected_payments": "payments", "last_payday": "last_payday"},
    **{"probability": "probability", "expected_value": "mean"},
}
_TRANSLATED = ("paid_on", "round", "table", "interpolate", "last_year", "year_of", "month_of", "day_of")
_INDICES = "kjlhrsuw"


class Symbols:
    """A name gets its customary letter only if no file of the tariff uses that letter for something else."""

    def __init__(self, subject: Subject, namespace: Namespace, language: Language, used: set[str]) -> None:
        self.subject, self.namespace, self.language = subject, namespace, language
        # What the legend must explain.
        self.used = used
        self.lives = Lives(subject.analysis, namespace)
        self.main_basis = subject.main_basis(namespace)
        self.entries = {x.key: x for x in (*namespace.entries.values(), *namespace.prelude_entries())}
        parts = (part for file in namespace.files for line in file.statements for part in line.walk())
        self._words = {part.key for part in parts if isinstance(part, tree.Word)}
        self._members = {
            basis.entry.key: {canonical(name) for name in subject.reader.bases.member_names(basis)}
            for basis in subject.bases(namespace)
        }

    def customary(self, name: str) -> str:
        letter = _CUSTOMARY.get(name, name)
        return name if letter in self._words else letter

    def index(self, depth: int) -> Box:
        taken = set(self.namespace.visible_names()).union(*self._members.values())
        free = [letter for letter in _INDICES if letter not in taken]
        return ml.name(free[depth] if depth < len(free) else "k" + "′" * (depth + 1))

    def bases_with(self, member: str) -> list[str]:
        return [basis for basis, members in self._members.items() if member in members]

    def mark(self, basis: str, always: bool = False) -> str:
        """The superscript of what belongs to this basis."""
        if not always and self.main_basis and basis == self.main_basis.entry.key:
            return ""
        self.used.add("basis")
        return self.relative(basis)

    def relative(self, key: str) -> str:
        return key.removeprefix(self.namespace.prefix).replace("^", "")

    def plain(self, spelling: str, index: Box | None = None, mark: str = "") -> Box:
        """alpha as α, and γ1 with a lowered 1."""
        numbered = _NUMBERED.fullmatch(canonical(spelling))
        if numbered and numbered[1] in _GREEK:
            spelling = _GREEK[numbered[1]]
            if numbered[2]:
                index = ml.listed(
                    [ml.number(numbered[2]), *([index] if index else [])], self.language.separator
                )
        return ml.scripted(ml.name(spelling), index, _superscript(mark))

    def member(self, name: str, mark: str, index: Box | None) -> Box:
        return self.plain(self.customary(name) if name in ("interest", "mortality") else name, index, mark)

    def step(self, is_monthly: bool) -> Box:
        if not is_monthly:
            return ml.name("m")
        self.used.add("month")
        return ml.name("month")

    def step_of(self, entry: e.Entry | None) -> Box:
        return self.step(isinstance(entry, e.ValueEntry | e.InputEntry) and entry.declaration.monthly)

    def entry(self, entry: e.Entry, year: Box) -> Box:
        """`year` is shown if the value is yearly."""
        name = entry.name.text
        if name in ROLES:
            return ml.name(self.language.phrase(name))
        is_yearly = isinstance(entry, e.ValueEntry) and entry.declaration.yearly
        definition = self.subject.model.definitions.get(entry.key)
        if definition and definition.unit == units.MONEY:
            kind, _, noun = name.rpartition("_")
            is_unnamed = not (entry.symbol or name.startswith("_") or name in _CUSTOMARY)
            if is_yearly and (entry.symbol or entry.name).text == "V":
                return self._reserve("", year)
            if is_yearly and is_unnamed and noun == "reserve" and (kind or "V" not in self._words):
                return self._reserve(kind, year)
            if is_unnamed and kind and noun == "premium" and "P" not in self._words:
                return ml.scripted(ml.name("P"), year if is_yearly else None, _superscript(kind))
        is_member_name = name in ("interest", "mortality", "discount")
        spelling = entry.symbol.text if entry.symbol else name if is_member_name else self.customary(name)
        return self.plain(spelling, year if is_yearly else None)

    def function(self, name: str, arguments: Sequence[Box]) -> Box:
        """A built-in function."""
        if name in _TRANSLATED:
            self.used.add(name)
            name = self.language.phrase(name)
        return ml.standard_function(name, arguments, self.language.separator)

    def short(self, entry: e.Entry) -> Box | None:
        """The entry's symbol, unless that would only repeat its name."""
        step = self.step_of(entry)
        symbol = self.entry(entry, step)
        spellings = (ml.name(entry.name.text), self.plain(entry.name.text, step))
        return None if symbol in spellings else symbol

    def valuation(self, function: str, at: Box | None, mark: str = "") -> Box:
        self.used.add(function)
        name = self.language.phrase(VALUATIONS[function]) if function in VALUATIONS else function
        return ml.scripted(ml.text(name), at, _superscript(mark))

    def cases(self, branches: Sequence[tuple[Box, Box]], otherwise: Box | None) -> Box:
        """Each branch is a value and its condition."""
        self.used.add("cases")
        word, rest = (ml.text(self.language.phrase(english)) for english in ("if ", "otherwise"))
        rows = [(value, ml.row(word, condition)) for value, condition in branches]
        return ml.cases([*rows, *([(otherwise, rest)] if otherwise else [])])

    def age(self) -> Box | None:
        return self.entry(self.entries[self.lives.age.name], ml.name("m")) if self.lives.age else None

    def _reserve(self, kind: str, year: Box) -> Box:
        self.used.add("V")
        return self.reserve(year, kind)

    def reserve(self, year: Box, kind: str = "") -> Box:
        is_of_one_life = any(map(self.lives.is_single, self._members))
        return ml.scripted(ml.name("V"), self.age() if is_of_one_life else None, _superscript(kind), year)


def standard(kind: Kind, age: Box | None, duration: Box, deferral: Box | None = None, mark: str = "") -> Box:
    """Without an age, the payments are certain."""
    letter, sup = ml.name(kind.value[0]), _superscript(mark)
    if kind is Kind.PURE_ENDOWMENT:
        return ml.scripted(letter, age, sup, duration)
    if kind is Kind.TERM_COVER:
        sup = ml.row(ml.gap(0.1), ml.number("1"), *((ml.gap(0.5), sup) if sup else ()))
    index = ml.row(*((age, ml.sign(":", 0.08)) if age else ()), ml.angle(duration))
    return ml.scripted(letter, index, sup, ml.row(deferral, ml.sign("|")) if deferral else None)


def _superscript(word: str) -> Box | None:
    """Upright even if it is one letter, so that it is not read as a power."""
    return ml.label(word) if word else None
