"""The functions on their way into the loop form, while each is still one formula."""

from dataclasses import dataclass

from tariffdsl.loops.form import Shape
from tariffdsl.model.nodes import Lambda, Node
from tariffdsl.model.tariff import Definition, Recursion


class RollBack(Node):
    """Becomes a `Sweep`. Inside a `Row`, that is for one anniversary."""

    first: Node
    last: Node
    payment: Lambda
    carry: Lambda
    is_monthly: bool = False


class Shortcut(Node):
    """`quick` if the comparisons in `applies` hold. `general` if not, or if one of their operands fails."""

    applies: Node
    quick: Node
    general: Node


@dataclass(frozen=True)
class Step:
    """Its errors point to `place`. One that `may_commute` has the parameters of a commuted `Shape`."""

    definition: Definition
    place: str
    is_helper: bool = False
    recursion: Recursion | None = None
    reads_recursion: bool = False
    may_commute: bool = False
    shape: Shape | None = None
