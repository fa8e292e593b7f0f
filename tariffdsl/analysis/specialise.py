"""Removes `with`: each definition that depends on a replaced name gets a copy that uses the replacement."""

from dataclasses import replace
from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import error
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import Const, Lambda, Node, Op, Ref, Var, With
from tariffdsl.model.tariff import Definition, Model, with_nodes
from tariffdsl.model.walk import Rewriter, apply, free_in_order, referenced_names, substitute

_Replacements = tuple[tuple[str, Node], ...]

_MOST_NESTED_COPIES = 6
_MOST_COPIES = 5000


def specialise(model: Model) -> Model:
    copies = _Copies(model)
    for key in model.definitions:
        copies.key_for(key, (), ())
    return replace(with_nodes(model, copies.rewriter(())), definitions=copies.done)


class _Copies:
    def __init__(self, model: Model) -> None:
        self._model, self.originals = model, model.definitions
        self.whole_inputs = {item.key for item in model.inputs if item.is_whole}
        self.done: dict[str, Definition] = {}
        self._keys: dict[tuple[str, _Replacements], str] = {}
        self._open: list[str] = []
        self.rewriter = cache(lambda replacements: _Replacing(self, replacements))
        self.depends_on = cache(lambda key: frozenset(reachable(model.names_read(key), model.names_read)))

    def is_whole(self, value: Node) -> bool:
        return Analysis(self._model).is_whole(value)

    def reads_the_open_definition(self, value: Node) -> bool:
        return bool(self._open and value.free) and any(
            self._open[-1] in self.depends_on(name.partition("~")[0]) for name in referenced_names(value)
        )

    def key_for(self, key: str, replacements: _Replacements, lifted: tuple[Var, ...]) -> str:
        if (key, replacements) not in self._keys:
            original = self.originals[key]
            if len(self._keys) > len(self.originals) + _MOST_COPIES:
                message = (
                    f"'with' needs more than {_MOST_COPIES:,} variants of values such as '{original.name}'"
                )
                raise error(message, "Use one 'with' inside a sum(…), not many in a chain.", original.span)
            if self._open.count(key) > _MOST_NESTED_COPIES:
                remedy = (
                    "A value cannot be defined by itself under 'with'. Give the unchanged value its own name."
                )
                raise error(f"'{original.name}' needs ever more variants of itself", remedy, original.span)
            copy = self._keys[key, replacements] = f"{key}~{len(self._keys)}" if replacements else key
            self._open.append(key)
            changed = with_nodes(original, self.rewriter(replacements))
            self._open.pop()
            parameters = (*original.parameters, *lifted)
            self.done[copy] = replace(
                changed,
                key=copy,
                parameters=parameters,
                origin=key if replacements else "",
                replaced=tuple(dict(replacements)),
            )
        return self._keys[key, replacements]


class _Replacing(Rewriter):
    def __init__(self, copies: _Copies, replacements: _Replacements) -> None:
        super().__init__()
        self.copies, self.replacements = copies, dict(replacements)

    def rewrite(self, node: Node) -> Node:
        if isinstance(node, With):
            added = {name: self(value) for name, value in zip(node.names, node.replacements, strict=True)}
            merged = sorted({**self.replacements, **added}.items(), key=lambda item: item[0])
            return self.copies.rewriter(tuple(merged))(node.body)
        if not isinstance(node, Ref):
            return self.descend(node)
        arguments = tuple(self(argument) for argument in node.arguments)
        if node.name in self.replacements:
            return apply(self.replacements[node.name], *arguments)
        if node.name not in self.copies.originals:
            return node
        relevant = {
            name: value
            for name, value in self.replacements.items()
            if name in self.copies.depends_on(node.name)
        }
        # A replacement may read a running index, which the copy takes as a further parameter. Of age + j it
        # takes the whole, so that all j share one table by age.
        shifts = {name: value for name, value in relevant.items() if value.free and self._is_shift(value)}
        # An earlier year of the recursion at hand is passed too, or the copy would be part of that recursion.
        passed = shifts | {
            name: level
            for name, value in relevant.items()
            if (level := _without_years(value)) and self.copies.reads_the_open_definition(level)
        }
        indices = free_in_order(*(value for name, value in relevant.items() if name not in passed))
        stand_ins = {
            name: Var(
                f"{name.rpartition('.')[2]}#shifted {name}", name in shifts or self.copies.is_whole(value)
            )
            for name, value in passed.items()
        }
        renaming = {index: Var(f"{index.stem}#lifted{at}", index.whole) for at, index in enumerate(indices)}
        renamed = tuple(
            (name, _in_place_of(value, stand_ins[name]) if name in passed else substitute(value, renaming))
            for name, value in relevant.items()
        )
        copy = self.copies.key_for(node.name, renamed, (*stand_ins.values(), *renaming.values()))
        return Ref(copy, (*arguments, *passed.values(), *indices))

    def _is_shift(self, node: Node) -> bool:
        """Whether it only adds and subtracts whole inputs and indices, and so is whole and cannot fail."""
        if isinstance(node, Op):
            return node.operator in ("+", "-") and all(map(self._is_shift, node.operands))
        if isinstance(node, Const):
            return node.value.denominator == 1
        return (
            node.whole
            if isinstance(node, Var)
            else isinstance(node, Ref) and node.name in self.copies.whole_inputs
        )


def _without_years(replacement: Node) -> Node | None:
    """The replacement's value, if that is the same in all years."""
    while isinstance(replacement, Lambda):
        replacement = replacement.body
    return None if replacement.escape else replacement


def _in_place_of(replacement: Node, value: Node) -> Node:
    return Lambda(_in_place_of(replacement.body, value)) if isinstance(replacement, Lambda) else value
