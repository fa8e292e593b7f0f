"""Typesets a formula as the tariff writes it."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

from tariffdsl.base.spelling import canonical
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.flows import SURVIVAL
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Basis
from tariffdsl.model.nodes import M
from tariffdsl.syntax import tree
from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.symbols import VALUATIONS, Symbols


@dataclass(frozen=True)
class Context:
    """In a flow, a member or a function, the basis `is_open`: it is whichever the formula is used on."""

    basis: tree.Syntax | None = None
    is_open: bool = False
    # Parameters and running indices, and whether each is yearly.
    local: dict[str, bool] = field(default_factory=dict)
    # In a member's formula: the key of its basis.
    home: str = ""
    # Then a bare name is read at the running month.
    is_monthly: bool = False

    def on(self, basis: tree.Syntax | None) -> "Context":
        return replace(self, basis=basis) if basis else self


class Written:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.language, self.subject = symbols, symbols.language, symbols.subject
        self.namespace, self.separator = symbols.namespace, symbols.language.separator

    def __call__(self, node: tree.Syntax, context: Context) -> Box:
        match node:
            case tree.Number():
                return self._number(node)
            case tree.Date(yyyymmdd=day):
                return ml.number(self.language.date(day))
            case tree.Text(text=text):
                return ml.text(self.language.phrase("“{text}”", text=text))
            case tree.Name() | tree.Attribute():
                return self.named(node, context)
            case tree.Index(sequence=tree.Name() | tree.Attribute() as sequence, year=year):
                return self.named(sequence, context, year)
            case tree.Index(sequence=sequence, year=year):
                return self._changed(
                    sequence,
                    [ml.relation(self.symbols.step(context.is_monthly), "=", self(year, context))],
                    context,
                )
            case tree.With(body=body, bindings=bindings):
                pairs = [ml.infix("=", self(b.target, context), self(b.value, context)) for b in bindings]
                return self._changed(body, pairs, context)
            case tree.Call():
                return self._call(node, context)
            case tree.Unary(operator=operator, operand=operand):
                inner = self(operand, context)
                return (
                    inner if operator == "+" else (ml.negation if operator == "not" else ml.negative)(inner)
                )
            case tree.Binary(left=tree.Comparison() as first, right=tree.Comparison() as second) if (
                first.right is second.left
            ):
                sides = (
                    ml.at_least(ml.Level.SUM, self(x, context))
                    for x in (first.left, first.right, second.right)
                )
                return ml.relation(next(sides), first.operator, next(sides), second.operator, next(sides))
            case (
                tree.Binary(operator=operator, left=left, right=right)
                | tree.Comparison(operator=operator, left=left, right=right)
            ):
                return ml.infix(operator, self(left, context), self(right, context))
            case tree.Conditional():
                return self._conditional(node, context)
            case tree.Timed():
                self.symbols.used.add("timed")
                return ml.fenced(self._timed(node, context), "⟨⟩")
            case tree.Pair(key=tree.Syntax() as key, value=value):
                return ml.relation(self(key, context), "↦", self(value, context))
        return ml.text(node.span.text)

    def within(self, value: Box, allowed: tree.Range, context: Context) -> Box:
        first = self(allowed.first, context)
        if allowed.last is None:
            return ml.relation(value, ">=", first)
        return ml.relation(first, "<=", value, "<=", self(allowed.last, context))

    def _number(self, node: tree.Number) -> Box:
        if node.kind == "months":
            return ml.row(ml.number(str(node.value)), ml.gap(0.3), ml.text(self.language.phrase("months")))
        sign, scale = "€" * (node.kind == "money"), 1
        if node.kind == "rate":
            sign, scale = ("‰", 1000) if "‰" in node.span.text or "permille" in node.span.text else ("%", 100)
        return ml.number(self.language.exact(node.value * scale, sign) or node.span.text)

    def _timed(self, node: tree.Timed, context: Context) -> Box:
        inside = replace(context, basis=None, is_open=True, home="", is_monthly=node.timing.monthly)
        return ml.flowing(ml.row(self(node.amount, inside), ml.gap(0.4)), self.timing(node.timing, inside))

    def _changed(self, body: tree.Syntax, bindings: list[Box], context: Context) -> Box:
        self.symbols.used.add("with")
        return ml.evaluated_at(self(body, context), ml.listed(bindings, self.separator))

    def _conditional(self, node: tree.Syntax, context: Context) -> Box:
        branches = []
        while isinstance(node, tree.Conditional):
            branches.append((self(node.then, context), self(node.condition, context)))
            node = node.otherwise
        return self.symbols.cases(branches, self(node, context))

    def named(
        self, node: tree.Name | tree.Attribute, context: Context, year: tree.Syntax | None = None
    ) -> Box:
        if isinstance(node, tree.Attribute):
            return self._attribute(node, context, year)
        index = self(year, context) if year else self.symbols.step(context.is_monthly)
        if node.key in context.local:
            return self.symbols.plain(node.text, index if context.local[node.key] else None)
        if node.key in tree.FIXED_NAMES:
            self.symbols.used.add(node.key)
            return ml.number("0") if node.key == "issue" else ml.name(node.key)
        basis = self._basis(context.basis, context)
        bases = [basis.entry.key] if basis else [context.home] if context.home else []
        has_it = [key for key in bases if self.subject.model.definitions.get(f"{key}.{node.key}")]
        bases = has_it if bases else self.symbols.bases_with(node.key)
        entry = self.namespace.find(node)
        if bases and not self.namespace.declares(node) and (basis or context.is_open or not entry):
            return self.member(node, bases, self._mark(context.basis, context), context, year)
        if node.key in ("true", "false") and not self.namespace.declares(node):
            return ml.label(self.language.phrase(node.key))
        if entry and not isinstance(entry, e.ExpectedEntry):
            return self.symbols.entry(entry, index if year else self.symbols.step_of(entry))
        if node.key == "duration" and self.namespace.states:
            self.symbols.used.add("duration")
        if node.key in self.namespace.labels:
            return ml.label(self.language.choice(node.text))
        return self.symbols.plain(node.text, index if year else None)

    def _attribute(self, node: tree.Attribute, context: Context, year: tree.Syntax | None) -> Box:
        owner = (
            None if _reads_local(node.owner, context) else self.subject.meaning(node.owner, self.namespace)
        )
        if isinstance(owner, Basis):
            return self.member(node.name, [owner.entry.key], self._mark(node.owner, context), context, year)
        entry = owner.named(node.name.text) if isinstance(owner, Namespace) else None
        is_yearly = year or (isinstance(entry, e.ValueEntry) and entry.declaration.yearly)
        index = self(year, context) if year else self.symbols.step_of(entry)
        head = ml.at_least(ml.Level.STACKED, self(node.owner, context))
        return ml.row(head, ml.sign("."), ml.scripted(ml.label(node.name.text), index if is_yearly else None))

    def member(
        self, name: tree.Word, bases: list[str], mark: str, context: Context, year: tree.Syntax | None = None
    ) -> Box:
        """With the year as an index if it varies on any of these bases, and a mortality with the age."""
        definitions = self.subject.model.definitions
        monthly = [x for basis in bases if (x := definitions.get(f"{basis}.{monthly_key(name.key)}"))]
        if monthly and context.is_monthly:
            month = self(year, context) if year else self.symbols.step(True)
            others = (ml.name(x.stem) for x in monthly[0].parameters if x is not M)
            return self.symbols.member(name.text, mark, ml.listed([month, *others], self.separator))
        found = (definitions.get(f"{basis}.{name.key}") for basis in bases)
        parameters = dict.fromkeys(variable for item in found if item for variable in item.parameters)
        age = self.symbols.age()
        if (
            name.key == "mortality"
            and age
            and M in parameters
            and all(map(self.symbols.lives.is_single, bases))
        ):
            return self.symbols.member(name.text, mark, self._attained(age, year, context))
        index = [self(year, context) if year and x is M else ml.name(x.stem) for x in parameters]
        return self.symbols.member(name.text, mark, ml.listed(index, self.separator) if index else None)

    def _attained(self, age: Box, year: tree.Syntax | None, context: Context) -> Box:
        """The age in a year of the contract: x + m for the year m + 1."""
        self.symbols.used.add("attained")
        offset = Fraction(-1)
        match year:
            case tree.Number(value=value):
                offset += value
            case tree.Binary(operator="+" | "-" as sign, left=left, right=tree.Number(value=value)):
                offset, age = (
                    offset + (value if sign == "+" else -value),
                    ml.infix("+", age, self(left, context)),
                )
            case _:
                age = ml.infix("+", age, self(year, context) if year else ml.name("m"))
        digits = ml.number(self.language.exact(abs(offset)) or "")
        return ml.infix("+" if offset > 0 else "-", age, digits) if offset else age

    def _basis(self, formula: tree.Syntax | None, context: Context) -> Basis | None:
        if formula is None or _reads_local(formula, context):
            return None
        basis = self.subject.meaning(formula, self.namespace)
        return basis if isinstance(basis, Basis) else None

    def _mark(self, formula: tree.Syntax | None, context: Context) -> str:
        if basis := self._basis(formula, context):
            return self.symbols.mark(basis.entry.key, always=context.is_open)
        return formula.span.text if formula else context.home and self.symbols.mark(context.home)

    def _call(self, node: tree.Call, context: Context) -> Box:
        callee = node.function
        name = callee.key if isinstance(callee, tree.Name) and callee.key in BUILTINS else ""
        entry = self.namespace.find(callee) if isinstance(callee, tree.Name) else None
        if isinstance(entry, e.FunctionEntry) and not is_standard_library(callee.span.source):
            name = ""
        keywords = {x.keyword: x.value for x in node.arguments if isinstance(x, tree.Keyword)}
        arguments = [x for x in node.arguments if not isinstance(x, tree.Keyword)]
        if name and arguments and isinstance(ranged := arguments[0], tree.Ranged):
            inside = replace(context, local={**context.local, ranged.variable.key: False})
            if ranged.variable.key in ("m", "month"):
                inside = replace(inside, is_monthly=ranged.variable.key == "month")
            bounds = self(ranged.first, context), self(ranged.last, context)
            return ml.over_range(name, ml.name(ranged.variable.text), *bounds, self(ranged.body, inside))
        # The compiler reads a function only where it is called, so the arguments may be wrong.
        if name in ("lookup", "steps") and any(isinstance(x, tree.Pair) and x.key for x in arguments[1:]):
            return self._look_up(name, arguments, context)
        if name and arguments and isinstance(each := arguments[0], tree.Each):
            inside = replace(context, local={**context.local, each.variable.key: False})
            among = ml.relation(ml.name(each.variable.text), "∈", self(each.flows, context))
            return self.symbols.function(
                name, [ml.flowing(ml.row(among, ml.text(": ")), self(each.body, inside))]
            )
        if name == "error":
            return ml.text(self.language.phrase("error"))
        boxes = [
            self._timed(x, context) if isinstance(x, tree.Timed) else self(x, context) for x in arguments
        ]
        if name in ("due_on", "chance_of", "paid_on") and arguments:
            boxes[0] = ml.text(self.event(arguments[0].span.text))
        if isinstance(stay := keywords.get("in"), tree.Stay):
            boxes.append(self._stay(stay, context))
        if name == "table":
            return self._table(arguments, keywords, context)
        if name in VALUATIONS or keywords:
            at = (
                self(keywords["at"], context)
                if "at" in keywords
                else ml.number("0")
                if name == "pv"
                else None
            )
            mark = self._mark(keywords.get("on", context.basis), context)
            return ml.call(self.symbols.valuation(name, at, mark), boxes, self.separator)
        if name:
            return self.symbols.function(name, boxes)
        if isinstance(entry, e.FunctionEntry):
            # A parameter in [m] takes a yearly rate, also where a monthly formula calls the function.
            for position, (parameter, argument) in enumerate(
                zip(entry.declaration.parameters, arguments, strict=False)
            ):
                if parameter.yearly and parameter.monthly != context.is_monthly:
                    boxes[position] = self(argument, replace(context, is_monthly=parameter.monthly))
        has_own_basis = isinstance(entry, e.FunctionEntry) and entry.declaration.basis
        mark = "" if has_own_basis or not context.basis else self._mark(context.basis, context)
        return ml.call(
            self.symbols.plain("".join(callee.span.text.split()), None, mark), boxes, self.separator
        )

    def _stay(self, stay: tree.Stay, context: Context) -> Box:
        self.symbols.used.add("stay")
        parts = [ml.text(self.language.phrase("in the state ")), self(stay.state, context)]
        if stay.duration:
            parts += [ml.text(self.language.phrase(" at the duration ")), self(stay.duration, context)]
        return ml.row(*parts)

    def _table(self, arguments: list[tree.Syntax], keywords: dict[str, tree.Syntax], context: Context) -> Box:
        boxes = [
            ml.number(x.span.text) if isinstance(x, tree.Number) else self(x, context) for x in arguments
        ]
        table = self.symbols.function("table", boxes)
        if keys := [self(keywords[word], context) for word in ("on", "at") if word in keywords]:
            return ml.row(table, ml.fenced(ml.listed(keys, self.separator), "[]"), level=ml.Level.STACKED)
        return ml.scripted(table, ml.name("m"))

    def _look_up(self, name: str, arguments: list[tree.Syntax], context: Context) -> Box:
        subject = ml.at_least(ml.Level.SUM, self(arguments[0], context))
        pairs = [pair for pair in arguments[1:] if isinstance(pair, tree.Pair)]
        keys = [ml.at_least(ml.Level.SUM, self(pair.key, context)) for pair in pairs if pair.key]
        if name == "lookup":
            tests = [ml.relation(subject, "=", key) for key in keys]
        else:
            tests = [ml.relation(low, "<=", subject, "<", high) for low, high in pairwise(keys)]
            tests.append(ml.relation(keys[-1], "<=", subject))
        values = [self(pair.value, context) for pair in pairs]
        return self.symbols.cases(
            list(zip(values, tests, strict=False)), None if pairs[-1].key else values[-1]
        )

    def event(self, name: str) -> str:
        if canonical(name) in self.namespace.states.states:
            return self.language.phrase("entering {state}", state=name)
        return self.language.phrase(name) if name in ("death", "lapse", SURVIVAL) else name

    def timing(self, timing: tree.Timing, context: Context, flow: str = "") -> Box:
        """In words. A flow that is named after an event is paid on it."""
        phrase = self.language.phrase
        first, last = self(timing.first, context), self(timing.last, context)
        event = timing.event.text if timing.event else flow * (flow in (*self.namespace.decrements, SURVIVAL))
        if timing.at_anniversary:
            is_issue = timing.first.span.text in ("issue", "0")
            at = phrase("at the end of month ") if timing.monthly else phrase("at anniversary ")
            parts = [ml.text(phrase("at issue"))] if is_issue else [ml.text(at), first]
        else:
            how = f"in {timing.payday or 'advance'} in"
            how = "on survival to the end of" if event == SURVIVAL else "on {event} in" if event else how
            is_single = timing.first is timing.last
            step = "month" if timing.monthly else "year"
            parts = [ml.text(phrase(f"{how} {step}{'s' * (not is_single)} ", event=self.event(event))), first]
            parts += [] if is_single else [ml.text(phrase(" to ")), last]
        if timing.states:
            states = phrase(" or ").join(word.text for word in timing.states)
            parts.insert(0, ml.text(phrase("in the state {states}, ", states=states)))
        if timing.regardless_of:
            events = phrase(" and ").join(self.event(word.text) for word in timing.regardless_of)
            parts[-1] = ml.row(parts[-1], ml.text(", "))
            parts.append(ml.text(phrase("regardless of {events}", events=events)))
            if timing.regardless_from:
                after = phrase(" after month ") if timing.monthly else phrase(" after anniversary ")
                parts += [ml.text(after), self(timing.regardless_from, context)]
        return ml.flowing(*parts)


def _reads_local(formula: tree.Syntax, context: Context) -> bool:
    return any(isinstance(part, tree.Name) and part.key in context.local for part in formula.walk())
