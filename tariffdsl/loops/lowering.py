"""The one lowering: solved model → steps, each one formula → tables → explicit failures → statements."""

from dataclasses import replace
from functools import partial, reduce

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.spelling import canonical
from tariffdsl.loops import form as f
from tariffdsl.loops.failures import Failures
from tariffdsl.loops.fusing import fused
from tariffdsl.loops.present_values import with_loops_apart
from tariffdsl.loops.scheduling import Scheduler
from tariffdsl.loops.states.expanding import with_states_as_recursions
from tariffdsl.loops.steps import RollBack, Step
from tariffdsl.loops.tabulating import best_amount, tabulated
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import Node
from tariffdsl.model.simplify import only_needed
from tariffdsl.model.tariff import Definition, Input, Model, Recursion, nodes_of
from tariffdsl.model.walk import descendants


def lower(solved: Model, options: f.Options) -> f.Program:
    """The program for the model's outputs. Checks and examples are left out."""
    # What a constant was worked out from matters to proofs only.
    definitions = {key: replace(x, formula=None) if x.formula else x for key, x in solved.definitions.items()}
    solved = only_needed(replace(solved, checks=(), examples=(), definitions=definitions))
    solved = with_states_as_recursions(solved)
    amount = best_amount(Analysis(solved)) if options.tabulate != "nothing" else ("", {})
    model, steps = with_loops_apart(solved, options)
    steps, scalable = tabulated(model, steps, amount, options)
    writer = _Writer(model, steps, options)
    functions = {key: writer.function(step) for key, step in writer.steps.items()}
    nodes = list(descendants(*nodes_of(model), *nodes_of(tuple(model.definitions.values()))))
    declared = [canonical(choice) for item in model.inputs for choice in item.choices]
    labels = dict.fromkeys([*declared, *(node.name for node in nodes if isinstance(node, n.Label))])
    return f.Program(
        source=model,
        arguments=tuple(map(writer.argument, model.inputs)),
        requirements=tuple((writer.rule(x.condition, x.span.label), x.message) for x in model.requirements),
        horizon=writer.rule(model.horizon, "horizon"),
        results=tuple(writer.result(functions[key], amount[0] * (key in scalable)) for key in model.outputs),
        functions=functions,
        labels={label: code for code, label in enumerate(labels)},
        tables=tuple(dict.fromkeys(node.table for node in nodes if isinstance(node, n.Lookup))),
    )


class _Writer:
    def __init__(self, model: Model, steps: list[Step], options: f.Options) -> None:
        self._model, self._analysis = model, Analysis(model)
        self._failures = Failures(self._analysis, plain_conditions=options.evaluation == "lazy")
        self.steps = {step.definition.key: self._failures.placed(step) for step in steps}
        self.steps = fused(self.steps, self._analysis.facts) if options.fuse else self.steps
        self._schedule = Scheduler(options, self._is_whole, self._stem)
        self._recurrences: dict[Recursion, f.Recurrence] = {}

    def function(self, step: Step) -> f.Function:
        definition = step.definition
        kind = f.Type.WHOLE if self._is_whole(definition.body) else f.Type.REAL
        return f.Function(
            key=definition.key,
            name=_name(definition),
            source=self._model.definitions[definition.key],
            parameters=definition.parameters,
            type=f.Type.ROWS if isinstance(definition.body, RollBack) else kind,
            body=self._schedule(self._failures.compared(definition.body), step.place),
            is_helper=step.is_helper,
            shape=step.shape,
            recurrence=self._recurrence(step.recursion) if step.recursion else None,
            reads_recurrence=step.reads_recursion,
        )

    def argument(self, item: Input) -> f.Argument:
        return f.Argument(
            item, *(self.rule(x, item.span.label) if x else None for x in (item.low, item.high, item.default))
        )

    def result(self, function: f.Function, per: str) -> f.Result:
        source = function.source
        first, last = (self.rule(x, source.span.label) if x else None for x in (source.first, source.last))
        return f.Result(function, first, last, per)

    def rule(self, formula: Node, place: str) -> f.Block:
        return self._schedule(self._failures.compared(self._failures.at_place(formula, place)), place)

    def _recurrence(self, recursion: Recursion) -> f.Recurrence:
        if recursion not in self._recurrences:
            members = [self._model.definitions[key] for key in recursion.members]
            limit = build.const(most_steps(members[0].is_monthly))
            ends = [member.last or limit for member in members if member.first]
            last = self.rule(reduce(partial(build.op, "max"), ends or [limit]), members[0].span.label)
            self._recurrences[recursion] = f.Recurrence(recursion.forward, recursion.members, last)
        return self._recurrences[recursion]

    def _is_whole(self, node: Node) -> bool:
        while isinstance(node, f.Within | f.Provided):
            node = node.value
        return isinstance(node, f.Compare) or self._analysis.is_whole(node)

    def _stem(self, node: Node) -> str:
        match node:
            case f.Row(rows, at):
                return self._stem(rows) + ("_at_issue" if at is n.ZERO else "_at_m" if at is n.M else "")
            case n.Ref(name, _):
                return _name(self._model.definitions[name])
            case f.Compare() | n.Op("and" | "or" | "not", _):
                return "condition"
        return "condition" if f.is_condition(node) else "part"


def _name(definition: Definition) -> str:
    """A copy is named by what it replaces, such as reserve_with_interest."""
    replaced = dict.fromkeys(
        key.rpartition(".")[2].partition("@")[0].strip("_") for key in definition.replaced
    )
    return f"{definition.name}_with_{'_and_'.join(replaced)}" if replaced else definition.name
