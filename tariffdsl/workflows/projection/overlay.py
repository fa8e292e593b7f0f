"""Writes the variant of a tariff that projects it: the libraries that fit it, and formulas for its flows."""

from tariffdsl.backends.numpy.runtime.series import LAST_POSSIBLE_YEAR
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import LIBRARY, is_file
from tariffdsl.base.spelling import canonical
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.workflows.projection.outline import NamedFlow, Outline
from tariffdsl.workflows.projection.program import SHARE
from tariffdsl.workflows.projection.request import Request

EACH_TIME = "[m in 0..projection_years]"
ORIGINAL = "original"
_INSTALMENTS = {"premiums": "instalments", "benefits": "benefit_instalments"}


class Overlay:
    def __init__(self, outline: Outline, request: Request) -> None:
        self._outline, self._request = outline, request
        self._basis = outline.basis(request.basis)
        self.rates = outline.decrements(self._basis)
        self.libraries, self.lines = ["projection"], list[str]()
        self.inputs = ["projection_start : years", "projection_phase : integer in 0..2 = 0"]
        if request.is_dated:
            self.inputs.append(f"projection_last : years = {LAST_POSSIBLE_YEAR}")
        self.notes: list[str] = []
        # Until a column needs more, all count only what contracts in force pay and hold.
        self.is_memoryless = not request.financing

        self.is_changed = self._change_library()
        self.flows = outline.flows(ORIGINAL if self.is_changed else "")
        self.all_flows = [f"{ORIGINAL}.{role}" if self.is_changed else role for role in ROLES]
        self._inspect_flows()
        self._in_instalments = self._add_instalments()
        self.after_death = self._flows_after_death()
        self._adds_lapses = self._add_lapses()
        self._add_bases()
        if request.is_dated and "in_force" in outline.libraries():
            self.libraries.append("projection.in_force")
            self.is_memoryless = False

    def text(self, parent: str) -> str:
        lines = [
            f'tariff projected extends "{parent}"',
            f"use {', '.join(dict.fromkeys(self.libraries))}",
            "contract",
            *(f"  {line}" for line in self.inputs),
            f"projection_flows = {' + '.join(self.all_flows)}",
            *self.lines,
        ]
        return "\n".join(lines) + "\n"

    def companions(self, folder: str) -> list[str]:
        """The tariff's libraries under this folder that have one of the same name under projection/."""
        return [
            name
            for name in self._outline.libraries()
            if name.startswith(f"{folder}.")
            and is_file(LIBRARY / "projection" / f"{name.replace('.', '/')}.tariff")
        ]

    def _change_library(self) -> bool:
        changes = self.companions("changes")
        self.libraries += [f"projection.{name}" for name in changes]
        return bool(changes)

    def _inspect_flows(self) -> None:
        outline = self._outline
        if not any(flow.group in ROLES for flow in self.flows):
            remedy = "Write them under premiums, benefits and costs, or project the tariff that has them."
            raise error(f"{outline.name} has no flows of its own to project", remedy)
        if self.is_changed and (own := [flow.name for flow in outline.flows() if flow.group in ROLES]):
            raise error(
                f"{own[0]} cannot be projected beside the changed flows of '{ORIGINAL}'",
                "Move it to the tariff that is changed.",
                outline.place_of(own[0]),
            )
        further = [cause for cause in self.rates if cause not in ("death", "lapse")]
        acting = [cause for cause in further if outline.has_member(self._basis, self.rates[cause])]
        if acting and "projection.changes.dynamic" in self.libraries and not outline.is_pricing(self._basis):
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
            if not (self.is_changed and name == ORIGINAL)
        ]

    def _add_instalments(self) -> list[str]:
        """The groups of which a part is still to be paid between two anniversaries."""
        owners, found = ("", ORIGINAL) if self.is_changed else ("",), []
        for role, name in _INSTALMENTS.items() if self._request.is_dated else ():
            if stated := [f"{x}.{name}" if x else name for x in owners if self._outline.states(name, x)]:
                self.lines.append(f"override projection_unpaid_{role} = projection_unpaid({stated[0]})")
                found.append(role)
        if found:
            self.inputs.append(f"{SHARE} : number in 0..1 = 0")
        return found

    def _flows_after_death(self) -> list[NamedFlow]:
        lasting = [flow for flow in self.flows if flow.outlasts_death]
        if lasting:
            self.libraries.append("projection.after_death")
        followed = [] if self.is_changed else [flow for flow in lasting if flow.group in ROLES]
        for flow in followed:
            name = self.bereaved(flow)
            self.lines.append(
                f"{name}{EACH_TIME} = if m = 0 then 0 else {name}[m - 1] + projection_bereaving({flow.name})"
            )
        return followed

    def _add_lapses(self) -> bool:
        """Says what a lapse pays, unless the flows alone do."""
        outline, name = self._outline, self._request.basis
        if not outline.has_member(self._basis, self.rates["lapse"]):
            return False
        has_flow = any(flow.group == "benefits" and flow.event == "lapse" for flow in self.flows)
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
                self.lines.append(f"override lapse_payment[m from 1] = {payment}")
        elif self._request.financing:
            payment = "projection_unstated_surrender"
        else:
            self.notes.append(
                f"{outline.name} has no benefit on lapse, so a lapse pays nothing; "
                "to change that, add such a benefit or define surrender_value[m]"
            )
            return False
        self.libraries.append("projection.lapses")
        for flow in self.flows if self.is_changed else ():
            if flow.group in ROLES and flow.outlasts_death and "lapse" not in flow.regardless_of:
                payment = f"projection_unless_bereaved({ORIGINAL}.{flow.name}, {payment})"
        self.lines.append(f"projection_surrender[m in 1..horizon] = {payment}")
        return True

    def _add_bases(self) -> None:
        self.lines.append(f"basis projection_source from {canonical(self._request.basis)}")
        if not self._outline.has_member(self._basis, self.rates["lapse"]):
            self.lines.append(f"  {self.rates['lapse']} = 0%")

    def payments(self, flows: str, event: str = "") -> str:
        """The formula for one flow or a group, or for the part of a group that is paid on an event."""

        def selected(name: str) -> str:
            return f"paid_on({event}, {name})" if event else name

        group = [flow for flow in self.flows if flows in (flow.group, flow.name)]
        lasting = [flow for flow in group if flow.regardless_of and event in ("", flow.event)]
        is_known = not self.is_changed and bool(group or flows in ROLES)
        self.is_memoryless &= is_known and not lasting
        if self.is_changed and flows in ROLES:
            parts = (selected(f"{ORIGINAL}.{flows}"), selected(f"projection_later_{flows}"))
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
        if self._adds_lapses and flow in self.after_death and "lapse" not in flow.regardless_of:
            return f"projected_after_death({flow.name}, {self.bereaved(flow)})"
        return f"projected({flow.name})"

    def bereaved(self, flow: NamedFlow) -> str:
        """The name of the deaths so far after which this flow goes on."""
        return f"projection_bereaved_{self.flows.index(flow)}"
