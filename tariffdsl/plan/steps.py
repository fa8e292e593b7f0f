"""The plan: the functions of a generated module, in the order in which they build on each other."""

from dataclasses import dataclass

from tariffdsl.ir.nodes import Lambda, Node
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
class Step:
    """`shape` lists the inputs by which the step is tabulated, if it is. Its errors point to `place`."""

    definition: Definition
    place: str
    is_helper: bool = False
    shape: tuple[str, ...] | None = None
    recursion: Recursion | None = None


@dataclass(frozen=True)
class Plan:
    model: Model
    steps: tuple[Step, ...]
