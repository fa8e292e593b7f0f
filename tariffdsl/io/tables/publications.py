"""A file of the Society of Actuaries' collection, in any of its formats: which table its parts make."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from tariffdsl.base.diagnostics import error
from tariffdsl.io.tables.figures import Axis, Figures
from tariffdsl.io.tables.headings import listed
from tariffdsl.io.tables.keys import AGE, ENTRY_AGE, UNNAMED, key_kind
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model.table import Table, table_from

# The CMI prints the select rate q[x-t]+t in the row of the attained age x. The file of AM92 does not say so.
_BY_ATTAINED_AGE = re.compile(r"q ?\[x ?- ?t\] ?\+ ?t")
_SILENTLY_BY_ATTAINED_AGE = {("2360", "AM92")}
_MISSPELT_AXES = {"duation": "duration"}


@dataclass(frozen=True)
class PublishedPart:
    description: str
    written_axes: list[str]
    values: Mapping[tuple[int, ...], Decimal]
    scaling: str

    @property
    def axes(self) -> list[str]:
        names = (_MISSPELT_AXES.get(name.lower(), name.lower()) for name in self.written_axes)
        return [key_kind(name) or name or UNNAMED for name in names]

    def keys(self, axis: int) -> list[int]:
        return sorted({keys[axis] for keys in self.values})

    @property
    def is_select(self) -> bool:
        return self.axes == [AGE, "duration"] and not self.is_ultimate

    @property
    def is_ultimate(self) -> bool:
        """The CMI's ultimate rates have the one duration at which they begin."""
        later = self.axes == [AGE, "duration"] and len(self.keys(1)) == 1 and self.keys(1)[0] > 1
        return later or self.axes == [AGE]


@dataclass(frozen=True)
class Publication:
    name: str
    heading: str
    identity: str
    content_type: str
    parts: list[PublishedPart]

    @property
    def title(self) -> str:
        return f"{self.name} ({self.heading})" if self.heading else self.name

    def table(self, number: int | None = None, numbered_as: str = "{}") -> Figures | SelectTable:
        """`number` counts from 1, and picks a part. `numbered_as` shows how a tariff writes it."""
        parts, title = self.parts, self.title
        if any(part.scaling not in ("", "0") for part in parts):
            raise error(
                f"{title} has a scaling factor", "Store the rates unscaled, with a ScalingFactor of 0."
            )
        if number is None and len(parts) == 2 and parts[0].is_select and parts[1].is_ultimate:
            ultimate = {keys[0]: rate for keys, rate in parts[1].values.items()}
            return self._select(
                parts[0], self.name, table_from(ultimate, f"{self.name} ultimate", title, AGE)
            )
        # Ages 0 and 1 have a part of their own, since the format allows one step for each part.
        if number in (None, 1) and self._is_abridged(parts[-1]) and self._are_consecutive():
            values = {keys: rate for part in parts for keys, rate in part.values.items()}
            return Figures(self.name, title, (Axis(AGE),), values, is_abridged=True)
        if (number is None and len(parts) > 1) or (number is not None and not 1 <= number <= len(parts)):
            listing = listed(
                [f"{numbered_as.format(at)}: {_described(part)}" for at, part in enumerate(parts, 1)]
            )
            raise error(
                f"{title} holds {len(parts)} table(s)", f"Give the number of the one you mean. {listing}"
            )
        part, name = parts[(number or 1) - 1], f"{self.name} {number}" if number else self.name
        if len(part.axes) not in (1, 2):
            raise error(
                f"{title} has {len(part.axes)} axes", "Save the rates as CSV, with a column for each key."
            )
        if not part.values:
            raise error(f"the table {title} holds no numbers", "Check the file.")
        if part.is_select:
            return self._select(part, name, None)
        if part.is_ultimate:
            values = {keys[:1]: rate for keys, rate in part.values.items()}
            return Figures(name, title, (Axis(AGE),), values, is_abridged=self._is_abridged(part))
        return Figures(name, title, tuple(map(Axis, part.axes)), part.values)

    def lists_by_attained_age(self, part: PublishedPart) -> bool:
        is_known = (self.identity, self.heading) in _SILENTLY_BY_ATTAINED_AGE
        return is_known or _BY_ATTAINED_AGE.search(part.description) is not None

    def _is_abridged(self, part: PublishedPart) -> bool:
        """Other tables in steps of five years give the yearly rate at a central age."""
        ages = part.keys(0) if part.axes == [AGE] else []
        says_so = "abridged" in f"{self.heading} {part.description}".lower()
        has_steps = len(ages) > 1 and all(later - age > 1 for age, later in pairwise(ages[1:]))
        is_of_population = self.content_type == "Population Mortality" and all(age % 5 == 0 for age in ages)
        return has_steps and ages[-1] - ages[0] >= len(ages) and (says_so or is_of_population)

    def _are_consecutive(self) -> bool:
        ages = [age for part in self.parts if part.axes == [AGE] for age in part.keys(0)]
        return all(part.axes == [AGE] for part in self.parts) and ages == sorted(set(ages))

    def _select(self, part: PublishedPart, name: str, ultimate: Table | None) -> SelectTable:
        title, durations = self.title, part.keys(1)
        if not durations or durations[0] > 1 or durations[-1] - durations[0] >= len(durations):
            raise error(
                f"{title} does not have every duration from the first year on", "Save the rates as CSV."
            )
        is_shifted = self.lists_by_attained_age(part)
        by_year: dict[int, dict[int, Decimal]] = defaultdict(dict)
        for (age, duration), rate in part.values.items():
            elapsed = duration - durations[0]
            by_year[elapsed + 1][age - elapsed if is_shifted else age] = rate
        years = tuple(
            table_from(by_year[year], f"{name} year {year}", f"{title}, year {year}", ENTRY_AGE)
            for year in sorted(by_year)
        )
        select = SelectTable(title, years, ultimate)
        if select.has_ultimate_by_entry_age():
            raise error(
                f"the ultimate rates of {title} do not continue its select rates by attained age",
                f"If its second table runs by the age at entry, write: if m <= {len(years)} then table(…, 1) "
                f"else table(…, 2, at table_age - {len(years)}). "
                "If by attained age, end with: else table(…, 2)",
            )
        return select


def _described(part: PublishedPart) -> str:
    # The parts of a file differ at the end of their descriptions.
    return f"by {' and '.join(part.axes)} (… {' '.join(part.description.split()[-8:])})"
