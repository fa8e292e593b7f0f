"""A call of a built-in function, and how its arguments are taken apart."""

from dataclasses import dataclass

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.frontend.scope import Scope, Typed, mismatch
from tariffdsl.model.nodes import Const
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class Call:
    name: str
    syntax: tree.Call
    scope: Scope
    usage: str

    @property
    def arguments(self) -> list[tree.Syntax]:
        return [argument for argument in self.syntax.arguments if not isinstance(argument, tree.Keyword)]

    def misused(self) -> TariffError:
        usage = f"Write it like this: {self.usage.replace('NAME', self.name)}"
        return error(f"these are not the arguments of {self.name}()", usage, self.syntax.span)

    def plain(self, least: int, most: int, *keywords: str) -> list[tree.Syntax]:
        given = [argument.keyword for argument in self.syntax.arguments if isinstance(argument, tree.Keyword)]
        if not least <= len(self.arguments) <= most or len(set(given) & set(keywords)) != len(given):
            raise self.misused()
        return self.arguments

    def keyword(self, keyword: str) -> tree.Syntax | None:
        found = (
            a.value for a in self.syntax.arguments if isinstance(a, tree.Keyword) and a.keyword == keyword
        )
        return next(found, None)

    def fixed_integer(self, formula: tree.Syntax) -> int:
        value = self.scope.evaluate(formula)
        if not (
            isinstance(value, Typed) and isinstance(value.node, Const) and value.node.value.denominator == 1
        ):
            raise mismatch(value, "a whole number written out", "Write the number itself.", formula.span)
        return int(value.node.value)
