"""All admitted contracts, as one box of amounts, rates and dates for each combination of the other inputs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.build import const, op
from tariffdsl.model.nodes import Node
from tariffdsl.model.tariff import Definition, Input, Model
from tariffdsl.verify.checks.admission import Admission, Standing, is_past_table
from tariffdsl.verify.checks.findings import count_of, listed
from tariffdsl.verify.checks.probes import Probes
from tariffdsl.verify.checks.ranges import Contracts, Ranges, every_value
from tariffdsl.verify.checks.sampling import Sampler
from tariffdsl.verify.checks.thresholds import Threshold, thresholds_in
from tariffdsl.verify.coverage.axes import Axis, cut, is_single
from tariffdsl.verify.coverage.steadiness import Steadiness
from tariffdsl.verify.coverage.trends import is_cap

# A larger budget lists more combinations, as far as memory allows.
_MOST_COMBINATIONS, _COMBINATIONS_PER_UNIT = (2_000_000, 10_000_000), 100_000 / 3
_DRAWN_SHARE = 0.01
_MOST_LISTED_VALUES = 1000
# An open range of years ends if a table's end or a cap excludes the last so many that were followed.
_EMPTY_STRETCH = 10


class Space:
    """`model` validates only what is the same in all of a box. The rest of the rules is `is_admitted`.

    `boxes` has the shortest contracts first. If not `is_complete`, they are drawn at random. `unpriced` marks
    those in which no premium can be calculated. `open_ends` says how far each input without end is followed.
    """

    def __init__(
        self,
        model: Model,
        premiums: Sequence[Node],
        declared: Ranges,
        fixed: Mapping[str, Any],
        budget: float,
    ) -> None:
        wide = [item.key for item in model.inputs if item.name not in declared.held and _is_wide(item)]
        self.model, self.is_admitted = _relaxed(model, wide, set(declared.held) - set(fixed))
        self.analysis, self.premium = Analysis(self.model), build.total(premiums)
        amounts = [
            item.key for item in self.model.inputs if item.key in wide and _is_amount(item, self.analysis)
        ]
        priced = self.analysis.inputs_read(self.premium)
        self.steadiness = Steadiness(
            self.analysis, wide, min(amounts, key=lambda x: x not in priced, default=None)
        )
        probes = Probes(replace(self.model, outputs=(), shown=()))
        self._admission = Admission(probes, premiums)
        parts = self._needed_values(self.premium)
        read = self.analysis.inputs_read
        self._parts = {probes.add(part, model.span): self.names(read(part)) for part in parts}
        self._tariff = probes.compile()
        self.ranges = Ranges(self._tariff, fixed, declared.landmarks, declared.held)
        specs = {spec.name: spec for spec in self.ranges.specs}
        self.axes = {key: Axis(key, specs[self.analysis.inputs[key].name]) for key in wide}
        others = [*declared.held, *(axis.name for axis in self.axes.values())]
        self.discrete = [name for name in specs if name not in others]
        self.left_out: Counter[tuple[Standing, tuple[str, ...]]] = Counter()
        most = int(np.clip(budget * _COMBINATIONS_PER_UNIT, *_MOST_COMBINATIONS))
        self._unended = {x.key for x in self.model.inputs if x.kind == "years" and x.low and not x.high}
        self._unended -= {*wide, *(x.key for x in self.model.inputs if x.name in declared.held)}
        # Those of them whose last years a rule excludes that may admit later ones.
        self._with_gap: set[str] = set()
        combinations = self._combinations(most)
        self._with_gap |= {key for key in self._unended if self._goes_on(key, combinations, premiums)}
        boxes, unpriced = self._admitted(combinations)
        years = np.nan_to_num(self._admission.years(self._tariff, boxes)) if boxes.size else np.zeros(0)
        order = np.argsort(years, kind="stable")
        self.boxes, self.unpriced, self.years = boxes[order], unpriced[order], years[order]
        self.open_ends = dict(self._open_ends()) if self.boxes.size else {}

    def cuts(
        self, thresholds: Sequence[Threshold], keys: Sequence[str], boxes: Contracts
    ) -> dict[Axis, tuple[float, ...]]:
        """For formulas that read these inputs. An amount of 0 stands apart, since it does not scale."""
        found = {}
        for axis in (axis for key, axis in self.axes.items() if key in keys and boxes.size):
            own = [item for item in thresholds if item.key == axis.key]
            own += [Threshold(axis.key, "=", 0)] if axis.spec.kind == "money" else []
            if steps := axis.cuts(own, boxes.lows[axis.name].min(), boxes.columns[axis.name].max()):
                found[axis] = steps
        return found

    def _combinations(self, most: int) -> Contracts:
        names = {axis.name for axis in self.axes.values()}

        def candidates(spec: InputSpec, low: Any, high: Any) -> Any:
            return high if spec.name in names else every_value(spec, low, high, 5 * most)

        def pruned(begun: Contracts) -> Contracts:
            begun = self._within_table(begun)
            self._with_gap.update(self._emptied(begun))
            return begun

        found = self.ranges.expand(candidates, 1, most, pruned)
        self.is_complete = found is not None
        if found is None:
            self.left_out.clear()
            sampler, count = Sampler(self.ranges, lambda _: None, [], 1), int(most * _DRAWN_SHARE)
            found = sampler.everyday(count).joined(sampler.anywhere(count))
            found = found[found.distinct(found.columns.keys() - names)[0]]
        is_filled = np.ones(found.size, dtype=bool)
        for key, axis in self.axes.items():
            low, high = self.ranges.bounds(axis.spec, found)
            axis = self.axes[key] = axis.reaching(float(np.abs([low, high]).max(initial=0)))
            first, last = axis.step_from(low), axis.step_up_to(high)
            found.lows[axis.name], found.columns[axis.name] = axis.value(first), axis.value(last)
            is_filled &= first <= last
        return found[is_filled]

    def _within_table(self, begun: Contracts) -> Contracts:
        """Most combinations of an open age and term run past the table, whatever the later inputs are."""
        latest = list(begun.columns)[-1]
        for name in (name for name, read in self._parts.items() if read[-1:] == [latest]):
            whole = replace(begun, columns=dict(begun.columns))
            for spec in self.ranges.specs[len(begun.columns) :]:
                whole.columns[spec.name] = self.ranges.bounds(spec, whole)[1]
            problems = self._tariff.evaluate([name], None, whole.inputs()).problems if begun.size else {}
            standings = np.zeros(begun.size, dtype=np.int8)
            standings[
                [x for x, text in problems.items() if text.startswith(name) and is_past_table(text)]
            ] = Standing.PAST_TABLE
            begun = self._without_refused(begun, standings)
        return begun

    def _years_to_go(self, key: str, boxes: Contracts) -> Any:
        """How much farther than each box an open range is followed."""
        spec = next(spec for spec in self.ranges.specs if spec.name == self.analysis.inputs[key].name)
        return self.ranges.bounds(spec, boxes)[1] - boxes.columns[spec.name]

    def _emptied(self, begun: Contracts) -> Iterator[str]:
        """The open ranges at whose end the next input has no value, though it may have one later."""
        for spec in self.ranges.specs[len(begun.columns) :][:1]:
            item = next(item for item in self.model.inputs if item.name == spec.name)
            if not (item.low and item.high and begun.size):
                continue
            empty = begun[np.greater(*self.ranges.bounds(spec, begun))]
            for key in self._unended if empty.size else ():
                is_final = is_cap(op("<=", item.low, item.high), key, self.analysis)
                if not is_final and not self._years_to_go(key, empty).all():
                    yield key

    def _goes_on(self, key: str, boxes: Contracts, premiums: Sequence[Node]) -> bool:
        """Whether the last year followed would be admitted, but for rules that are no caps."""
        caps = tuple(x for x in self.model.requirements if is_cap(x.condition, key, self.analysis))
        if len(caps) == len(self.model.requirements) or not (self.is_complete and boxes.size):
            return False
        probes = Probes(replace(self.model, requirements=caps, outputs=(), shown=()))
        admission, last = Admission(probes, premiums), boxes[self._years_to_go(key, boxes) == 0]
        standings = admission.standings(probes.compile(), last)
        return bool(np.isin(standings, (Standing.ADMITTED, Standing.UNPRICED)).any())

    def _admitted(self, boxes: Contracts) -> tuple[Contracts, Any]:
        boxes = self._without_refused(boxes, self._admission.standings(self._tariff, boxes, priced=False))
        boxes = boxes[boxes.smallest_first()]
        if not self.steadiness.fails_alike(self.premium):
            standings = self._admission.standings(self._tariff, boxes)
            is_kept = (standings != Standing.EMPTY) | self.has_moving_horizon(boxes)
            return boxes[is_kept], np.zeros(np.count_nonzero(is_kept), dtype=bool)
        thresholds = list(thresholds_in([self.premium], self.analysis))
        pieces, owners = cut(boxes, self.cuts(thresholds, self.analysis.inputs_read(self.premium), boxes))
        of_pieces, standings = (
            self._admission.standings(self._tariff, pieces),
            np.zeros(boxes.size, dtype=np.int8),
        )
        for standing in (Standing.EMPTY, Standing.PAST_TABLE, Standing.UNPRICED, Standing.ADMITTED):
            standings[owners[of_pieces == standing]] = standing
        is_unpriced = standings == Standing.UNPRICED
        return self._without_refused(boxes, standings), is_unpriced[
            is_unpriced | (standings == Standing.ADMITTED)
        ]

    def _without_refused(self, boxes: Contracts, standings: Any) -> Contracts:
        names = tuple(name for name in self.discrete if name in boxes.columns)
        for standing in (Standing.PAST_TABLE, Standing.EMPTY):
            self.left_out[standing, names] += int(np.count_nonzero(standings == standing))
        return boxes[(standings == Standing.ADMITTED) | (standings == Standing.UNPRICED)]

    @property
    def description(self) -> str:
        wide = [axis.name for axis in self.axes.values()]
        text = count_of(self.boxes.size, "combination" if wide and self.discrete else "contract")
        if not self.is_complete:
            text += f" of {listed(self.discrete)}, drawn since there are too many to list"
        elif self.discrete:
            text += f": every admitted {listed(self.discrete)}"
        return f"{text}, with the whole range of {listed(wide)}" if wide else text

    @property
    def omissions(self) -> list[str]:
        whys = {Standing.PAST_TABLE: "past the end of a table", Standing.EMPTY: "without a year or an amount"}
        return [
            f"left out: {count_of(count, 'combination')} of {listed(names) or 'the inputs'}, {whys[standing]}"
            for (standing, names), count in self.left_out.items()
            if count
        ]

    def has_moving_horizon(self, boxes: Contracts) -> Any:
        """Whether a box's other contracts may have years, if its corner has none."""
        read = self.analysis.inputs_read(self.model.horizon)
        return ~is_single(boxes, [axis for key, axis in self.axes.items() if key in read])

    def names(self, keys: Sequence[str]) -> list[str]:
        return [item.name for item in self.model.inputs if item.key in keys]

    def _needed_values(self, node: Node) -> Iterator[Node]:
        """Present values without which the formula has no value, and which are the same in all of a box."""
        seen, pending = set(), [node]
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            match node:
                case n.PresentValue() if set(self.analysis.inputs_read(node)).isdisjoint(
                    self.steadiness.wide
                ):
                    yield node
                case n.Ref(name, ()) if name in self.model.definitions:
                    pending.append(self.model.definitions[name].body)
                case n.Op(name, operands):
                    pending.extend(operands[:1] if name in ("and", "or") else operands)
                case n.Cases((condition, *others), values, otherwise):
                    pending.extend(
                        [condition, *(values if isinstance(otherwise, n.Fail) and not others else ())]
                    )

    def ends_before(self, item: Input, boxes: Contracts) -> bool:
        """Whether an open range of years was followed well past these boxes, as it is at a table's end."""
        may_end = item.key in self._unended - self._with_gap
        return may_end and bool((self._years_to_go(item.key, boxes) >= _EMPTY_STRETCH).all())

    def _open_ends(self) -> Iterator[tuple[str, tuple[float, float]]]:
        for spec in self.ranges.specs:
            item = next(item for item in self.model.inputs if item.name == spec.name)
            if spec.name in self.ranges.held or spec.choices or spec.listed or (item.low and item.high):
                continue
            lows, highs = self.ranges.bounds(spec, self.boxes)
            value = n.Ref(item.key, ())
            has_low = item.low or self.analysis.facts.implies(op(">=", value, const(int(lows.max()))))
            has_high = item.high or self.analysis.facts.implies(op("<=", value, const(int(highs.min()))))
            has_high = has_high or self.ends_before(item, self.boxes)
            if item.key in self.axes or not (has_low and has_high):
                yield item.key, (lows.min(), highs.max())


def _is_wide(item: Input) -> bool:
    if item.kind not in ("years", "integer"):
        return not (item.listed or item.choices)
    ends = [bound.value for bound in (item.low, item.high) if isinstance(bound, n.Const)]
    return len(ends) == 2 and ends[1] - ends[0] > _MOST_LISTED_VALUES


def _is_amount(item: Input, analysis: Analysis) -> bool:
    low = analysis.constant(item.low) if item.low else None
    return item.kind == "money" and low is not None and low.value >= 0


def _relaxed(model: Model, wide: Sequence[str], at_default: set[str]) -> tuple[Model, Node]:
    """The model without the rules that may cut a box in two, and those rules as one condition."""
    analysis, definitions = Analysis(model), dict(model.definitions)
    moving, earlier, inputs, rules = set(wide), set[str](), [], []
    for item in model.inputs:
        value = n.Ref(item.key, ())
        if (
            item.name in at_default
            and item.default
            and moving.intersection(analysis.inputs_read(item.default))
        ):
            definitions[item.key] = Definition(item.key, item.name, item.span, item.unit, (), item.default)
            moving.add(item.key)
            continue
        for field, sign in (("low", ">="), ("high", "<=")):
            bound = getattr(item, field)
            if bound and not set(analysis.inputs_read(bound)) <= earlier - moving:
                rules.append(op(sign, value, bound))
                item = replace(item, **{field: None})  # type: ignore[arg-type]
        inputs.append(item)
        earlier.add(item.key)
    kept = [rule for rule in model.requirements if moving.isdisjoint(analysis.inputs_read(rule.condition))]
    rules += [rule.condition for rule in model.requirements if rule not in kept]
    relaxed = replace(model, inputs=tuple(inputs), requirements=tuple(kept), definitions=definitions)
    return relaxed, build.all_of(rules)
