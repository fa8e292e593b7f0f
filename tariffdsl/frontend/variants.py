"""Connects a variant to its tariff: its terms become formulas, each name read on the side that it means."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from tariffdsl.base.diagnostics import Diagnostic, Source, Span
from tariffdsl.base.files import LIBRARY
from tariffdsl.frontend.file_order import lines_of
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.model.variant import Library, NewInput, Own, Term, Variant
from tariffdsl.syntax import tree


class _Unwritten(Source):
    """The source of a variant's words, which stand in no file."""


def library_word(name: str, tariff: tree.File) -> tree.Name:
    return tree.Name(_span(name, tariff, is_own=False), name)


def _span(text: str, tariff: tree.File, is_own: bool) -> Span:
    source = _Unwritten(tariff.source.place, tariff.source.label, text, None if is_own else LIBRARY)
    return Span(source, tariff.header.span.line, 1, 0, len(text))


def formula_of(term: Term, tariff: tree.File) -> tree.Syntax:
    span = _span(str(getattr(term, "name", term)), tariff, isinstance(term, Own))
    match term:
        case int():
            return tree.Number(span, Fraction(term), "plain", Fraction(1))
        case str():
            return tree.Text(span, term)
        case NewInput():
            return tree.Supplied(span, term.name, term.type)
    first, *others = term.name.split(".")
    formula: tree.Syntax = tree.Name(span, first)
    for name in others:
        formula = tree.Attribute(span, formula, tree.Word(span, name))
    if isinstance(term, Library) and term.arguments is not None:
        return tree.Call(span, formula, tuple(formula_of(argument, tariff) for argument in term.arguments))
    return formula


def variant_file(variant: Variant, tariff: tree.File, files: Sequence[tree.File]) -> tree.File:
    """The variant's values, as a library that comes after all others."""
    lines = (line for file in files if file.header.is_library for line in lines_of(file))
    defined = {
        x.name.key for x in lines if isinstance(x, tree.Definition) and is_standard_library(x.span.source)
    }
    statements = []
    for value in variant.values:
        name = library_word(value.name, tariff)
        years = value.years and tree.Range(name.span, *(formula_of(end, tariff) for end in value.years))
        formula, override = formula_of(value.term, tariff), name.key in defined
        statements.append(
            tree.Definition(name.span, name, None, "", override, formula, None, bool(years), years)
        )
    name = library_word("variant", tariff)
    return tree.File(
        name.span.source, tree.Header(name.span, True, name, "", None), tuple(statements), frozenset()
    )


def new_inputs(variant: Variant) -> Iterator[NewInput]:
    pending = [*(value.term for value in variant.values), *(term for _, term in variant.members)]
    for term in pending:
        if isinstance(term, NewInput):
            yield term
        elif isinstance(term, Library):
            pending += term.arguments or ()


def in_written_files(problem: Diagnostic) -> Diagnostic:
    """Nobody can open a variant, so an error there is one of the tariff as a whole."""
    related = tuple(item for item in problem.related if not isinstance(item[1].source, _Unwritten))
    if problem.span and isinstance(problem.span.source, _Unwritten):
        problem = replace(problem, message=f"{problem.span.source.place}: {problem.message}", span=None)
    return replace(problem, related=related)
