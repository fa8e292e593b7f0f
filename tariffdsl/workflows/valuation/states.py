"""Places each contract's change of state beside the valuation's date."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec


def since_input(specs: Sequence[InputSpec]) -> InputSpec | None:
    """The input that a tariff with states has for the time of entering the contract's state."""
    return next((spec for spec in specs if spec.state_steps), None)


def settled_share(
    spec: InputSpec, since: Any, at: Any, share: Any, has_yearly_values: bool
) -> tuple[Any, dict[int, str]]:
    """The share of the year, moved on to the change of state where that is still to take effect."""
    steps = spec.state_steps
    since, now = np.broadcast_to(np.ma.filled(since, 0), len(at)), np.round((at + share) * steps, 10)
    reasons = {"lies after the date, so the contract's state on that day is unknown": since > np.ceil(now)}
    if has_yearly_values:
        within = "lies within the running year, so yearly values cannot be interpolated; ask for monthly ones"
        reasons = {within: (since > steps * at) & (now < steps * (at + 1)) & (steps > 1), **reasons}
    refused = {
        row: f"{spec.name} = {since[row]:g} {reason}"
        for reason, rows in reasons.items()
        for row in np.flatnonzero(rows).tolist()
    }
    return np.where((now < since) & (since <= np.ceil(now)), since / steps - at, share), refused
