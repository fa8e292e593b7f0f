"""How a command varies a tariff: which libraries it lays over it, and how it connects the two."""

from dataclasses import dataclass, replace
from typing import TypeAlias


@dataclass(frozen=True)
class Own:
    """A name as the tariff's own file means it, such as `reserve` or `costs.admin`."""

    name: str


@dataclass(frozen=True)
class Library:
    """A name as the standard library means it. With `arguments`, that function's value for them."""

    name: str
    arguments: "tuple[Term, ...] | None" = None


@dataclass(frozen=True)
class NewInput:
    """A further input of the type `money`, `rate` or `number`, without bounds."""

    name: str
    type: str


# A `str` is a text, as in quotation marks.
Term: TypeAlias = Own | Library | NewInput | int | str


@dataclass(frozen=True)
class Value:
    """Defines a name for the libraries, or replaces one of theirs. With `years`, it is yearly.

    A name that no file could hold, such as one with a space, is not theirs but a result of the variant.
    """

    name: str
    term: Term
    years: tuple[Term, Term] | None = None


@dataclass(frozen=True)
class Purpose:
    """Takes in what the tariff's files name with `use … for NAME`; with `of`, only the file of that name."""

    name: str
    of: str = ""


@dataclass(frozen=True)
class Variant:
    # Standard libraries, by their names in `use`. The first count as if the tariff used them itself.
    used: tuple[str, ...] = ()
    # These never take a name from the tariff. Their checks are decided while compiling, and no others kept.
    laid_over: tuple[str, ...] = ()
    purposes: tuple[Purpose, ...] = ()
    # The companions for these count as the tariff's own, so that a contract file can give their inputs.
    adopted: tuple[Purpose, ...] = ()
    # Whether all names laid over are known by `apart`, and not only those that the tariff has too.
    is_apart: bool = False
    values: tuple[Value, ...] = ()
    # Members of bases, replaced as by --set.
    members: tuple[tuple[Own | Library, Term], ...] = ()
    # Names of the libraries, each with what the module and its messages call it.
    titles: tuple[tuple[str, str], ...] = ()
    # The only results, by the libraries' names. Without any, all are kept.
    outputs: tuple[str, ...] = ()
    # Whether the module is that of one slice of a contract with events. See `with_history`.
    has_history: bool = False
    # Whether results of the kind `payable` hold the payments up to the date of the library balance_date.
    gives_what_is_owed: bool = False
    # A module does without the standard library's checks, which take half the time of reading a tariff.
    has_library_checks: bool = True


UNVARIED = Variant()
# The tariff with the checks that its files, and the prelude, name with `use … for check`.
CHECKED = Variant(purposes=(Purpose("check"),))


def with_history(variant: Variant) -> Variant:
    return replace(variant, laid_over=("events", *variant.laid_over), has_history=True)


def apart(name: str) -> str:
    """What a library's name is called where the tariff keeps the plain one. No tariff can declare this."""
    return f"library:{name}"
