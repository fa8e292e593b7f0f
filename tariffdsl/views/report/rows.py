"""What the template sets out."""

from collections.abc import Sequence
from dataclasses import dataclass

from tariffdsl.views.report.mathml import Box


@dataclass(frozen=True)
class Line:
    formula: Box
    remark: str = ""
    is_result: bool = False


@dataclass(frozen=True)
class Row:
    """A member, flow, equation or value."""

    name: str
    description: str
    place: str
    lines: Sequence[Line]
    timing: Box | None = None


@dataclass(frozen=True)
class Group:
    title: str
    name: str
    description: str
    rows: Sequence[Row]
    remark: str = ""


@dataclass(frozen=True)
class InputRow:
    name: str
    symbol: Box | None
    description: str
    kind: str
    allowed: Box | None
    default: Box | None
