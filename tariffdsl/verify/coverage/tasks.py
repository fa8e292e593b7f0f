"""What the engine must calculate to answer a question for whole boxes of contracts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.model import build, units
from tariffdsl.model.build import add, const, if_, mul, op
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, ZERO, Node
from tariffdsl.model.tariff import Definition, Input, Model
from tariffdsl.verify.checks.findings import listed
from tariffdsl.verify.checks.outcomes import REQUIRED_AWAY
from tariffdsl.verify.checks.questions import Question
from tariffdsl.verify.checks.ranges import Contracts, shown
from tariffdsl.verify.checks.thresholds import Threshold, thresholds_in
from tariffdsl.verify.coverage.axes import Axis
from tariffdsl.verify.coverage.enclosing import Enclosing, lower_end
from tariffdsl.verify.coverage.space import Space

# What `Task.settled` gives for a box in which the check passes throughout, or nowhere applies. Else 0.
PASSES, DOES_NOT_APPLY = 1, 2


@dataclass(frozen=True, eq=False)
class Task:
    """`outcome` is that of the box's upper corner. Without `settled`, it is that of the whole box.

    `keys` are the inputs that matter, and `bent` those of them along which a box may have to be subdivided.
    """

    question: Question
    outcome: Node
    settled: Node | None
    keys: Sequence[str]
    thresholds: Sequence[Threshold]
    bent: Sequence[Axis]

    @property
    def formulas(self) -> list[Node]:
        return [self.outcome, *([self.settled] if self.settled else [])]


def tasks_for(questions: Sequence[Question], space: Space) -> tuple[list[Task], Analysis]:
    """Also the model that has all they read."""
    enclosing, admitted = Enclosing(space.steadiness), space.is_admitted
    settled = [_settled(question, admitted, space, enclosing) for question in questions]
    analysis = Analysis(with_lower_ends(space.model, space.axes, enclosing.definitions))
    try:
        find_recursions(analysis.model, analysis)
    except TariffError:
        # The year that a recursion reads moves within a box, so only single contracts are settled.
        corners = (enclosing.opaque(if_(admitted, question.outcome, ZERO)).centre for question in questions)
        settled = [
            x and add(mul(ZERO, corner), const(PASSES)) for x, corner in zip(settled, corners, strict=True)
        ]
        analysis = Analysis(with_lower_ends(space.model, space.axes, {}))
    tasks = []
    for question, formula in zip(questions, settled, strict=True):
        outcome = if_(admitted, question.outcome, const(REQUIRED_AWAY))
        formulas = [outcome, *([formula] if formula else [])]
        read = analysis.inputs_read(*formulas)
        axes = [axis for key, axis in space.axes.items() if key in read]
        bounds = [
            bound
            for x in axes
            for bound in (analysis.inputs[x.key].low, analysis.inputs[x.key].high)
            if bound
        ]
        keys = [key for key in analysis.inputs_read(*formulas, *bounds) if key in space.analysis.inputs]
        bent = [axis for axis in axes if lower_end(axis.key) in read]
        tasks.append(Task(question, outcome, formula, keys, list(thresholds_in(formulas, analysis)), bent))
    return tasks, analysis


def _settled(question: Question, admitted: Node, space: Space, enclosing: Enclosing) -> Node | None:
    is_outside = op("or", op("not", admitted), question.exempt)
    if question.needs_values_only:
        values = if_(is_outside, ZERO, question.values)
        if space.steadiness.fails_alike(values):
            return None
        passes = add(mul(ZERO, enclosing.band(question.values).centre), const(PASSES))
    elif space.steadiness.power(op("or", is_outside, question.holds)) == 0:
        return None
    else:
        passes = if_(op("=", enclosing.truth(question.holds), ONE), const(PASSES), ZERO)
    return build.cases([op("=", enclosing.truth(is_outside), ONE)], [const(DOES_NOT_APPLY)], passes)


def with_lower_ends(model: Model, keys: Iterable[str], further: Mapping[str, Definition]) -> Model:
    names = map(lower_end, keys)
    lower = (Input(x, x, model.span, "number", units.NUMBER, "", "", (), (), None, None, None) for x in names)
    definitions = {**model.definitions, **further}
    return replace(model, inputs=(*model.inputs, *lower), definitions=definitions, outputs=(), shown=())


def how_covered(task: Task, space: Space, was_subdivided: bool) -> str:
    ways: dict[str, list[str]] = {}
    for item in (item for item in space.model.inputs if item.key in task.keys):
        if item.name in space.ranges.held:
            continue
        if item.key not in space.axes:
            way = "every {}"
        elif space.axes[item.key] in task.bent:
            way = "{} by subdivision" if was_subdivided else "{} by bounds"
        elif item.key != space.steadiness.amount:
            way = "{} by its thresholds"
        else:
            has_thresholds = any(
                threshold.key == item.key and threshold.figure for threshold in task.thresholds
            )
            way = "{} by proportion between its thresholds" if has_thresholds else "{} by proportion"
        ways.setdefault(way, []).append(item.name)
    return (
        "; ".join(way.format(listed(names)) for way, names in ways.items()) or "it reads no input that varies"
    )


def conditions(task: Task, space: Space) -> str:
    """The inputs that the task reads, but that have one value in all contracts tested."""
    specs, parts = {spec.name: spec for spec in space.ranges.specs}, []
    for name in (name for name in space.names(task.keys) if name in space.ranges.held):
        values = np.unique(space.boxes.columns.get(name, []))
        parts.append(
            f"{name} = {shown(specs[name], values[0])}" if len(values) == 1 else f"the default {name}"
        )
    return listed(parts)


def beyond_reach(task: Task, space: Space, within_table: Contracts) -> Iterator[str]:
    """The series, and the open ranges, that the task does not follow to their ends."""
    for item in (space.analysis.inputs[key] for key in task.keys):
        if item.series and item.name not in space.ranges.held:
            yield f"the series {item.name} was tested only with the same entry in all years"
    # An input that the task does not read may still decide which values of the others are admitted.
    model = space.model
    rules = [space.analysis.inputs_read(rule.condition) for rule in model.requirements]
    rules += [[x.key, *space.analysis.inputs_read(*filter(None, (x.low, x.high)))] for x in model.inputs]
    linked = reachable(task.keys, lambda key: (other for rule in rules if key in rule for other in rule))
    for key, ends in space.open_ends.items():
        item, axis = space.analysis.inputs[key], space.axes.get(key)
        if key not in linked or (key in task.keys and space.ends_before(item, within_table)):
            continue
        if (
            axis
            and axis not in task.bent
            and all(_lies_within(x, item, *ends) for x in task.thresholds if x.key == key)
        ):
            continue
        spec = next(spec for spec in space.ranges.specs if spec.name == item.name)
        low, high = (shown(spec, end) for end in ends)
        yield f"the range of {item.name} is open, and was followed from {low} to {high}"


def _lies_within(threshold: Threshold, item: Input, low: float, high: float) -> bool:
    """Whether each open end of the range was followed past the figure."""
    figure = threshold.figure
    return threshold.sign != "floor" and bool(item.low or low < figure) and bool(item.high or figure < high)
