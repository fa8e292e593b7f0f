"""Writes the variant of a tariff that projects it: the libraries that fit it, and a value for each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tariffdsl.diagnostics import error
from tariffdsl.files import LIBRARY, is_file
from tariffdsl.model import entries as e
from tariffdsl.model.namespace import ROLES
from tariffdsl.projection.outline import NamedFlow, Outline
from tariffdsl.projection.program import IN_FORCE, SHARE
from tariffdsl.text.spelling import canonical, suggestion

_Belonging: TypeAlias = Literal["year", "anniversary"] | None
_BELONGING: dict[str, _Belonging] = {"": None, "year": "year", "anniversary": "anniversary"}
_YEARS = "[m in 0..projection_years]"
_ORIGINAL = "original"
_INSTALMENTS = {"premiums": "instalments", "benefits": "benefit_instalments"}
_FINANCING = {name: f"projected_{name}" for name in ("zillmer_premiums", "outgo", "liabilities")}


@dataclass(frozen=True)
class Request:
    """`values` come after premiums, benefits and costs. `financing` asks for that test's columns instead."""

    basis: str
    values: Sequence[str] = ()
    # Of these uses of surplus, each tariff takes the first that it has.
    surplus_uses: Sequence[str] = ()
    financing: bool = False
    # Whether contracts may be valued between two anniversaries.
    is_dated: bool = False
    # Whether there are other tariffs, which may have a value that this one lacks.
    is_mixed: bool = False


@dataclass(frozen=True)
class TariffValue:
    """A value or input of the tariff, to be summed over the contracts that are in force for it."""

    key: str
    belongs_to: _Belonging
    # Not from the standard library, where the ending of a name says what it belongs to.
    is_own: bool


class Overlay:
    def __init__(self, outline: Outline, request: Request) -> None:
        self._outline, self._request = outline, request
        self._basis = outline.basis(request.basis)
        self._rates = outline.decrements(self._basis)
        self._libraries, self._lines = ["projection"], list[str]()
        self._inputs = ["projection_start : years", "projection_phase : integer in 0..2 = 0"]
        self.notes: list[str] = []
        self.lacking: list[str] = []
        # Until a column needs more, all count only what contracts in force pay and hold.
        self.is_memoryless = not request.financing

        self._change = self._change_library()
        self._flows = outline.flows(_ORIGINAL if self._change else "")
        self._all_flows = [f"{_ORIGINAL}.{role}" if self._change else role for role in ROLES]
        self._inspect_flows()
        self._in_instalments = self._add_instalments()
        self._after_death = self._flows_after_death()
        self._adds_lapses = self._add_lapses()
        self._add_bases()
        if request.is_dated and "in_force" in outline.libraries():
            self._libraries.append("projection.in_force")
            self.is_memoryless = False

        # For each column, the key of the overlay's value, or else the tariff's.
        self.columns: dict[str, str | TariffValue] = {role: self._role(role) for role in ROLES}
        if request.financing:
            self._add_financing()
        for wanted in request.values:
            names = [name.strip() for name in wanted.split("|")]
            if names[0] not in self.columns:
                self.columns[names[0]] = self._first_column(names)

    def text(self, parent: str) -> str:
        lines = [
            f'tariff projected extends "{parent}"',
            f"use {', '.join(dict.fromkeys(self._libraries))}",
            "contract",
            *(f"  {line}" for line in self._inputs),
            f"projection_flows = {' + '.join(self._all_flows)}",
            *self._lines,
        ]
        return "\n".join(lines) + "\n"

    def _companions(self, folder: str) -> list[str]:
        """The tariff's libraries under this folder that have one of the same name under projection/."""
        return [
            name
            for name in self._outline.libraries()
            if name.startswith(f"{folder}.")
            and is_file(LIBRARY / "projection" / f"{name.replace('.', '/')}.tariff")
        ]

    def _change_library(self) -> bool:
        changes = self._companions("changes")
        self._libraries += [f"projection.{name}" for name in changes]
        return bool(changes)

    def _inspect_flows(self) -> None:
        outline = self._outline
        if not any(flow.group in ROLES for flow in self._flows):
            remedy = "Write them under premiums, benefits and costs, or project the tariff that has them."
            raise error(f"{outline.name} has no flows of its own to project", remedy)
        if self._change and (own := [flow.name for flow in outline.flows() if flow.group in ROLES]):
            raise error(
                f"{own[0]} cannot be projected beside the changed flows of '{_ORIGINAL}'",
                "Move it to the tariff that is changed.",
                outline.place_of(own[0]),
            )
        further = [cause for cause in self._rates if cause not in ("death", "lapse")]
        acting = [cause for cause in further if outline.has_member(self._basis, self._rates[cause])]
        if acting and "projection.changes.dynamic" in self._libraries and not outline.is_pricing(self._basis):
            raise error(
                f"the increases of {outline.name} cannot be projected with the decrement '{acting[0]}'",
                "Project on pricing, or on a basis with deaths and lapses only.",
                outline.place_of(self._request.basis),
            )
        if "within_year" in outline.libraries() and not self._request.financing:
            self.notes.append(
                f"payments within a year count with their value at its start, on {self._request.basis}"
            )
        self.notes += [
            f"the flows of '{name}' are not among those of {outline.name}, so they are not projected"
            for name in outline.other_tariffs()
            if not (self._change and name == _ORIGINAL)
        ]

    def _add_instalments(self) -> list[str]:
        """The groups of which a part is still to be paid between two anniversaries."""
        owners, found = ("", _ORIGINAL) if self._change else ("",), []
        for role, name in _INSTALMENTS.items() if self._request.is_dated else ():
            if stated := [f"{x}.{name}" if x else name for x in owners if self._outline.states(name, x)]:
                self._lines.append(f"override projection_unpaid_{role} = projection_unpaid({stated[0]})")
                found.append(role)
        if found:
            self._inputs.append(f"{SHARE} : number in 0..1 = 0")
        return found

    def _flows_after_death(self) -> list[NamedFlow]:
        lasting = [flow for flow in self._flows if flow.outlasts_death]
        if lasting:
            self._libraries.append("projection.after_death")
        followed = [] if self._change else [flow for flow in lasting if flow.group in ROLES]
        for flow in followed:
            name = _bereaved(flow, followed)
            self._lines.append(
                f"{name}{_YEARS} = if m = 0 then 0 else {name}[m - 1] + projection_bereaving({flow.name})"
            )
        return followed

    def _add_lapses(self) -> bool:
        """Says what a lapse pays, unless the flows alone do."""
        outline, name = self._outline, self._request.basis
        if not outline.has_member(self._basis, self._rates["lapse"]):
            return False
        has_flow = any(flow.group == "benefits" and flow.event == "lapse" for flow in self._flows)
        if outline.is_pricing(self._basis):
            if not has_flow:
                self.notes.append(f"on {name} a lapse pays nothing, since the premium provides for nothing")
            return False
        if outline.states("lapse_payment"):
            payment = "lapse_payment"
        elif has_flow:
            return False
        elif outline.entry("surrender_value"):
            payment = "surrender_value"
            self.notes.append(f"{outline.name} has no benefit on lapse, so a lapse pays its surrender_value")
            if "surplus" in outline.libraries():  # So that the profits count the same payment.
                self._lines.append(f"override lapse_payment[m from 1] = projection_on_leaving({payment})")
        elif self._request.financing:
            payment = "projection_unstated_surrender"
        else:
            self.notes.append(
                f"{outline.name} has no benefit on lapse, so a lapse pays nothing; "
                "to change that, add such a benefit or define surrender_value[m]"
            )
            return False
        self._libraries.append("projection.lapses")
        payment = f"projection_on_leaving({payment})"
        for flow in self._flows if self._change else ():
            if flow.group in ROLES and flow.outlasts_death and "lapse" not in flow.regardless_of:
                payment = f"projection_unless_bereaved({_ORIGINAL}.{flow.name}, {payment})"
        self._lines.append(f"projection_surrender[m in 1..horizon] = {payment}")
        return True

    def _add_bases(self) -> None:
        self._lines.append(f"basis projection_source from {canonical(self._request.basis)}")
        if not self._outline.has_member(self._basis, self._rates["lapse"]):
            self._lines.append(f"  {self._rates['lapse']} = 0%")

    def _add_financing(self) -> None:
        self._libraries.append("projection.financing")
        if self._add_bonuses():
            self._libraries.append("projection.declaration")
        self._add_annuities()
        self._lines.append("basis projection_basis")
        for cause in ("death", "lapse"):
            rate = self._rates[cause]
            self._inputs.append(f"projection_{cause}_factor : rate from 0% = 100%")
            self._lines.append(
                f"  {rate} = projection_stressed(projection_source.{rate}, projection_{cause}_factor)"
            )
        self.columns = dict(_FINANCING)

    def _add_annuities(self) -> None:
        """The benefits that open a year, and so belong to it as premiums do."""
        survival = [flow for flow in self._flows if (flow.group, flow.event) == ("benefits", "survival")]
        if not (annuities := [flow for flow in survival if flow.is_in_advance]):
            return
        if self._change and annuities != survival:
            raise error(
                f"the changed {annuities[0].name} cannot be told from the benefits at the end of a year",
                "Test the tariff without the change.",
            )
        parts = (
            [self._payments("benefits", "survival")]
            if self._change
            else [self._payments(x.name) for x in annuities]
        )
        self._lines.append(f"override projection_annuities{_YEARS} = {' + '.join(parts)}")

    def _add_bonuses(self) -> bool:
        """Whether the tariff has any."""
        libraries, uses = self._outline.libraries(), self._companions("surplus")
        if "surplus.dividends" not in libraries:
            self._libraries.append("projection.bonuses")
            self.notes.append(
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
        self._libraries.append(f"projection.surplus.{chosen[0]}")
        if "surplus.terminal_bonus" in libraries:
            self._libraries.append("projection.terminal_bonus")
        return True

    def _role(self, role: str) -> str:
        self._lines.append(f"projected_{role}{_YEARS} = 0 € + {self._payments(role)}")
        return f"projected_{role}"

    def _payments(self, flows: str, event: str = "") -> str:
        """The formula for one flow or a group, or for the part of a group that is paid on an event."""

        def selected(name: str) -> str:
            return f"paid_on({event}, {name})" if event else name

        group = [flow for flow in self._flows if flows in (flow.group, flow.name)]
        lasting = [flow for flow in group if flow.regardless_of and event in ("", flow.event)]
        is_known = not self._change and bool(group or flows in ROLES)
        self.is_memoryless &= is_known and not lasting
        if self._change and flows in ROLES:
            parts = (selected(f"{_ORIGINAL}.{flows}"), selected(f"projection_later_{flows}"))
            terms = [f"projected_with_change({', '.join(parts)})"]
        elif not is_known:
            terms = [f"projected({selected(flows)})"]
        else:
            rest = " - ".join([selected(flows), *(flow.name for flow in lasting)])
            terms = [f"projected_in_force_only({rest})", *map(self._lasting, lasting)]
        if (role := flows.partition(".")[0]) in self._in_instalments:
            terms = [f"projected_with_unpaid({' + '.join(terms)}, projection_unpaid_{role})"]
        if self._adds_lapses and flows == "benefits" and event in ("", "lapse"):
            terms.append("projected_surrenders")
        return " + ".join(terms)

    def _lasting(self, flow: NamedFlow) -> str:
        if self._adds_lapses and flow in self._after_death and "lapse" not in flow.regardless_of:
            return f"projected_after_death({flow.name}, {_bereaved(flow, self._after_death)})"
        return f"projected({flow.name})"

    def _first_column(self, names: Sequence[str]) -> str | TariffValue:
        for name in names:
            key = canonical(name)
            if column := (not self._outline.states(key) and self._built_in(key)) or self._of_tariff(key):
                return column
        if self._request.is_mixed:
            self.lacking.append(names[0])
            self.notes.append(f"{self._outline.name} has no {names[0]}, and adds nothing to that column")
            return self._defined("0 €")
        known = ["contracts", "bonuses", "reserve_after_death", *self._causes(), *self._own_flows()]
        known += self._outline.names()
        remedy = suggestion(names[0].partition(":")[0], known, f"It has: {', '.join(known)}.")
        raise error(f"the projection of {self._outline.name} has no value '{names[0]}'", remedy)

    def _causes(self) -> dict[str, str]:
        return {f"{event}_benefits": event for event in (*self._rates, "survival")}

    def _own_flows(self) -> list[str]:
        return [] if self._change else [flow.name for flow in self._flows if not flow.name.startswith("_")]

    def _built_in(self, key: str) -> str | None:
        if key == "contracts":
            return IN_FORCE
        if key == "bonuses":
            self._add_bonuses()
            return "projected_bonuses"
        if key == "reserve_after_death" and not self._change:
            return self._defined(self._reserve_after_death())
        if event := self._causes().get(key):
            return self._defined(f"0 € + {self._payments('benefits', event)}")
        return None

    def _of_tariff(self, key: str) -> str | TariffValue | None:
        stem, _, time = key.partition(":")
        entry = self._outline.entry(stem)
        if key in self._own_flows() or (entry and not time and self._outline.names_flows(entry)):
            self._all_flows.append(key)
            return self._defined(self._payments(key))
        if isinstance(entry, e.ValueEntry | e.UnknownEntry | e.InputEntry):
            if time not in _BELONGING:
                raise error(f"--values {key} is not understood", f"Write {stem}:year or {stem}:anniversary.")
            # The tables of deductions begin at m = 1, but hold what those in force then would get.
            is_held = self._outline.library_of(entry).startswith("deductions")
            belongs_to = _BELONGING[time] or ("anniversary" if is_held else None)
            return TariffValue(entry.key, belongs_to, self._outline.states(stem))
        return None

    def _reserve_after_death(self) -> str:
        terms = [
            f"{'-' if flow.group == 'premiums' else '+'} "
            f"projected_reserve_after_death({flow.name}, {_bereaved(flow, self._after_death)})"
            for flow in self._after_death
        ]
        return f"projection_dated({' '.join(['0 €', *terms])})"

    def _defined(self, formula: str) -> str:
        name = f"projected_column_{len(self.columns)}"
        self._lines.append(f"{name}{_YEARS} = {formula}")
        return name


def _bereaved(flow: NamedFlow, flows: list[NamedFlow]) -> str:
    """The name of the deaths so far after which this flow goes on."""
    return f"projection_bereaved_{flows.index(flow)}"
