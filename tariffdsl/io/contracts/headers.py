"""Finds the columns of inputs, ids and other names among a file's or a frame's headers."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec
from tariffdsl.base.limits import MAX_COLUMNS
from tariffdsl.base.spelling import canonical, closest, folded, suggestion
from tariffdsl.io.cells.delimited import shortened
from tariffdsl.io.contracts.duration import START_NAMES
from tariffdsl.io.contracts.header_units import unit_note, without_unit

_NUMBERED = (
    "Vertrags",
    "Versicherungs",
    "Versicherungsschein",
    "Vers",
    "Vertr",
    "VS",
    "Pol",
    "Policen",
    "Polizzen",
)
ID_NAMES = (
    "id",
    *(f"{thing}{number}" for thing in _NUMBERED for number in ("nummer", "nr", "id")),
    *(f"{thing} {number}" for thing in ("contract", "policy") for number in ("id", "number", "no")),
    *("VSNR", "VSN", "VNR", "Vertrag", "Police", "Polizze", "contract", "policy", "Nr"),
)
_LIKE_AN_ID = re.compile(r"(nr|nummer|number|[\W_](no|id|key))\.?$", re.IGNORECASE)
_LONGEST_SYMBOL = 2
_folded = lru_cache(maxsize=2 * MAX_COLUMNS)(folded)
_MOST_LISTED = 12
_LONGEST_LISTED = 40


def listed(headers: Sequence[str]) -> str:
    """For a message, which stays short however wide the file is."""
    shown = [shortened(header, _LONGEST_LISTED) for header in headers[:_MOST_LISTED]]
    more = len(headers) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


@lru_cache(maxsize=2 * MAX_COLUMNS)
def spellings(title: str) -> frozenset[str]:
    """What a header is compared as: without case and spacing, and with or without its unit."""
    return frozenset({folded(title), folded(without_unit(title))} - {""})


def _described_by(title: str, specs: Sequence[InputSpec]) -> list[InputSpec]:
    """The inputs that a header may stand for, by the closest kind of match that finds any."""
    exact, loose = {canonical(title), canonical(without_unit(title).strip())}, spellings(title)
    return (
        [spec for spec in specs if exact & set(spec.names)]
        or [spec for spec in specs if _folded(spec.name) in loose]
        or [spec for spec in specs if loose & spellings(spec.description)]
    )


def _is_same_name(first: str, second: str) -> bool:
    """Case counts in a symbol, since s is not S."""
    is_word = len(first) > _LONGEST_SYMBOL or second == "id"
    return canonical(first) == canonical(second) or (is_word and folded(first) == folded(second))


class Columns:
    """`titles` are the header's cells. `headers` are the same, with blank and repeated ones told apart.

    A frame has no `mapping`, and its messages do not mention the option.
    """

    def __init__(
        self,
        titles: Sequence[str],
        specs: Sequence[InputSpec],
        mapping: Mapping[str, str] | None = None,
        also: Sequence[str] = (),
    ) -> None:
        counts = Counter(titles)
        self.headers = [
            title if title and counts[title] == 1 else f"{title} (column {number})".lstrip()
            for number, title in enumerate(titles, 1)
        ]
        self._titles = dict(zip(self.headers, titles, strict=True))
        self._specs, self._also, self._has_options = specs, also, mapping is not None
        self._mapping = {name: self._mapped_header(name, header) for name, header in (mapping or {}).items()}
        self._used = {header for header in self.headers if header in also}
        self.id = self._mapped(["id"]) or self._found(ID_NAMES, self._without_inputs())

    def named(self, names: Sequence[str]) -> str | None:
        """The header for the first of these names that there is a column for."""
        header = self._mapped(names) or self._found(names, self.headers)
        self._used.update([header] if header else [])
        return header

    def of_numbers(self) -> list[str]:
        """The columns that are known to hold numbers."""
        specs = [spec for spec in self._specs if not spec.choices and spec.kind != "date"]
        mapped = {self._mapped(spec.names) for spec in specs}
        return [
            header
            for header, title in self._titles.items()
            if header in mapped or _described_by(title, specs)
        ]

    def kinds(self) -> dict[str, str]:
        """The kind of input for each header that may stand for one."""
        found = {
            header: specs[0]
            for header, title in self._titles.items()
            if (specs := _described_by(title, self._specs))
        }
        found |= {header: spec for spec in self._specs if (header := self._mapped(spec.names))}
        return {header: "choice" if spec.choices else spec.kind for header, spec in found.items()}

    def of_inputs(
        self, specs: Sequence[InputSpec], given: Collection[str]
    ) -> tuple[dict[str, str], list[str]]:
        """Each input's header, and notes. `given` names the inputs that all contracts share."""
        found = self._matched(specs)
        if twice := next((name for name in found if name in given), None):
            raise ContractError(
                f"{twice} is given as a value and as the column '{found[twice]}'; leave one out"
            )
        notes = []
        for spec in specs:
            if spec.name not in (*found, *given) and (header := self._in_other_case(spec, specs, found)):
                found[spec.name] = header
                notes.append(f"the column '{header}' is read as {spec.name}")
        notes += filter(None, (unit_note(found.get(spec.name, ""), spec) for spec in specs))
        absent = [spec for spec in specs if spec.name not in (*found, *given)]
        unused = self._unused(found)
        self._refuse_gaps(absent, unused)
        if not (found or self._used or self.id):
            raise ContractError(f"no column is headed id or by an input: {', '.join(s.name for s in specs)}")
        if absent and unused:
            defaults = ", ".join(spec.name for spec in absent)
            notes.append(
                f"no column for {defaults}, so the tariff's default applies; not used: {listed(unused)}"
            )
        elif absent and (start := self._found(START_NAMES, self.headers)) and start not in found.values():
            notes += [
                f"no column for {spec.name}, so the tariff's default applies; "
                f'if it is the start, give --column "{spec.name}={start}"'
                for spec in absent
                if spec.kind == "date"
            ]
        if not self.id and (numbers := [header for header in unused if _LIKE_AN_ID.search(header)]):
            notes.append(
                f'the contracts count from 1; if {numbers[0]} is their id, give --column "id={numbers[0]}"'
            )
        return {spec.name: found[spec.name] for spec in specs if spec.name in found}, notes

    def _matched(self, specs: Sequence[InputSpec]) -> dict[str, str]:
        mapped = {spec.name: header for spec in specs if (header := self._mapped(spec.names))}
        found: dict[str, str] = {}
        for header, title in self._titles.items():
            fits = [spec.name for spec in _described_by(title, specs) if spec.name not in mapped]
            if not fits or header in mapped.values():
                continue
            if len(fits) > 1:
                remedy = self._remedy("rename it", fits[0], header)
                raise ContractError(f"the column '{header}' may give {' or '.join(fits)}; {remedy}")
            if (first := found.setdefault(fits[0], header)) != header:
                remedy = self._remedy("remove or rename one", fits[0], first)
                raise ContractError(f"the columns '{first}' and '{header}' both give {fits[0]}; {remedy}")
        return {**found, **mapped}

    def _in_other_case(
        self, spec: InputSpec, specs: Sequence[InputSpec], found: dict[str, str]
    ) -> str | None:
        """The column X for the symbol x, unless the tariff has both or the export keeps cases apart."""
        written = "".join(self._titles.values())
        if spec.default and not (written.isupper() or written.islower()):
            return None
        others = {folded(name) for other in specs if other is not spec for name in other.names}
        own = set(map(folded, spec.names)) - others
        fits = [header for header in self._unused(found) if own & spellings(self._titles[header])]
        return fits[0] if len(fits) == 1 else None

    def _unused(self, found: Mapping[str, str]) -> list[str]:
        taken = {*found.values(), *self._used, self.id}
        return [header for header, title in self._titles.items() if title and header not in taken]

    def _without_inputs(self) -> list[str]:
        return [
            header
            for header, title in self._titles.items()
            if folded(title) == "id" or not _described_by(title, self._specs)
        ]

    def _refuse_gaps(self, absent: list[InputSpec], unused: list[str]) -> None:
        known = {name for spec in self._specs for name in spec.names}
        spare_names = [
            name for name, header in self._mapping.items() if header in unused and name not in known
        ]
        # In a file that mixes tariffs, a column may belong to another one.
        spare = [header for header in unused if not _described_by(self._titles[header], self._specs)]
        problems, lacking = [], []
        for spec in absent:
            if name := closest(spec.name, spare_names):
                problems.append(f"--column names '{name}', which is no input; did you mean '{spec.name}'?")
            elif near := closest(spec.name, spare, 0.8) or closest(spec.description, spare, 0.85):
                remedy = self._remedy("Rename the column", spec.name, near)
                problems.append(f"the column '{near}' is no input; did you mean '{spec.name}'? {remedy}")
            elif spec.default is None:
                lacking.append(spec.name)
        if lacking:
            name, *others = lacking
            remedy = f"{self._remedy('add one', name, 'HEADER')}, or give all contracts {name}=VALUE"
            more = f" (nor for {', '.join(others)})" if others else ""
            problems.append(f"there is no column for {name}{more}; {remedy}")
        if problems:
            listing = [f"columns not used: {listed(unused)}"] if unused else []
            raise ContractError("\n".join(problems + listing))

    def _remedy(self, in_file: str, name: str, header: str) -> str:
        pair = f"{name}={header}"
        quoted = pair if re.fullmatch(r"[\w=.-]+", pair) else f'"{pair}"'
        return f"{in_file}, or give --column {quoted}" if self._has_options else in_file

    def _mapped(self, names: Sequence[str]) -> str | None:
        keys = [key for key in self._mapping if any(_is_same_name(key, name) for name in names)]
        if len({self._mapping[key] for key in keys}) > 1:
            raise ContractError(f"--column gives a header for both {' and '.join(keys)}; leave one out")
        return self._mapping[keys[0]] if keys else None

    def _mapped_header(self, name: str, wanted: str) -> str:
        fits = self._fitting(wanted, self.headers)
        if len(fits) != 1:
            listing = f"The columns are: {listed(self.headers)}"
            cause, remedy = "no column", suggestion(wanted, self.headers, listing)
            if fits:
                cause, remedy = "several columns", f"Give one of: {listed(fits)}"
            raise ContractError(f"--column {name}={wanted} names {cause}. {remedy}")
        return fits[0]

    def _found(self, names: Sequence[str], among: Sequence[str]) -> str | None:
        for name in names:
            # The column of the input t is not that of a value T, nor is that of B the one of b.
            others = {
                *self._also,
                *(own for spec in self._specs if name not in spec.names for own in spec.names),
            }
            free = [h for h in among if h not in others or len(h) > _LONGEST_SYMBOL or _is_same_name(h, name)]
            fits = self._fitting(name, free)
            if len(fits) > 1:
                remedy = self._remedy("remove or rename one", names[0], fits[0])
                raise ContractError(f"the columns '{fits[0]}' and '{fits[1]}' both give {names[0]}; {remedy}")
            if fits:
                return fits[0]
        return None

    def _fitting(self, name: str, among: Sequence[str]) -> list[str]:
        exact, loose = canonical(name), folded(name)
        return (
            [header for header in among if canonical(header) == exact]
            or [header for header in among if loose in spellings(self._titles[header])]
            or [header for header in among if loose and loose == _folded(header)]
        )
