"""Decides at which keys a call of table(…) reads its table, and says how to give those that it lacks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.limits import MAX_GRID_VALUES
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.scope import Typed
from tariffdsl.frontend.table_lookups import grid_lookup, grid_size, neighbours, select_lookup
from tariffdsl.io.tables.figures import Figures
from tariffdsl.io.tables.keys import AGE, ENTRY_AGE, FIRST_CALENDAR_YEAR, UNNAMED, assign_keys, key_kind
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model import units
from tariffdsl.model.build import add, const, op, sub
from tariffdsl.model.nodes import ONE, Const, Lookup, Node
from tariffdsl.model.table import Table
from tariffdsl.syntax import tree

_FOR_AGE_GROUPS = (
    "If a rate is the chance for all years of its group together, add between: abridged. If it holds for "
    "each year of the group, add between: stepwise. For survivors, add between: log_linear."
)


@dataclass(frozen=True)
class TableReading:
    """`keys` are those that the call names, and `between` is its rule for the keys that are not listed."""

    call: Call
    keys: Mapping[str, tree.Syntax] = field(default_factory=dict)
    between: tree.Syntax | None = None

    def warn(self, message: str, remedy: str) -> None:
        scope = self.call.scope
        warning = Diagnostic(message, remedy, self.call.syntax.span, severity="warning")
        scope.namespace.loader.diagnostics.append(scope.located(warning))

    def of_select(self, table: SelectTable) -> Typed:
        scope = self.call.scope
        if self.call.keyword("at") or self.between or set(self.keys) not in (set(), {"age", "year"}):
            raise self._refusal(
                f"{table.title} is a select table",
                "Without keys it is read at the age at entry and in year m. For another selection, "
                "write age: AGE_AT_SELECTION, year: YEAR, where the first year is 1.",
            )
        if self.keys:
            entry_age, year = scope.whole(self.keys["age"]), scope.whole(self.keys["year"])
            age = sub(add(entry_age, year), ONE)
        else:
            age, year = self._table_age(), scope.current_year("table", self.call.syntax.span)
            entry_age = add(sub(age, year), ONE)
        return Typed(select_lookup(table, entry_age, year, age), units.RATE)

    def of_figures(self, figures: Figures) -> Typed:
        formulas = self._key_formulas(figures)
        read = self.call.scope.whole if len(formulas) > 1 else lambda key: self.call.scope.number(key).node
        keys = [read(formula) if formula else self._table_age() for formula in formulas]
        for at, axis in enumerate(figures.axes):
            # The last age stays the last, so that a lifelong contract ends.
            if axis.is_open and axis.name not in (AGE, UNNAMED):
                keys[at] = op("min", keys[at], const(figures.keys(at)[-1]))
        for at in reversed(range(len(keys))):
            if len(keys) > 1 and isinstance(key := keys[at], Const):
                figures = self._slice(figures, at, key)
                del keys[at], formulas[at]
        unit = units.PLAIN if all(formulas) else units.RATE
        if len(keys) > 1:
            return Typed(self._in_grid(figures, keys), unit)
        if self.between:
            return Typed(self._interpolated(figures, keys[0], self.between), unit)
        return Typed(self._in_column(figures, keys[0], formulas[0]), unit)

    def _refusal(self, message: str, remedy: str) -> TariffError:
        return error(message, remedy, self.call.syntax.span)

    def _table_age(self) -> Node:
        scope = self.call.scope
        age = scope.reader.read_entry(scope.namespace.from_prelude("table_age"), scope, self.call.syntax.span)
        assert isinstance(age, Typed)
        return age.node

    def _key_formulas(self, figures: Figures) -> list[tree.Syntax | None]:
        """One for each axis. None stands for the attained age."""
        names = [axis.name for axis in figures.axes]
        assigned = assign_keys(list(self.keys), names)
        formulas = [self.keys[assigned[at]] if at in assigned else None for at in range(len(names))]
        lacking = [at for at, formula in enumerate(formulas) if formula is None]
        is_by_duration = any(_is_duration(figures, at) for at in range(len(names)))
        if at_key := self.call.keyword("at"):
            is_complete = len(lacking) == 1
            formulas = [formula or at_key for formula in formulas]
        else:
            is_age = [names[at] in (AGE, UNNAMED) for at in lacking] == [True]
            is_complete = not lacking or (is_age and not is_by_duration)
        if not is_complete or len(assigned) < len(self.keys):
            is_plain = len(names) == 1 and not self.keys
            runs = f"{names[0]}, not by age" if is_plain else " and ".join(names)
            remedy = _advice_for_one_key(figures) if is_plain else _advice_for_named_keys(figures)
            raise self._refusal(f"the table {figures.title} runs by {runs}", remedy)
        return formulas

    def _slice(self, figures: Figures, at: int, key: Const) -> Figures:
        kept = {k[:at] + k[at + 1 :]: value for k, value in figures.values.items() if k[at] == key.value}
        which, listed = f"{figures.axes[at].name} {float(key.value):g}", figures.keys(at)
        if not kept:
            message = f"{which} is not in the table {figures.title}"
            raise self._refusal(message, f"Give one that it lists, from {listed[0]} to {listed[-1]}.")
        axes = figures.axes[:at] + figures.axes[at + 1 :]
        name, title = f"{figures.name} {which}", f"{figures.title}, {which}"
        return replace(figures, name=name, title=title, axes=axes, values=kept)

    def _in_grid(self, figures: Figures, keys: list[Node]) -> Node:
        if self.between:
            remedy = "Write all keys but one as fixed numbers, or leave it out."
            raise error("'between' fills the gaps along one key only", remedy, self.between.span)
        if figures.is_abridged:
            remedy = f"Write the other keys as fixed numbers. {_FOR_AGE_GROUPS}"
            raise self._refusal(f"the table {figures.title} has one row for several ages", remedy)
        if grid_size(figures) > MAX_GRID_VALUES:
            raise self._refusal(
                f"the keys of {figures.title} span more than {MAX_GRID_VALUES:,} combinations",
                "Write one key as a fixed number. For contracts or scenarios, use 'on' and 'at'.",
            )
        return grid_lookup(figures, keys)

    def _in_column(self, figures: Figures, key: Node, formula: tree.Syntax | None) -> Node:
        table, listed = self._column(figures), figures.keys()
        is_by_age = table.key_name in (AGE, UNNAMED)
        grouped = f"the table {table.title} has one row for several ages"
        if figures.is_abridged and formula is None:
            raise self._refusal(grouped, _FOR_AGE_GROUPS)
        in_fives = len(listed) > 2 and listed[0] % 5 == 0 and {b - a for a, b in pairwise(listed)} == {5}
        if (figures.is_abridged and is_by_age) or (in_fives and formula is None):
            self.warn(grouped, _FOR_AGE_GROUPS)
        if formula and table.key_name == AGE and formula.span.text == "m":
            self.warn(
                f"the table {table.title} runs by age, and is read at the year m",
                "For the age in year m, leave out 'at m'. If its keys are years, head them 'year'.",
            )
        if (
            formula
            and isinstance(key, Const)
            and (key.value.denominator != 1 or table.get(int(key.value)) is None)
        ):
            cause, remedy = table.missing_key_message.replace("{}", f"{float(key.value):g}", 1).rsplit(
                "; ", 1
            )
            raise error(cause, f"{remedy.capitalize()}.", formula.span)
        return Lookup(table, key)

    def _column(self, figures: Figures) -> Table:
        try:
            return figures.column()
        except TariffError as problem:
            raise self._refusal(problem.diagnostics[0].message, problem.diagnostics[0].remedy) from None

    def _interpolated(self, figures: Figures, key: Node, rule: tree.Syntax) -> Node:
        """The rule is a function of the key, and of the listed key and value on either side."""
        if figures.unit:
            remedy = f"Add unit: {figures.unit.literal}, or unit: 1 to take the figures as they stand."
            raise self._refusal(f"the table {figures.title} says '{figures.unit.words}'", remedy)
        values = [key, *neighbours(self._column(figures), key)]
        local = {f"#{at}": Typed(value, units.PLAIN) for at, value in enumerate(values)}
        applied = tree.Call(rule.span, rule, tuple(tree.Name(rule.span, name) for name in local))
        scope = self.call.scope
        return replace(scope, local={**scope.local, **local}).number(applied).node


def _is_calendar(figures: Figures, at: int) -> bool:
    return figures.keys(at)[0] >= FIRST_CALENDAR_YEAR


def _is_duration(figures: Figures, at: int) -> bool:
    """Beside a duration, an age may be that at its start or the attained one, so the tariff must give it."""
    name = figures.axes[at].name
    return name not in (AGE, UNNAMED) and not _is_calendar(figures, at) and key_kind(name) != ENTRY_AGE


def _advice_for_one_key(figures: Figures) -> str:
    kind = key_kind(figures.axes[0].name)
    if _is_calendar(figures, 0):
        return "Say at which year to read it: at table_year for the calendar year, or at birth_year."
    if kind == ENTRY_AGE:
        return "Read it at the age at entry, as in table(…, at age)."
    if kind in ("month", "week", "day"):
        return f"Say in which {kind} to read it, as in table(…, at {figures.keys()[0]}). m counts years."
    by_year = "table(…, at m)"
    if figures.keys()[0] == 0:
        by_year = "table(…, at m - 1) if row 0 is the first year, and table(…, at m) if it is anniversary 0"
    if kind == "term":
        return f"Give the term, as in {by_year}. A spot rate is not the interest of year m alone."
    if kind == "duration":
        return f"Say where to read it. By the year of the contract, write {by_year}."
    return f"If its keys are ages, write table(…, at table_age). For years of the contract, write {by_year}."


def _advice_for_named_keys(figures: Figures) -> str:
    names = [
        AGE if key_kind(axis.name) == ENTRY_AGE else "_".join(axis.name.split()) for axis in figures.axes
    ]
    spans = [f"{name} from {figures.keys(at)[0]} to {figures.keys(at)[-1]}" for at, name in enumerate(names)]
    remedy = (
        f"Name each key: table(…, {', '.join(f'{name}: …' for name in names)}). It has {' and '.join(spans)}."
    )
    if any(_is_calendar(figures, at) for at in range(len(names))):
        remedy += (
            " An improvement scale is applied with improved(RATES, table(…, year: table_year), BASE_YEAR)."
        )
    return remedy
