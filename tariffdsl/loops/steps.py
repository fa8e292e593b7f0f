"""The plan: the functions of a generated module, in the order in which they build on each other."""

from collections.abc import Mapping
from dataclasses import dataclass

from tariffdsl.model.nodes import Lambda, Node
from tariffdsl.model.tariff import Definition, Model, Recursion


class RollBack(Node):
    """For every anniversary, the value of the payments at first..last that are still ahead."""

    first: Node
    last: Node
    payment: Lambda
    carry: Lambda


class Row(Node):
    """One anniversary of a `RollBack`."""

    rows: Node
    at: Node


@dataclass(frozen=True)
class Shape:
    """The inputs and values by which a step is tabulated: whole numbers, and rates or dates (`levels`).

    A step that `loops` works through all years. With `per`, it is tabulated for one amount of that money
    input, to whose `power` it is proportional. A commuted step may have the same discount and survival as
    the earlier one that it is `like`.
    """

    keys: tuple[str, ...]
    levels: tuple[str, ...]
    loops: bool
    per: str = ""
    power: int = 0
    like: str = ""


@dataclass(frozen=True)
class Step:
    """A step's errors point to `place`.

    The body of one that is `commuted` is a `RollBack`. Its parameters begin with the first anniversary of
    payment and, unless that is the only one, the anniversary after the last.
    """

    definition: Definition
    place: str
    is_helper: bool = False
    shape: Shape | None = None
    recursion: Recursion | None = None
    commuted: bool = False


@dataclass(frozen=True)
class Plan:
    """`scaled` has the outputs that may be put together from steps that are tabulated `per` an input."""

    model: Model
    steps: tuple[Step, ...]
    scaled: Mapping[str, str]
