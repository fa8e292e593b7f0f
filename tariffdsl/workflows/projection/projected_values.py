"""Adds the columns of a projection to its overlay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.workflows.projection.outline import Outline
from tariffdsl.workflows.projection.overlay import EACH_TIME, ORIGINAL, Overlay
from tariffdsl.workflows.projection.program import IN_FORCE
from tariffdsl.workflows.projection.request import Request

_Belonging: TypeAlias = Literal["year", "anniversary"] | None
_BELONGING: dict[str, _Belonging] = {"": None, "year": "year", "anniversary": "anniversary"}
_FINANCING = {name: f"projected_{name}" for name in ("zillmer_premiums", "outgo", "liabilities")}


@dataclass(frozen=True)
class TariffValue:
    """A value or input of the tariff, to be summed over the contracts that are in force for it."""

    key: str
    belongs_to: _Belonging
    # Not from the standard library, where the ending of a name says what it belongs to.
    is_own: bool
    # What to read for its figures: the value itself, or at a date one that knows which events are pending.
    source: str


class Columns:
    def __init__(self, overlay: Overlay, outline: Outline, request: Request) -> None:
        self._overlay, self._outline, self._request = overlay, outline, request
        # The columns that only other tariffs of a mix have.
        self.lacking: list[str] = []
        # For each column, the key of the overlay's value, or else the tariff's.
        self.found: dict[str, str | TariffValue] = {role: self._role(role) for role in ROLES}
        if request.financing:
            self._add_financing()
        for wanted in request.values:
            names = [name.strip() for name in wanted.split("|")]
            if names[0] not in self.found:
                self.found[names[0]] = self._first_column(names)

    def _add_financing(self) -> None:
        self._overlay.libraries.append("projection.financing")
        if self._add_bonuses():
            self._overlay.libraries.append("projection.declaration")
        self._add_annuities()
        self._overlay.lines.append("basis projection_basis")
        for cause in ("death", "lapse"):
            rate = self._overlay.rates[cause]
            self._overlay.inputs.append(f"projection_{cause}_factor : rate from 0% = 100%")
            self._overlay.lines.append(
                f"  {rate} = projection_stressed(projection_source.{rate}, projection_{cause}_factor)"
            )
        self.found = dict(_FINANCING)

    def _add_annuities(self) -> None:
        """The benefits that open a year, and so belong to it as premiums do."""
        survival = [
            flow for flow in self._overlay.flows if (flow.group, flow.event) == ("benefits", "survival")
        ]
        if not (annuities := [flow for flow in survival if flow.is_in_advance]):
            return
        if self._overlay.is_changed and annuities != survival:
            raise error(
                f"the changed {annuities[0].name} cannot be told from the benefits at the end of a year",
                "Test the tariff without the change.",
            )
        parts = (
            [self._overlay.payments("benefits", "survival")]
            if self._overlay.is_changed
            else [self._overlay.payments(x.name) for x in annuities]
        )
        self._overlay.lines.append(f"override projection_annuities{EACH_TIME} = {' + '.join(parts)}")
        owner = ORIGINAL if self._overlay.is_changed else ""
        if "within_year" in self._outline.libraries(owner):
            switch = f"{owner}.at_face_value".lstrip(".")
            self._overlay.lines.append(
                f"override projection_face_value(amount) = amount with ({switch} = true)"
            )

    def _add_bonuses(self) -> bool:
        """Whether the tariff has any."""
        libraries, uses = self._outline.libraries(), self._overlay.companions("surplus")
        if "surplus.dividends" not in libraries:
            self._overlay.libraries.append("projection.bonuses")
            self._overlay.notes.append(
                f"{self._outline.name} uses no library of dividends, so it pays no surplus here"
            )
            return False
        names = [use.removeprefix("surplus.") for use in uses]
        chosen = [
            name for name, use in zip(names, uses, strict=True) if all(use not in libraries[x] for x in uses)
        ]
        if wanted := self._request.surplus_uses:
            chosen = [name for name in wanted if name in names][:1]
        if not names:
            remedy = "Add a use of surplus to it, such as: use surplus.accumulation"
            raise error(f"{self._outline.name} does not say how surplus is paid out", remedy)
        if len(chosen) != 1:
            problem = f"has no use of surplus '{wanted[0]}'" if wanted else "has several uses of surplus"
            raise error(f"{self._outline.name} {problem}", f"Give --surplus-use one of: {', '.join(names)}.")
        self._overlay.libraries.append(f"projection.surplus.{chosen[0]}")
        if "surplus.terminal_bonus" in libraries:
            self._overlay.libraries.append("projection.terminal_bonus")
        return True

    def _role(self, role: str) -> str:
        self._overlay.lines.append(f"projected_{role}{EACH_TIME} = 0 € + {self._overlay.payments(role)}")
        return f"projected_{role}"

    def _first_column(self, names: Sequence[str]) -> str | TariffValue:
        for name in names:
            key = canonical(name)
            if column := (not self._outline.states(key) and self._built_in(key)) or self._of_tariff(key):
                return column
        if self._request.is_mixed:
            self.lacking.append(names[0])
            self._overlay.notes.append(
                f"{self._outline.name} has no {names[0]}, and adds nothing to that column"
            )
            return self._defined("0 €")
        known = ["contracts", "bonuses", "reserve_after_death", *self._causes(), *self._own_flows()]
        known += self._outline.names()
        remedy = suggestion(names[0].partition(":")[0], known, f"It has: {', '.join(known)}.")
        raise error(f"the projection of {self._outline.name} has no value '{names[0]}'", remedy)

    def _causes(self) -> dict[str, str]:
        return {f"{event}_benefits": event for event in (*self._overlay.rates, "survival")}

    def _own_flows(self) -> list[str]:
        return (
            []
            if self._overlay.is_changed
            else [flow.name for flow in self._overlay.flows if not flow.name.startswith("_")]
        )

    def _built_in(self, key: str) -> str | None:
        if key == "contracts":
            return IN_FORCE
        if key == "bonuses":
            self._add_bonuses()
            return "projected_bonuses"
        if key == "reserve_after_death" and not self._overlay.is_changed:
            return self._defined(self._reserve_after_death())
        if event := self._causes().get(key):
            return self._defined(f"0 € + {self._overlay.payments('benefits', event)}")
        return None

    def _of_tariff(self, key: str) -> str | TariffValue | None:
        stem, _, time = key.partition(":")
        entry = self._outline.entry(stem)
        if key in self._own_flows() or (entry and not time and self._outline.names_flows(entry)):
            self._overlay.all_flows.append(key)
            return self._defined(self._overlay.payments(key))
        if isinstance(entry, e.ValueEntry | e.UnknownEntry | e.InputEntry):
            if time not in _BELONGING:
                raise error(f"--values {key} is not understood", f"Write {stem}:year or {stem}:anniversary.")
            # The tables of deductions begin at m = 1, but hold what those in force then would get.
            is_held = self._outline.library_of(entry).startswith("deductions")
            belongs_to = _BELONGING[time] or ("anniversary" if is_held else None)
            return TariffValue(entry.key, belongs_to, self._outline.states(stem), self._source(entry))
        return None

    def _source(self, entry: e.Entry) -> str:
        is_yearly = isinstance(entry, e.ValueEntry) and (entry.declaration.yearly or entry.single_years)
        if not (is_yearly and self._request.is_dated):
            return entry.key
        name = f"projected_source_{len(self.found)}"
        # It is read in the value's own years only. With inputs for its ends, the compiler tests no others.
        years = "[m in projection_start..projection_last]"
        self._overlay.lines.append(f"{name}{years} = projection_at_date({entry.name.key})")
        return name

    def _reserve_after_death(self) -> str:
        terms = [
            f"{'-' if flow.group == 'premiums' else '+'} "
            f"projected_reserve_after_death({flow.name}, {self._overlay.bereaved(flow)})"
            for flow in self._overlay.after_death
        ]
        return f"projection_dated({' '.join(['0 €', *terms])})"

    def _defined(self, formula: str) -> str:
        name = f"projected_column_{len(self.found)}"
        self._overlay.lines.append(f"{name}{EACH_TIME} = {formula}")
        return name
