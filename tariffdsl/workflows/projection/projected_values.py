"""Finds the library's value or function for each column of a projection."""

from collections.abc import Sequence

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.model import units
from tariffdsl.model.kinds import Kind
from tariffdsl.model.nodes import ONE
from tariffdsl.model.tariff import Definition
from tariffdsl.model.variant import Library, Own, Term, Value
from tariffdsl.workflows.projection.overlay import Overlay
from tariffdsl.workflows.valuation.loading import COMPLETED_YEARS

_FINANCING = ("zillmer_premiums", "outgo", "liabilities")
_CALENDAR = (
    *("opening_reserve", "premiums", "benefits", "costs", "interest", "result", "closing_reserve"),
    *("interest_result", "risk_result", "cost_result", "lapse_result"),
)
_OF_EVENTS = ("current_sum", "current_premium")
_UNPAID: dict[str, Term] = {role: Library(f"projection_unpaid_{role}") for role in ("premiums", "benefits")}
_ASKED_KINDS = {"": Kind.UNKNOWN, "year": Kind.PER_YEAR, "anniversary": Kind.BALANCE}


class Columns:
    def __init__(self, overlay: Overlay) -> None:
        self._overlay, self._outline, request = overlay, overlay.outline, overlay.request
        # The columns that only other tariffs of a mix have.
        self.lacking: list[str] = []
        # For each column, the name of the variant's value.
        self.found = {name: f"projected_{name}" for name in (_FINANCING if request.financing else ROLES)}
        if request.calendar:
            self.found = {name: f"calendar_{name}" for name in _CALENDAR}
        if request.financing:
            overlay.add_financing()
        by_state = [] if request.values or request.is_mixed else [f"contracts:{x}" for x in overlay.states]
        for wanted in (*request.values, *by_state):
            names = [name.strip() for name in wanted.split("|")]
            if names[0] not in self.found:
                self.found[names[0]] = name = f"column {len(self.found) + 1}, {names[0]},"
                term = self._first_of(names)
                is_paid = isinstance(term, Library) and term.name.startswith("calendar_")
                last = Library(overlay.years if is_paid else "projection_years")
                overlay.values.append(Value(name, term, (0, last)))

    def _first_of(self, names: Sequence[str]) -> Term:
        overlay, built_in = self._overlay, self._built_in()
        for name in names:
            if (key := canonical(name)) in built_in and not self._outline.states(key):
                if key == "bonuses":
                    overlay.add_bonuses()
                return built_in[key]
            if column := self._in_one_state(key) or self._of_tariff(key):
                return column
        if overlay.request.is_mixed:
            self.lacking.append(names[0])
            overlay.notes.append(f"{self._outline.name} has no {names[0]}, and adds nothing to that column")
            return 0
        known = [*built_in, *self._own_flows(), *self._outline.names()]
        remedy = suggestion(names[0].partition(":")[0], known, f"It has: {', '.join(known)}.")
        raise error(f"the projection of {self._outline.name} has no value '{names[0]}'", remedy)

    def _built_in(self) -> dict[str, Term]:
        columns: dict[str, Term] = {"contracts": self._once(Library("projected_in_force"))}
        if self._overlay.request.has_history:
            columns |= {name: Library("projected_stepwise", (Library(name),)) for name in _OF_EVENTS}
        if self._overlay.request.calendar:
            columns |= {f"{x}_benefits": Library("calendar_benefits_on", (x,)) for x in self._overlay.rates}
            return columns | {
                x: Library(f"calendar_{x}", ()) for x in ("lapse_benefits", "survival_benefits")
            }
        columns["bonuses"] = Library("projected_bonuses")
        if not self._overlay.is_changed:
            columns["reserve_after_death"] = Library("projected_reserves_after_death", ())
        for event in (*self._overlay.rates, "survival"):
            columns[f"{event}_benefits"] = Library("projected_benefits_on", (event,))
        return columns | {"lapse_benefits": Library("projected_lapse_benefits", ())}

    def _once(self, total: Term) -> Term:
        return Library("projected_once", (total,)) if self._overlay.request.has_history else total

    def _own_flows(self) -> list[str]:
        return [] if self._overlay.is_changed else [x for x in self._overlay.flows if not x.startswith("_")]

    def _in_one_state(self, key: str) -> Term | None:
        """Such as contracts:disabled, benefits:disabled or reserve:disabled."""
        stem, _, state = key.rpartition(":")
        if state not in self._overlay.states:
            return None
        total = self._once(Library("projected_number", ())) if stem == "contracts" else self._of_tariff(stem)
        if stem in ROLES or (isinstance(total, Library) and total.name == "projected_flows"):
            flows = Library("paid_while", (Own(state), Own(stem)))
            return Library("projected_flows", (flows, _UNPAID.get(stem.partition(".")[0], 0)))
        if isinstance(total, Library) and total.name == "projected_fixed":
            raise error(f"'{stem}' has no years, and so none by state", "Name a yearly value or flows.")
        return total and Library("projected_while", (Own(state), total))

    def _of_tariff(self, key: str) -> Term | None:
        stem, _, time = key.partition(":")
        entry = self._outline.entry(stem)
        if key in ROLES:
            return Library(f"{'calendar' if self._overlay.request.calendar else 'projected'}_{key}")
        if key in self._own_flows() or (entry and not time and self._outline.names_flows(entry)):
            if self._overlay.request.calendar:
                raise error(f"'{key}' is not projected in calendar years", "Leave out --calendar for it.")
            self._overlay.other_flows.append(Own(key))
            return Library("projected_flows", (Own(key), _UNPAID.get(key.partition(".")[0], 0)))
        if not isinstance(entry, e.ValueEntry | e.UnknownEntry | e.InputEntry):
            return None
        if time not in _ASKED_KINDS:
            raise error(f"--values {key} is not understood", f"Write {stem}:year or {stem}:anniversary.")
        total = Library(self._total(stem, self._summable(key, entry), _ASKED_KINDS[time]), (Own(stem),))
        return total if self._outline.value(entry)[0] == units.MONEY else self._once(total)

    def _summable(self, name: str, entry: e.Entry) -> Definition | None:
        unit, value = self._outline.value(entry)
        is_number = unit.is_numeric and (value or isinstance(entry, e.InputEntry))
        if not is_number or (value and value.is_yearly and not value.last):
            remedy = "Name a number that the tariff has per contract, or for a closed range of years."
            raise error(f"'{name}' cannot be summed over the contracts", remedy)
        if value and value.is_monthly:
            remedy = f"Name a yearly value, such as: total[m] : balance = {name}[12 * m]"
            raise error(f"'{name}' is monthly, and a projection has a row for each year", remedy)
        if self._outline.reads(entry, COMPLETED_YEARS):
            remedy = "Project the yearly values that it is made of, or use 'run --at DATE' for one date."
            raise error(f"'{name}' belongs to one date, and cannot be projected", remedy)
        if unit == units.RATE:
            raise error(f"'{name}' is a rate, and has no total", "Name an amount that it applies to.")
        return value

    def _total(self, name: str, value: Definition | None, asked: Kind) -> str:
        """The function that sums it over the contracts."""
        if not (value and value.is_yearly):
            return "projected_of_year" if asked.belongs_to_year else "projected_fixed"
        kind = value.kind
        if asked and asked.belongs_to_year != kind.belongs_to_year:
            kind = asked
        elif not asked and kind in (Kind.UNKNOWN, Kind.LEVEL):
            kind, end = (Kind.PER_YEAR, "start") if value.first is ONE else (Kind.BALANCE, "end")
            self._overlay.notes.append(
                f"{name} is summed over the contracts in force at the {end} of each year; "
                f"declare its kind ({name}[m] : {kind} = …), or write {name}:year or {name}:anniversary"
            )
        if kind.belongs_to_year:
            return "projected_of_year"
        return f"projected_{kind if kind in (Kind.STEPWISE, Kind.PAYABLE) else Kind.BALANCE}"
