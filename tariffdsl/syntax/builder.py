"""Turns Lark's parse tree into the syntax tree; one method per rule of the grammar."""

import unicodedata
from dataclasses import replace
from typing import Any, Literal

from lark import Token, Tree
from lark.tree import Meta

from tariffdsl.base.diagnostics import Source, Span, error
from tariffdsl.syntax import literals, tree
from tariffdsl.syntax.event_tree import EventRules

_OPERATORS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "DIVIDED": "/", "POWER": "^"}
_COMPARATORS = {"≤": "<=", "≥": ">=", "≠": "<>", "!=": "<>"}
_SUFFIX_KINDS: dict[str, Literal["rate", "money", "months"]] = {
    "PERCENT": "rate",
    "PERMILLE": "rate",
    "CURRENCY": "money",
    "MONTHS": "months",
}


def span_of(where: Token | Meta, source: Source) -> Span:
    return Span(source, where.line or 1, where.column or 1, where.start_pos or 0, where.end_pos or 0)


def _present(items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(item for item in items if item is not None)


def _text(token: Token | None) -> str:
    return literals.string(token) if token else ""


def _number(span: Span, digits: Token, suffix: Token | None) -> tree.Number:
    value, last_digit = literals.number(digits, suffix if suffix and suffix.type != "MONTHS" else "", span)
    return tree.Number(span, value, _SUFFIX_KINDS[suffix.type] if suffix else "plain", last_digit)


def _is_monthly(index: Token | tree.Syntax, span: Span) -> bool:
    if (text := index.text if isinstance(index, tree.Name) else index) not in ("m", "month"):
        raise error("the year is always called m", "Write m here, or month.", span)
    return text == "month"


def _running(variable: tree.Syntax) -> tree.Word:
    if not isinstance(variable, tree.Name):
        raise error("a range needs a name before 'in'", "Write it like sum(k in 1..n: …).", variable.span)
    return tree.Word(variable.span, variable.text)


class _Expressions:
    def __init__(self, source: Source) -> None:
        self.source = source

    def build(self, parsed: Tree[Token]) -> Any:
        parts = [self.build(child) if isinstance(child, Tree) else child for child in parsed.children]
        return getattr(self, parsed.data)(span_of(parsed.meta, self.source), *parts)

    def word(self, token: Token) -> tree.Word:
        return tree.Word(span_of(token, self.source), unicodedata.normalize("NFC", token))

    def optional_word(self, token: Token | None) -> tree.Word | None:
        return self.word(token) if token else None

    def name(self, span: Span, token: Token) -> tree.Name:
        return tree.Name(span, self.word(token).text)

    def number(self, span: Span, digits: Token, suffix: Token | None) -> tree.Number:
        return _number(span, digits, suffix)

    def date(self, span: Span, token: Token) -> tree.Date:
        return tree.Date(span, literals.date(token, span))

    def text(self, span: Span, token: Token) -> tree.Text:
        return tree.Text(span, _text(token))

    def group(self, _span: Span, inner: tree.Syntax) -> tree.Syntax:
        return inner

    def attribute(self, span: Span, owner: tree.Syntax, name: Token) -> tree.Attribute:
        return tree.Attribute(span, owner, self.word(name))

    def index(self, span: Span, sequence: tree.Syntax, year: tree.Syntax) -> tree.Index:
        return tree.Index(span, sequence, year)

    def call(self, span: Span, function: tree.Syntax, *arguments: tree.Syntax | None) -> tree.Call:
        return tree.Call(span, function, _present(arguments))

    def keyword(self, span: Span, keyword: Token, value: tree.Syntax) -> tree.Keyword:
        return tree.Keyword(span, str(keyword), value)

    def pair(self, span: Span, key: tree.Syntax | Token, value: tree.Syntax) -> tree.Pair:
        return tree.Pair(span, None if isinstance(key, Token) else key, value)

    def ranged(self, span: Span, variable: tree.Syntax, *parts: tree.Syntax) -> tree.Ranged:
        return tree.Ranged(span, _running(variable), *parts)

    def each(self, span: Span, variable: tree.Syntax, *parts: tree.Syntax) -> tree.Each:
        return tree.Each(span, _running(variable), *parts)

    def unary(self, span: Span, operator: Token, operand: tree.Syntax) -> tree.Unary:
        return tree.Unary(span, _OPERATORS.get(operator.type, str(operator)), operand)

    def binary(self, span: Span, left: tree.Syntax, operator: Token, right: tree.Syntax) -> tree.Binary:
        return tree.Binary(span, _OPERATORS.get(operator.type, str(operator)), left, right)

    def comparator(self, _span: Span, token: Token) -> str:
        return _COMPARATORS.get(token, str(token))

    def comparison(self, span: Span, *parts: Any) -> tree.Syntax:
        if len(parts) > 7:
            raise error("this chain of comparisons is too long", "Join shorter ones with 'and'.", span)
        chain: tree.Syntax = tree.Comparison(span, parts[1], parts[0], parts[2])
        for at in range(3, len(parts), 2):
            chain = tree.Binary(
                span, "and", chain, tree.Comparison(span, parts[at], parts[at - 1], parts[at + 1])
            )
        return chain

    def if_(self, span: Span, *parts: tree.Syntax) -> tree.Conditional:
        return tree.Conditional(span, *parts)

    def binding(self, span: Span, target: tree.Syntax, value: tree.Syntax) -> tree.Binding:
        return tree.Binding(span, target, value)

    def with_(self, span: Span, body: tree.Syntax, *bindings: tree.Binding) -> tree.With:
        return tree.With(span, body, bindings)

    def closed_range(self, span: Span, first: tree.Syntax, last: tree.Syntax) -> tree.Range:
        return tree.Range(span, first, last)

    def open_range(self, span: Span, first: tree.Syntax) -> tree.Range:
        return tree.Range(span, first, None)

    def timed(self, span: Span, amount: tree.Syntax, timing: tree.Timing) -> tree.Timed:
        return tree.Timed(span, amount, timing)

    def timing(self, span: Span, event: Any, states: Any, window: tree.Timing, *parts: Any) -> tree.Timing:
        (cause, source), (payday, regardless) = event or (None, ()), parts
        if source and states:
            raise error("the state is given twice", "Remove 'while': the arrow starts from it.", span)
        causes, start = regardless or ((), None)
        window = replace(window, span=span, event=cause, states=states or source, payday=payday)
        return replace(window, regardless_of=causes, regardless_from=start)

    def event(
        self, _span: Span, first: Token, second: Token | None
    ) -> tuple[tree.Word, tuple[tree.Word, ...]]:
        return (self.word(second), (self.word(first),)) if second else (self.word(first), ())

    def while_(self, _span: Span, *words: Token) -> tuple[tree.Word, ...]:
        return tuple(self.word(word) for word in words if word.type == "NAME")

    def stay(self, span: Span, state: tree.Syntax, duration: tree.Syntax | None) -> tree.Keyword:
        return tree.Keyword(span, "in", tree.Stay(span, state, duration))

    def years_window(self, span: Span, first: tree.Syntax, last: tree.Syntax) -> tree.Timing:
        return tree.Timing(span, None, first, last, False, None, (), None)

    def year_window(self, span: Span, year: tree.Syntax) -> tree.Timing:
        return tree.Timing(span, None, year, year, False, None, (), None)

    def months_window(self, span: Span, _word: Token, first: tree.Syntax, last: tree.Syntax) -> tree.Timing:
        return replace(self.years_window(span, first, last), monthly=True)

    def month_window(self, span: Span, month: tree.Syntax) -> tree.Timing:
        return replace(self.year_window(span, month), monthly=True)

    def anniversary_window(self, span: Span, time: tree.Syntax) -> tree.Timing:
        return tree.Timing(span, None, time, time, True, None, (), None)

    def payday(self, _span: Span, token: Token) -> str:
        return str(token)

    def regardless(self, _span: Span, *parts: Any) -> tuple[tuple[tree.Word, ...], tree.Syntax | None]:
        return tuple(self.word(cause) for cause in parts[:-1] if cause.type == "NAME"), parts[-1]


class Builder(_Expressions, EventRules):
    def header(
        self, span: Span, kind: Token, name: Token, text: Token, parent: tree.Path | None
    ) -> tree.Header:
        return tree.Header(span, kind == "library", self.word(name), _text(text), parent)

    def use(self, span: Span, *imports: tree.Import) -> tree.Use:
        return tree.Use(span, imports)

    def companion(self, span: Span, path: tree.Path, purpose: Token) -> tree.Companion:
        return tree.Companion(span, path, self.word(purpose))

    def import_(self, span: Span, path: tree.Path, alias: Token | None) -> tree.Import:
        return tree.Import(span, path, self.optional_word(alias))

    def path(self, span: Span, *parts: Token) -> tree.Path:
        if parts[0].type == "STRING":
            return tree.Path(span, (), _text(parts[0]))
        return tree.Path(span, tuple(self.word(part) for part in parts))

    def symbol(self, _span: Span, name: Token) -> tree.Word:
        return self.word(name)

    def on(self, _span: Span, basis: tree.Syntax) -> tree.Syntax:
        return basis

    def contract(self, span: Span) -> tree.Contract:
        return tree.Contract(span)

    def input(self, span: Span, *parts: Any) -> tree.Input:
        override, name, years, symbol, input_type, default, text = parts
        plain = tree.Input(span, self.word(name), symbol, _text(text), bool(override), input_type, default)
        if years is None:
            return plain
        return replace(plain, yearly=True, years=years[1], monthly=_is_monthly(years[0], years[0].span))

    def measured_type(self, span: Span, kind: Token, bounds: tree.Range | None) -> tree.InputType:
        return tree.InputType(span, self.word(kind), range=bounds)

    def listed_type(self, span: Span, kind: Token, *numbers: Token) -> tree.InputType:
        listed = tuple(_number(span_of(digits, self.source), digits, None) for digits in numbers)
        return tree.InputType(span, self.word(kind), listed=listed)

    def choice_type(self, span: Span, *names: Token) -> tree.InputType:
        return tree.InputType(span, None, choices=tuple(self.word(name) for name in names))

    def require(self, span: Span, condition: tree.Syntax, message: Token) -> tree.Require:
        return tree.Require(span, condition, _text(message))

    def basis(self, span: Span, override: Token | None, name: Token, *parts: Any) -> tree.Basis:
        parent, text = parts
        return tree.Basis(span, self.word(name), parent, _text(text), override=bool(override))

    def member(self, span: Span, override: Token, name: Token, *parts: Any) -> tree.Member:
        index, formula, text = parts
        if index and (index[1] or getattr(index[0], "text", "") != "month"):
            remedy = f"Write {name} = …, whose formula may read m, or {name}[month] = …"
            raise error("a member has a value in every year or month", remedy, index[0].span)
        return tree.Member(span, self.word(name), None, _text(text), bool(override), formula, bool(index))

    def role(self, span: Span, name: Token, text: Token | None) -> tree.Flows:
        return self.flows(span, None, name, text)

    def flows(self, span: Span, override: Token | None, name: Token, text: Token | None) -> tree.Flows:
        return tree.Flows(span, self.word(name), _text(text), override=bool(override))

    def flow(self, span: Span, *parts: Any) -> tree.Flow:
        override, token, symbol, amount, timing, text = parts
        name = self.word(token)
        if symbol and amount:
            raise error("a flow with an amount has no symbol", f"Remove 'as {symbol.text}'.", symbol.span)
        payment = tree.Timed(span, amount or tree.Name(name.span, name.text), timing)
        return tree.Flow(span, name, symbol, _text(text), bool(override), payment, amount is None)

    def example(self, span: Span, title: Token | None, *inputs: tree.Binding | None) -> tree.Example:
        return tree.Example(span, _text(title), _present(inputs))

    def expectation(self, span: Span, *parts: Any) -> tree.Expectation:
        return tree.Expectation(span, *parts[:3])

    def definition(self, span: Span, *parts: Any) -> tree.Definition:
        override, name, years, symbol, stated, basis, formula, text = parts
        plain = tree.Definition(span, self.word(name), symbol, _text(text), bool(override), formula, basis)
        plain = replace(plain, **stated or {})
        if years is None:
            if plain.kind:
                remedy = f"Write {name}[m], or remove '{plain.kind}'."
                raise error("only a yearly value has a kind", remedy, plain.name.span)
            return plain
        year, bounds = years
        if bounds or (isinstance(year, tree.Name) and year.text in ("m", "month")):
            is_monthly = _is_monthly(year, year.span)
            own, other = ("month", "year") if is_monthly else ("year", "month")
            if plain.kind.endswith(other):
                message = f"'{name}' has a value for each {own}, not for each {other}"
                raise error(message, f"Write '{plain.kind.replace(other, own)}'.", plain.name.span)
            return replace(plain, yearly=True, years=bounds, month=year if is_monthly else None)
        if stated:
            raise error("a single year has no type of its own", f"State it in the line for {name}[m].", span)
        return replace(plain, yearly=True, single_year=year)

    def value_type(self, span: Span, *words: Token) -> dict[str, str]:
        unit = str(words[0]) if words[0] in tree.VALUE_UNITS else ""
        kind = " ".join(words[bool(unit) :])
        if kind and kind not in tree.VALUE_KINDS:
            remedy = (
                f"Give a unit ({', '.join(tree.VALUE_UNITS)}), a kind ({', '.join(tree.VALUE_KINDS)}) "
                "or both. An input is indented below 'contract'."
            )
            raise error(f"'{kind}' is neither the unit nor the kind of a value", remedy, span)
        return {"unit": unit, "kind": kind}

    def years(self, _span: Span, year: tree.Syntax, bounds: tree.Range | None) -> Any:
        return year, bounds

    def function(self, span: Span, override: Token | None, name: Token, *parts: Any) -> tree.Function:
        *parameters, basis, formula, text = parts
        taken = {name: f"always means {meaning}" for name, meaning in tree.FIXED_NAMES.items()}
        for word in (parameter.name for parameter in parameters if parameter):
            if word.key in taken:
                raise error(
                    f"'{word.text}' {taken[word.key]}", "Give this parameter another name.", word.span
                )
            taken[word.key] = "is already a parameter"
        return tree.Function(
            span,
            self.word(name),
            None,
            _text(text),
            bool(override),
            _present(tuple(parameters)),
            basis,
            formula,
        )

    def parameter(self, span: Span, name: Token, year: Token | None) -> tree.Parameter:
        is_monthly = year is not None and _is_monthly(year, span_of(year, self.source))
        return tree.Parameter(span, self.word(name), year is not None, is_monthly)

    def table(
        self, span: Span, override: Token, name: Token, formula: tree.Syntax, text: Token
    ) -> tree.Definition:
        return tree.Definition(
            span, self.word(name), None, _text(text), bool(override), formula, yearly=True, is_table=True
        )

    def solve(self, span: Span, override: Token | None, *parts: Any) -> tree.Solve:
        *unknowns, basis, equations, text = parts
        described = (
            replace(u, override=bool(override), description=u.description or _text(text)) for u in unknowns
        )
        return tree.Solve(span, tuple(described), basis, equations)

    def unknown(self, span: Span, first: Token, second: Token | None, *parts: Any) -> tree.Unknown:
        symbol, bounds, text = parts
        unit = self.word(first) if second else None
        return tree.Unknown(span, self.word(second or first), symbol, _text(text), False, unit, bounds)

    def expect(self, span: Span, name: Token, *parts: Any) -> tree.Expect:
        years, input_type, formula, text = parts
        default = formula and self.definition(span, None, name, years, None, None, None, formula, None)
        if years:
            _is_monthly(years[0], years[0].span)
        if years and input_type and input_type.kind and (kind := input_type.kind.key) in tree.VALUE_KINDS:
            if default or input_type.range or input_type.listed:
                raise error("a kind stands alone after 'expect'", "Give the rest in another line.", span)
            return tree.Expect(span, self.word(name), None, _text(text), False, None, kind=kind)
        return tree.Expect(span, self.word(name), None, _text(text), False, input_type, default)

    def decrement(self, span: Span, cause: Token, rate: Token | None) -> tree.Decrement:
        return tree.Decrement(span, self.word(cause), self.word(rate or cause))

    def states(self, span: Span, monthly: Token | None, *states: tree.State) -> tree.States:
        return tree.States(span, states, bool(monthly))

    def state(self, span: Span, name: Token, text: Token | None) -> tree.State:
        return tree.State(span, self.word(name), _text(text))

    def transition(self, span: Span, override: Token | None, *parts: Any) -> tree.Transition:
        source, target, rate, text = parts
        return tree.Transition(span, self.word(source), self.word(target), rate, _text(text), bool(override))

    def remove(self, span: Span, *targets: tree.Path) -> tree.Remove:
        return tree.Remove(span, targets)

    def show(self, span: Span, *names: Token) -> tree.Show:
        return tree.Show(span, tuple(tree.Name(word.span, word.text) for word in map(self.word, names)))

    def check(
        self, span: Span, override: Token | None, kind: Token, name: Token | None, *parts: Any
    ) -> tree.Check:
        title, basis, year, bounds, condition, *exemptions, advice, citation = parts
        return tree.Check(
            span,
            name=self.optional_word(name),
            title=_text(title),
            only_warns=kind == "warn",
            override=bool(override),
            basis=basis,
            years=bounds,
            condition=condition,
            exemptions=tuple(exemptions),
            advice=_text(advice),
            citation=_text(citation),
            monthly=year is not None and _is_monthly(year, span_of(year, self.source)),
        )

    def exemption(self, span: Span, kind: Token, condition: tree.Syntax, reason: Token) -> tree.Exemption:
        return tree.Exemption(span, condition, _text(reason), kind == "accept")

    def waive(self, span: Span, check: Token, reason: Token) -> tree.Waive:
        return tree.Waive(span, _text(check) if check.type == "STRING" else str(check), _text(reason))
