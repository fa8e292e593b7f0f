"""Derives the variant of a tariff that projects it: the libraries that fit it, and what they read of it."""

from collections.abc import Sequence
from functools import reduce

from tariffdsl.base.diagnostics import error
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.model.variant import Library, Own, Purpose, Term, Value, Variant, with_history
from tariffdsl.workflows.projection.outline import Outline
from tariffdsl.workflows.projection.program import TITLES, YEARS
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.valuation.loading import STORED

# What the libraries for changes expect of a tariff, and the values by which they say what it pays.
_ORIGINAL = "original"
_OF_THE_CHANGE = ("current_premium", "current_sum", "benefits_at_anniversary")


class Overlay:
    def __init__(self, outline: Outline, request: Request) -> None:
        self.outline, self.request = outline, request
        self._basis = outline.basis(request.basis)
        self.rates = outline.decrements(self._basis)
        self.libraries, self.purposes = ["projection.columns"], [Purpose("projection")]
        self.values = [Value("projection_chosen", Own(request.basis))]
        self.members: list[tuple[Own | Library, Term]] = []
        self.other_flows: list[Term] = []
        self.notes: list[str] = []
        self.states = outline.state_names(self._basis)
        self.is_changed = bool(outline.offering("change"))
        self.flows = outline.flows(_ORIGINAL if self.is_changed else "")
        if not outline.has_flows(_ORIGINAL if self.is_changed else ""):
            remedy = "Write them under premiums, benefits and costs, or project the tariff that has them."
            raise error(f"{outline.name} has no flows of its own to project", remedy)
        self.notes += [
            f"the flows of '{name}' are not among those of {outline.name}, so they are not projected"
            for name in outline.other_tariffs()
            if not (self.is_changed and name == _ORIGINAL)
        ]
        if self.is_changed:
            self._add_change()
        if request.is_dated:
            self.libraries.append("projection.dated")
            self.purposes += [Purpose("date"), Purpose("dated_projection")]
        if outline.has_monthly_states or any(flow.payment.timing.monthly for flow in self.flows.values()):
            self._add_months()
        # The library's value that says how many times a contract has.
        self.years = "calendar_years" if request.calendar else "projection_years"
        if request.calendar:
            outline.require_yearly_flows("Leave out --calendar.")
            self.libraries.append("projection.calendar")
        has_lapses = outline.has_member(self._basis, self.rates["lapse"])
        if not has_lapses:
            self.members.append((Library(f"projection_source.{self.rates['lapse']}"), 0))
        if (has_lapses or outline.has_transition("lapse")) and (payment := self._lapse_payment()):
            self.libraries.append("projection.surrenders")
            self.values.append(Value("projection_lapse_value", payment, (1, Library("horizon"))))
        # A stress moves the chance of getting to a later event, and a change of state its outcome.
        self.follows_events = request.has_history and not (request.financing or self.states)
        if request.has_history:
            self._add_history()

    def _add_history(self) -> None:
        if self.is_changed:
            remedy = "Project its contracts apart, or give their changes as events of the original tariff."
            raise error(
                f"{self.outline.name} is a changed tariff, and cannot be projected with events", remedy
            )
        self.libraries.append("projection.history")
        if not self.follows_events:
            self.notes.append(f"for {self.outline.name}, events after the valuation are not projected")
        if not (self.request.financing or self.outline.is_pricing(self._basis)):
            self.members.append((Library(f"projection_basis.{self.rates['lapse']}"), self._rate("lapse")))

    def _rate(self, cause: str) -> Term:
        rate = Library(f"projection_source.{self.rates[cause]}")
        is_shared = self.request.has_history and cause == "lapse"
        return Library("projection_with_contract", (rate,)) if is_shared else rate

    def variant(self, outputs: Sequence[str]) -> Variant:
        none: Term = Library("no_flows")
        others = reduce(lambda *both: Library("projection_both", both), self.other_flows, none)
        bases = dict.fromkeys(("projection_basis", "projection_source"), self.request.basis)
        variant = Variant(
            laid_over=tuple(self.libraries),
            purposes=tuple(self.purposes),
            adopted=(STORED,),
            is_apart=True,
            values=(*self.values, Value("projection_other_flows", others)),
            members=tuple(self.members),
            titles=tuple((TITLES | bases | {self.years: YEARS}).items()),
            outputs=tuple(outputs),
        )
        return with_history(variant) if self.request.has_history else variant

    def add_financing(self) -> None:
        self.libraries.append("projection.financing_columns")
        self.purposes.append(Purpose("financing"))
        self.add_bonuses()
        for cause in ("death", "lapse"):
            parts = self._rate(cause), Library(f"projection_{cause}_factor")
            self.members.append(
                (Library(f"projection_basis.{self.rates[cause]}"), Library("projection_stressed", parts))
            )

    def add_bonuses(self) -> None:
        name, uses = self.outline.name, self.outline.offering("surplus_use")
        self.libraries.append("projection.bonuses")
        if not self.outline.offering("bonuses"):
            self.notes.append(f"{name} uses no library of dividends, so it pays no surplus here")
            return
        if not uses:
            remedy = "Add a use of surplus to it, such as: use surplus.accumulation"
            raise error(f"{name} does not say how surplus is paid out", remedy)
        self.purposes += [
            Purpose("surplus_use", self.outline.surplus_use(self.request.surplus_uses)),
            Purpose("bonuses"),
        ]

    def _add_months(self) -> None:
        if self.request.has_history:
            raise error(
                f"{self.outline.name} has flows in months, and cannot be projected with events",
                "Project the contracts as they stand today, without events. 'tariffdsl run' follows events.",
            )
        yearly = {
            "a changed contract": self.is_changed,
            "the test of financeability": self.request.financing,
            "--calendar": self.request.calendar,
        }
        for what in (what for what, is_wanted in yearly.items() if is_wanted):
            message = f"{self.outline.name} has flows in months, and {what} needs yearly ones"
            raise error(message, "Use the plain projection, or write the flows in years.")
        self.libraries.append("projection.monthly")

    def _add_change(self) -> None:
        outline = self.outline
        if self.states:
            remedy = "Project the unchanged tariff, with the change as an event."
            raise error(f"{outline.name} changes a tariff with states, and cannot be projected", remedy)
        self.libraries.append("projection.changed")
        self.purposes.append(Purpose("change"))
        for name, flow in outline.flows().items():
            if name.partition(".")[0] in ROLES:
                message = f"{name} cannot be projected beside the changed flows of '{_ORIGINAL}'"
                raise error(message, "Move it to the tariff that is changed.", flow.name.span)
        for entry in filter(None, map(outline.entry, filter(outline.states, _OF_THE_CHANGE))):
            message = f"a projection follows the library's change, and would miss this '{entry.name.text}'"
            raise error(message, "Project the tariff without this line, or use 'run'.", entry.name.span)
        further = (x for x in self.rates if x not in ("death", "lapse"))
        acting = [cause for cause in further if outline.has_member(self._basis, self.rates[cause])]
        if acting and outline.entry("over_slices") and not outline.is_pricing(self._basis):
            raise error(
                f"the increases of {outline.name} cannot be projected with the decrement '{acting[0]}'",
                "Project on pricing, or on a basis with deaths and lapses only.",
                self._basis.entry.name.span,
            )

    def _lapse_payment(self) -> Term | None:
        """What a lapse pays, unless the flows alone say so."""
        outline, name = self.outline, self.outline.name
        benefits = (flow for key, flow in self.flows.items() if key.partition(".")[0] == "benefits")
        has_flow = any((flow.payment.timing.event or flow.name).key == "lapse" for flow in benefits)
        if outline.is_pricing(self._basis):
            if not has_flow:
                self.notes.append(
                    f"on {self.request.basis} a lapse pays nothing, since the premium provides for nothing"
                )
            return None
        if outline.states("lapse_payment"):
            return Own("lapse_payment")
        if has_flow:
            return None
        if outline.entry("surrender_value"):
            self.notes.append(f"{name} has no benefit on lapse, so a lapse pays its surrender_value")
            self.purposes.append(Purpose("surrenders"))
            return Own("surrender_value")
        if self.request.financing:
            return Library("projection_unstated_surrender")
        self.notes.append(
            f"{name} has no benefit on lapse, so a lapse pays nothing; "
            "to change that, add such a benefit or define surrender_value[m]"
        )
        return None
