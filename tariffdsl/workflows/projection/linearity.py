"""Finds the amounts in which all results are affine, so that contracts may be merged at their means."""

from collections.abc import Collection
from dataclasses import dataclass, field

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.scaling import Growth, Scaling, is_affine
from tariffdsl.model.graph import reachable
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.walk import referenced_names


@dataclass(frozen=True)
class Linearity:
    """`guards` are the values whose errors depend on the amounts. Each contract must pass them by itself."""

    amounts: tuple[str, ...] = ()
    guards: tuple[str, ...] = ()
    # Each output's degree, if there is one amount and no output is merely affine in it.
    degrees: dict[str, int] = field(default_factory=dict)


def linearity(model: Model, unread: Collection[str]) -> Linearity:
    """The amounts in which all of the model's outputs are affine: all that they read, or else one."""
    rules = referenced_names(*nodes_of(model.requirements), *nodes_of(model.inputs))
    # A mean could break a rule that each of the contracts obeys.
    excluded = {*reachable(rules, model.names_read), *unread}
    amounts = [x.key for x in model.inputs if x.kind == "money" and not x.listed and x.key not in excluded]
    analysis = Analysis(model)
    for chosen in dict.fromkeys([tuple(amounts), *((amount,) for amount in amounts)]):
        scaling = Scaling(analysis, chosen, past_guards=True)
        found = {key: scaling.of[key] for key in model.outputs}
        if all(map(is_affine, found.values())):
            degrees = {key: int(power == 1) for key, power in found.items()}
            return Linearity(
                chosen, tuple(scaling.guards), {} if Growth.AFFINE in found.values() else degrees
            )
    return Linearity()
