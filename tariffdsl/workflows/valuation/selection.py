"""Which value of each tariff fills which column of the result."""

from collections.abc import Sequence
from dataclasses import dataclass

from tariffdsl.backends.numpy.runtime.engine import OutputSpec
from tariffdsl.backends.numpy.runtime.inputs import ContractError, match_names
from tariffdsl.base.spelling import canonical
from tariffdsl.model.kinds import Kind
from tariffdsl.workflows.valuation.loading import PAID_BENEFIT, Loaded
from tariffdsl.workflows.valuation.times import is_dated


@dataclass(frozen=True)
class Selection:
    """`by_tariff` lacks a column where that tariff lacks its value."""

    columns: dict[str, OutputSpec]
    by_tariff: tuple[dict[str, str], ...]
    # Columns that are calculated for a note only.
    unasked: tuple[str, ...] = ()

    @property
    def yearly(self) -> list[str]:
        return [name for name, spec in self.columns.items() if spec.last]

    @property
    def monthly(self) -> list[str]:
        """These are among the `yearly` ones."""
        return [name for name, spec in self.columns.items() if spec.is_monthly]

    @property
    def step(self) -> str:
        """The column that says when a yearly or monthly value holds."""
        return "month" if self.monthly else "m"

    @property
    def units(self) -> dict[str, str]:
        return {name: spec.unit for name, spec in self.columns.items()}


def select(tariffs: Sequence[Loaded], wanted: Sequence[str] | None) -> Selection:
    """`a|b` fills the column a with the first of these values that a tariff has."""
    if wanted is None:
        wanted = [name for loaded in tariffs for name in loaded.tariff.shown]
    columns: dict[str, OutputSpec] = {}
    by_tariff: list[dict[str, str]] = [{} for _ in tariffs]
    for request in dict.fromkeys(wanted):
        column, *others = [name.strip() for name in request.split("|")]
        names = [canonical(name) for name in (column, *others)]
        for loaded, values in zip(tariffs, by_tariff, strict=True):
            found = (spec for name in names for spec in loaded.tariff.outputs if name in spec.names)
            if spec := next(found, None):
                known = columns.setdefault(column, spec)
                if len({(x.unit, bool(x.last), x.is_monthly) for x in (known, spec)}) > 1:
                    raise ContractError(
                        f"'{column}' is another kind of value in {loaded.tariff.name} than in the other "
                        "tariffs; choose other --values, or run the tariffs one by one"
                    )
                values[column] = spec.name
        if column not in columns:
            try:
                match_names(names, [spec for loaded in tariffs for spec in loaded.tariff.outputs], "value")
            except ContractError as problem:
                raise ContractError(
                    f"{problem} (conditions and values without a last year are no results)"
                ) from None
    return Selection(columns, tuple(by_tariff))


def with_paid_benefit(tariffs: Sequence[Loaded], selection: Selection, at: object) -> Selection:
    """At a date it is calculated even if not asked for, so that an overstated reserve can be pointed out."""
    if not is_dated(at) or PAID_BENEFIT in selection.columns:
        return selection
    columns, by_tariff = dict(selection.columns), [dict(values) for values in selection.by_tariff]
    for loaded, values in zip(tariffs, by_tariff, strict=True):
        for spec in loaded.tariff.outputs:
            if spec.name == PAID_BENEFIT and not spec.last:
                columns[PAID_BENEFIT], values[PAID_BENEFIT] = spec, PAID_BENEFIT
    return Selection(columns, tuple(by_tariff), (PAID_BENEFIT,))


def remarks(tariffs: Sequence[Loaded], selection: Selection, at: object) -> list[str]:
    notes = []
    for loaded, values in zip(tariffs, selection.by_tariff, strict=True):
        notes += [
            note for name, note in loaded.notes if name in values.values() or not loaded.has_value(name)
        ]
        specs = (
            x for x in loaded.tariff.outputs if x.last and not x.is_monthly and x.name in values.values()
        )
        unsure = [spec.name for spec in specs if spec.kind in (Kind.UNKNOWN, Kind.BROKEN_BALANCE)]
        if unsure and is_dated(at):
            notes.append(
                f"{loaded.tariff.name} gives no kind for {', '.join(unsure)}, so the date's figures are "
                f"interpolated, even across a jump; declare it, as in {unsure[0]}[m] : balance = …"
            )
        if lacking := [name for name in selection.columns if name not in (*values, *selection.unasked)]:
            notes.append(f"{loaded.tariff.name} has no {', '.join(lacking)}; those cells stay empty")
    return notes
