"""Results that belong to a contract as a whole, such as its yield.

They are no amounts, so they do not add up, and they read all years, so no slice knows them. Each gets a
second formula, which reads the totals of the amounts that the first one rests on.
"""

from dataclasses import replace

from tariffdsl.frontend.history.additions import Additions
from tariffdsl.frontend.history.looking_back import is_look_back
from tariffdsl.model import units
from tariffdsl.model.build import const
from tariffdsl.model.graph import reachable
from tariffdsl.model.history import Whole
from tariffdsl.model.nodes import M, Node, Ref, SeriesEntry
from tariffdsl.model.tariff import Definition, Model, Series, nodes_of, with_nodes
from tariffdsl.model.walk import descendants, under_binders


def with_wholes(model: Model, results: list[str]) -> Model:
    history, defined, added = model.history, model.definitions, Additions(model.span)
    assert history
    amounts = {x.key for x in model.inputs if x.name in history.held and history.held[x.name].is_money}
    totals = {
        key
        for key, value in defined.items()
        if (value.origin or key) in results and value.unit == units.MONEY and _is_plain(value)
    }
    wholes, copies = {}, dict[str, Definition]()
    for key in (key for key in results if defined[key].unit != units.MONEY and not defined[key].is_yearly):
        read = list(reachable([key], lambda name: () if name in totals else model.names_read(name)))
        on_the_way = {
            x for x in read if x in defined and not totals.isdisjoint(reachable([x], model.names_read))
        }
        parts = descendants(*nodes_of(tuple(defined[x] for x in on_the_way - totals)))
        if not amounts.isdisjoint(read) or not any(map(is_look_back, parts)):
            continue
        copies |= {_whole(x): _copy(defined[x], on_the_way) for x in read if x in on_the_way - totals}
        copies |= {_whole(x): _total(defined[x], added) for x in read if x in totals}
        inputs = {_summed(x): f"{x} of the slice" for x in read if x in totals}
        wholes[defined[key].name] = Whole(added.value(f"{key} of the contract", Ref(_whole(key), ())), inputs)
    history = replace(
        history,
        wholes=wholes,
        added_inputs=(*history.added_inputs, *(item.name for item in added.inputs.values())),
        added_values=(*history.added_values, *added.values),
    )
    return added.joined_to(replace(model, definitions={**defined, **copies}, history=history))


def _is_plain(value: Definition) -> bool:
    return not value.parameters or (value.parameters == (M,) and bool(value.last) and not value.is_monthly)


def _whole(key: str) -> str:
    return f"{key}:whole"


def _summed(key: str) -> str:
    return f"the total of {key}"


def _copy(value: Definition, copied: set[str]) -> Definition:
    def in_the_whole(node: Node) -> Node:
        if is_look_back(node):
            return node.values[0]
        return (
            Ref(_whole(node.name), node.arguments) if isinstance(node, Ref) and node.name in copied else node
        )

    return replace(with_nodes(value, under_binders(in_the_whole)), key=_whole(value.key))


def _total(value: Definition, added: Additions) -> Definition:
    """The definition that reads the total. The value itself becomes a result, to be summed."""
    name = f"{value.key} of the slice"
    added.values[name] = replace(value, key=name, name=name, symbol="", body=Ref(value.key, value.parameters))
    total = added.input(_summed(value.key), units.MONEY)
    if not value.is_yearly:
        return replace(value, key=_whole(value.key), body=total)
    series = Series(0, "money", None, None, has_default=True)
    added.inputs[total.name] = replace(
        added.inputs[total.name], kind="integer", unit=units.NUMBER, default=const(-1), series=series
    )
    return replace(value, key=_whole(value.key), body=SeriesEntry(total, M))
