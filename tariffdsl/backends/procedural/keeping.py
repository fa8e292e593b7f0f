"""Says how the results of each function are kept, so that no contract works one out twice."""

from collections.abc import Mapping
from enum import Enum, auto

from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n

# Looking a result up costs about as much as this many operations.
_MOST_REPEATED_OPERATIONS = 16


class Keeping(Enum):
    CONSTANT = auto()
    # It is too short to keep, or must not be kept.
    NOTHING = auto()
    # One number for each set of arguments.
    VALUE = auto()
    # Those below keep all years at once. A rate keeps them up to the end of its table.
    RATE = auto()
    SWEEP = auto()
    RECURRENCE = auto()
    # Together with the sweeps that have the same carry.
    COLUMNS = auto()


def keeping_of(program: f.Program) -> dict[str, Keeping]:
    found: dict[str, Keeping] = {}
    repeated: dict[str, int] = {}
    for key, function in program.functions.items():
        nodes = list(f.expressions(function.body))
        cost = sum(repeated.get(node.name, 1) if isinstance(node, n.Ref) else _cost(node) for node in nodes)
        found[key] = _keeping(function, cost)
        if found[key] is Keeping.NOTHING:
            repeated[key] = cost
    return found


def _cost(node: n.Node) -> int:
    is_slow = isinstance(node, f.Checked | n.Op) and node.operator in ("^", "exp", "log", "arctan")
    return _MOST_REPEATED_OPERATIONS + 1 if is_slow else bool(node.children)


def _keeping(function: f.Function, cost: int) -> Keeping:
    if function.is_constant:
        return Keeping.CONSTANT
    if function.recurrence:
        return Keeping.RECURRENCE
    if function.type is f.Type.ROWS:
        return Keeping.COLUMNS if function.shape and function.shape.commuted else Keeping.SWEEP
    if function.shape:
        return Keeping.RATE if function.is_yearly else Keeping.VALUE
    is_short = not function.loop and cost <= _MOST_REPEATED_OPERATIONS
    return Keeping.NOTHING if is_short or function.reads_recurrence else Keeping.VALUE


def groups(program: f.Program, keeping: Mapping[str, Keeping]) -> list[list[f.Function]]:
    """The functions that are kept together: a recurrence, commutation columns, or else one alone."""
    found: dict[str, list[f.Function]] = {}
    for key, function in program.functions.items():
        if function.recurrence:
            members = function.recurrence.members
            found[members[0]] = [program.functions[member] for member in members]
        elif keeping[key] not in (Keeping.CONSTANT, Keeping.NOTHING):
            found.setdefault((function.shape and function.shape.like) or key, []).append(function)
    return list(found.values())


def kept_parameters(function: f.Function, keeping: Keeping) -> tuple[n.Var, ...]:
    """Those by which its results are kept apart. One result serves all values of the others."""
    if keeping is Keeping.COLUMNS:
        return function.parameters[1 if function.is_single_payment else 2 :]
    return function.parameters[keeping in (Keeping.RATE, Keeping.RECURRENCE) :]
