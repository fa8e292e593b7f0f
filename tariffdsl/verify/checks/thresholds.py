"""Finds where formulas compare an input with a figure. Between two such figures the comparison stays put."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.tariff import nodes_of
from tariffdsl.model.walk import descendants

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
# What year_of() and month_of() divide a date by.
YEAR, MONTH = 10_000, 100


@dataclass(frozen=True)
class Threshold:
    """`key sign figure`. With the sign "floor", a date is cut down to its YEAR or MONTH."""

    key: str
    sign: str
    figure: float


def threshold_at(node: Node, analysis: Analysis) -> Threshold | None:
    match node:
        case Op(sign, (left, right)) if sign in COMPARISONS:
            for value, other, read_as in ((left, right, sign), (right, left, _MIRRORED.get(sign, sign))):
                if (key := _input_behind(value, analysis)) and (figure := analysis.constant(other)):
                    return Threshold(key, read_as, float(figure.value))
        case Op("floor", (Op("/", (date, n.Const(size))),)) if size in (YEAR, MONTH):
            if (key := _input_behind(date, analysis)) and analysis.inputs[key].kind == "date":
                return Threshold(key, "floor", float(size))
    return None


def _input_behind(node: Node, analysis: Analysis) -> str | None:
    definitions = analysis.model.definitions
    while isinstance(node, n.Ref) and not node.arguments and node.name in definitions:
        node = definitions[node.name].body
    return node.name if isinstance(node, n.Ref) and node.name in analysis.inputs else None


def thresholds_in(formulas: Collection[Node], analysis: Analysis) -> Iterator[Threshold]:
    """Also those of the definitions that the formulas read."""
    definitions = analysis.model.definitions
    read = tuple(definitions[key] for key in analysis.reached(*formulas) if key in definitions)
    for node in descendants(*formulas, *nodes_of(read)):
        if found := threshold_at(node, analysis):
            yield found


def landmarks(analysis: Analysis, claims: Collection[Node]) -> dict[str, list[float]]:
    """By the name of each input, the figures with which the tariff compares it anywhere."""
    model = analysis.model
    formulas = [*claims, *nodes_of(model), *nodes_of(tuple(model.definitions.values()))]
    found: dict[str, set[float]] = {}
    for item in thresholds_in(formulas, analysis):
        if item.sign != "floor":
            found.setdefault(analysis.inputs[item.key].name, set()).add(item.figure)
    return {name: sorted(figures) for name, figures in found.items()}
