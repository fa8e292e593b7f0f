"""How a module calculates a contract with a history: which inputs hold a slice's terms, and what events do.

Everything here is named as the module names its inputs and values.
"""

from dataclasses import dataclass, field
from typing import Any

# The slice's anniversary of the event at hand, and that of its last one, or -1.
EVENT_AT, CHANGED_AT = "the event's anniversary", "the last change"
# The contract's anniversary at which the slice began, and the day of the event as yyyymmdd, or 0.
BEGAN_AT, EVENT_DAY = "the slice's start", "the event's day"
# What the events at the last change have paid and charged.
PAID, CHARGED = "the last payout", "the last charge"
# The slice's value at the event's anniversary, and its last anniversary.
VALUE, HORIZON = "the slice's value", "the slice's horizon"
# A carried value of this size stands for one that nobody knows.
UNKNOWN_VALUE = 1e200


@dataclass(frozen=True)
class Held:
    """An input, a value or one year of a yearly value that a slice keeps from event to event."""

    title: str
    # The value that gives it at the event's anniversary, before the event.
    current: str
    # The type of a contract's own input, and "" for anything else.
    input_kind: str = ""
    # For a value, the input that is 1 where it is held, and 0 where its formula applies.
    flag: str = ""
    is_carried: bool = False
    is_money: bool = False
    # For a what-if of a yearly value, that value.
    origin: str = ""


@dataclass(frozen=True)
class Parameter:
    name: str
    description: str
    kind: str
    choices: tuple[str, ...]
    input: str
    # With a default, the input that is 1 where the parameter is given.
    flag: str


@dataclass(frozen=True)
class Equation:
    """`unknown` is what makes `measure`, after the event, equal `goal` before it, where `applies` is 1."""

    unknown: str
    measure: str
    goal: str
    applies: str
    # A line for every change leaves an unknown alone that has no effect, such as a premium after the last.
    is_optional: bool


@dataclass(frozen=True)
class Event:
    """`totals` and `afters` give, for each input that stands for total(x) or after(x), the value x."""

    description: str
    # "adds", "merges", "opens", or "" for a change of the slices themselves.
    effect: str
    parameters: tuple[Parameter, ...]
    selects: str
    totals: dict[str, str]
    # These two fail with the reason if the event is impossible. The second reads the afters.
    is_possible: str
    was_possible: str
    becomes: dict[str, str]
    equations: tuple[Equation, ...]
    afters: dict[str, str]
    pays: str
    charges: str
    # "" for an event that happens once.
    repeats: str

    def essentials(self) -> list[str]:
        """The values that are calculated whatever results are asked for."""
        single = (self.selects, self.is_possible, self.was_possible, self.pays, self.charges, self.repeats)
        return [VALUE, HORIZON, *filter(None, single), *self.totals.values(), *self.afters.values()]

    def setting(self, name: str) -> list[str]:
        """The values by which it sets a held name."""
        own = (equation for equation in self.equations if equation.unknown == name)
        solving = [value for x in own for value in (x.measure, x.goal, x.applies)]
        return [*([self.becomes[name]] if name in self.becomes else []), *solving]


@dataclass(frozen=True)
class Whole:
    """A result such as a yield, as `value` calculates it from the totals of a contract's slices."""

    value: str
    # For each input of it, the value whose total that is. For a yearly value, the input is a series.
    totals: dict[str, str]


@dataclass(frozen=True)
class History:
    held: dict[str, Held]
    events: dict[str, Event]
    # The inputs and values that the tariff's own are joined by.
    added_inputs: tuple[str, ...] = ()
    added_values: tuple[str, ...] = ()
    # For each value, the held names and parameters that it depends on.
    reads: dict[str, tuple[str, ...]] = field(default_factory=dict)
    wholes: dict[str, Whole] = field(default_factory=dict)

    @staticmethod
    def from_json(parts: dict[str, Any]) -> "History":
        """The inverse of `dataclasses.asdict`."""

        def event(own: dict[str, Any]) -> Event:
            parameters = tuple(Parameter(**{**x, "choices": tuple(x["choices"])}) for x in own["parameters"])
            equations = tuple(Equation(**x) for x in own["equations"])
            return Event(**{**own, "parameters": parameters, "equations": equations})

        return History(
            {name: Held(**own) for name, own in parts["held"].items()},
            {name: event(own) for name, own in parts["events"].items()},
            tuple(parts["added_inputs"]),
            tuple(parts["added_values"]),
            {name: tuple(read) for name, read in parts["reads"].items()},
            {name: Whole(**own) for name, own in parts["wholes"].items()},
        )
