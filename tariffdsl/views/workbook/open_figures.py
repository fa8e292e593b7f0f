"""Solves the tariff anew with its figures left open, so that each can be a cell that the user changes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.mixed_recursions import on_one_grid
from tariffdsl.analysis.specialise import specialise
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.nodes import Node
from tariffdsl.model.simplify import only_needed, simplify
from tariffdsl.model.tariff import Definition, Input, Model, nodes_of, rewritten
from tariffdsl.model.walk import bottom_up, descendants
from tariffdsl.solver.solve import solve


def with_open_figures(written: Model) -> tuple[Model, Mapping[str, Definition]]:
    """The solved model, and the figures. Its inputs are the contract's, and one for each figure."""
    model = only_needed(specialise(replace(written, checks=(), examples=())))
    model = _linked_to_variant(model)
    constants = _figures(model)
    timing = set(Analysis(model).reached(*_years_in(model)))
    counts = {
        figure.key
        for figure in constants
        if figure.key in timing and figure.unit not in (units.MONEY, units.RATE) and _is_whole(figure.body)
    }
    try:
        return _opened(model, [x for x in constants if x.is_member or x.key not in counts], counts)
    except TariffError:
        # The direction of a recursion such as V[m - lag] can rest on the figure.
        return _opened(model, [x for x in constants if x.key not in counts], counts)


def _figures(model: Model) -> list[Definition]:
    """The numbers that stand alone in a basis or a value. Of the private ones, those that a basis reads."""
    definitions = model.definitions.values()
    in_bases = {name for member in definitions if member.is_member for name in member.names_read}

    def is_offered(value: Definition) -> bool:
        is_private = value.name.rpartition(".")[2].startswith("_")
        return value.is_member or (not value.parameters and (value.key in in_bases or not is_private))

    return [value for value in definitions if _is_figure(value) and is_offered(value)]


def _is_figure(definition: Definition) -> bool:
    return isinstance(definition.body, n.Const) and definition.unit.is_numeric and not definition.origin


def _is_whole(node: Node) -> bool:
    return isinstance(node, n.Const) and node.value.denominator == 1


def _linked_to_variant(model: Model) -> Model:
    """A variant that reads its parent's values has each inherited member twice. One cell serves both."""
    definitions = dict(model.definitions)
    own = {x.span: x for x in definitions.values() if x.is_member and _is_figure(x) and "^" not in x.key}
    for key, member in model.definitions.items():
        if "^" in key and _is_figure(member) and (twin := own.get(member.span)):
            definitions[key] = replace(member, body=n.Ref(twin.key, member.parameters))
    return replace(model, definitions=definitions)


def _years_in(model: Model) -> Iterator[Node]:
    """The formulas that must give whole numbers."""
    for definition in model.definitions.values():
        yield from filter(None, (definition.first, definition.last))
        for node in descendants(*nodes_of(definition)):
            if isinstance(node, n.Ref):
                yield from node.arguments[:1]
            elif isinstance(node, n.Over):
                yield from (node.first, node.last)
            elif isinstance(node, n.PresentValue):
                yield from (node.first, node.last, node.at)


def _opened(
    model: Model, opened: list[Definition], counts: set[str]
) -> tuple[Model, Mapping[str, Definition]]:
    figures = {figure.key: figure for figure in opened}
    model = replace(
        model,
        inputs=(*model.inputs, *(_as_input(figure, figure.key in counts) for figure in opened)),
        definitions={key: value for key, value in model.definitions.items() if key not in figures},
    )

    def read(node: Node) -> Node:
        return n.Ref(node.name, ()) if isinstance(node, n.Ref) and node.name in figures else node

    return solve(only_needed(on_one_grid(simplify(rewritten(model, bottom_up(read)))))), figures


def _as_input(figure: Definition, is_count: bool) -> Input:
    assert isinstance(figure.body, n.Const)
    return Input(
        key=figure.key,
        name=figure.name,
        span=figure.span,
        kind="integer" if is_count else "number",
        unit=figure.unit,
        symbol=figure.symbol,
        description=figure.description,
        choices=(),
        listed=(),
        low=n.ZERO if is_count and figure.body.value > 0 else None,
        high=None,
        default=figure.body,
    )
