"""Makes a simplified model with events fit for any slice."""

from collections.abc import Collection
from dataclasses import replace

from tariffdsl.base.diagnostics import Source
from tariffdsl.frontend.history.past import step_of
from tariffdsl.frontend.history.wholes import with_wholes
from tariffdsl.model.build import op
from tariffdsl.model.graph import reachable
from tariffdsl.model.history import CHANGED_AT
from tariffdsl.model.nodes import ZERO, Fail, Invalid, M, Node, Ref
from tariffdsl.model.simplify import only_needed
from tariffdsl.model.tariff import Model, nodes_of, rewritten
from tariffdsl.model.walk import descendants, under_binders


def without_limits(model: Model, laid_over: Collection[Source]) -> Model:
    """A contract is admitted as it was concluded. A small increase is not bound by the smallest sum."""
    inputs = tuple(item if item.series else replace(item, low=None, high=None) for item in model.inputs)
    return replace(
        model, inputs=inputs, requirements=tuple(x for x in model.requirements if x.span.source in laid_over)
    )


def finished(model: Model, keeps_all_results: bool) -> Model:
    """An event that needs what the tariff lacks is impossible, and no fault of the tariff."""
    history = model.history
    assert history
    invalid = {
        key
        for key, value in model.definitions.items()
        if any(isinstance(node, Invalid) for node in descendants(*nodes_of(value)))
    }
    results = [key for key in model.outputs if key not in history.added_values]
    lacking = [key for key in results if not invalid.isdisjoint(reachable([key], model.names_read))]
    if lacking and keeps_all_results:
        return model
    results = [key for key in results if key not in lacking]
    model = rewritten(model, under_binders(_as_fault))
    model = model if keeps_all_results else _from_the_last_change(with_wholes(model, results), results)
    history = model.history or history
    names = {item.key: item.name for item in model.inputs}
    watched = {*history.held, *(x.input for event in history.events.values() for x in event.parameters)}
    reads = {
        model.definitions[key].name: tuple(
            names[read] for read in reachable([key], model.names_read) if names.get(read) in watched
        )
        for key in model.outputs
    }
    return only_needed(replace(model, history=replace(history, reads=reads)))


def _as_fault(node: Node) -> Node:
    if not isinstance(node, Invalid):
        return node
    return Fail(f"{node.diagnostic.message}. {node.diagnostic.remedy}", ZERO)


def _from_the_last_change(model: Model, results: list[str]) -> Model:
    """The yearly results of a slice begin with its last change."""
    assert model.history
    definitions, keys = dict(model.definitions), {key: key for key in (*results, *model.history.added_values)}
    for key in keys:
        if (value := definitions[key]).is_yearly and value.first:
            keys[key] = f"{key}:result"
            first = op("max", value.first, step_of(Ref(CHANGED_AT, ()), value))
            definitions[keys[key]] = replace(value, key=keys[key], first=first, body=Ref(key, (M,)))
    return replace(
        model,
        definitions=definitions,
        outputs=tuple(keys.values()),
        shown=tuple(keys[key] for key in model.shown if key in keys),
    )
