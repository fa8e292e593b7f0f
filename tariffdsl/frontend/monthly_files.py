"""Tells where `month` is the running month. A tariff with a `month` of its own keeps it."""

from dataclasses import replace
from functools import lru_cache

from tariffdsl.base.diagnostics import Diagnostic, Source
from tariffdsl.frontend.file_order import FileOrder
from tariffdsl.frontend.name_rule import declared, is_bundled
from tariffdsl.syntax import tree


def monthly_key(member: str) -> str:
    """The key of a basis's member `name[month]`, which may stand beside a yearly one of that name."""
    return f"{member}[month]"


class MonthlyFiles:
    def __init__(self, order: FileOrder, diagnostics: list[Diagnostic]) -> None:
        self._diagnostics = diagnostics
        speaking = [file for file in order.files if "month" in file.source.text]
        names = (declared(file).get(("name", "month")) for file in speaking if not is_bundled(file.source))
        self._own = next(filter(None, names), None)
        monthly = [file for file in speaking if any(map(self._is_monthly, _monthly_parts(file)))]
        self._sources = {file.source for file in monthly}
        self.has_months = any(file not in (*order.prelude, *order.laid_over) for file in monthly)

    def counts_months(self, source: Source) -> bool:
        """Whether 12 * n is months in this file, and a sum over `month` runs through the months."""
        return source in self._sources or (self.has_months and not is_bundled(source))

    def as_meant(self, line: tree.Syntax) -> tree.Syntax:
        """With a `month` of the tariff's own, V[month] = … defines that single year."""
        if isinstance(line, tree.Definition) and line.monthly and not self._is_monthly(line):
            return replace(line, month=None, single_year=line.month)
        if self._own and not is_bundled(line.span.source) and getattr(line, "monthly", False):
            related = (("it is defined here", self._own.span),)
            message = "the tariff has a 'month' of its own, which hides the running month"
            self._diagnostics.append(Diagnostic(message, "Rename it.", line.span, related))
        return line

    def _is_monthly(self, part: tree.Syntax) -> bool:
        may_be_one_year = isinstance(part, tree.Definition) and not (part.years or part.unit or part.kind)
        return not (may_be_one_year and self._own and not is_bundled(part.span.source))


@lru_cache(maxsize=128)
def _monthly_parts(file: tree.File) -> list[tree.Syntax]:
    return [part for line in file.statements for part in line.walk() if _speaks_of_months(part)]


def _speaks_of_months(part: tree.Syntax) -> bool:
    match part:
        case tree.Number(kind="months") | tree.Definition(unit="months"):
            return True
        case tree.InputType(kind=tree.Word(text="months")):
            return True
    return getattr(part, "monthly", False)
